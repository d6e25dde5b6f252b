//go:build unix

package console

import (
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/postern/internal/review"
)

// BenchmarkAccess has 1,500 containers of 300 fields, twelve groups and four scopes. Each page is the
// first after a save, so that no verdict is remembered. It reports the process's CPU time.
func BenchmarkAccess(b *testing.B) {
	words := strings.Fields("job customer vendor project invoice date amount price number name text status line period company")
	fields := map[string][]string{}
	for i := range 1500 {
		var names []string // each is in two panes
		for j := range 148 {
			names = append(names, fmt.Sprint(words[j%15], words[(i+j/15)%15], j))
		}
		if i%20 == 0 {
			fields[fmt.Sprint("maconomy:", words[i%15], i)] = append(names, "basicsalary", "bankaccount")
		} else {
			fields[fmt.Sprint("maconomy:", words[i%15], i)] = append(names, "remark", "origin")
		}
	}
	const hidden = `*/*.*salary* */*.cpr* */*.*birth* */*.*bonus* */*.*pension* /.*\.(iban|swift)[0-9]*/`
	rules := "data.exclude = maconomy:payroll* maconomy:job15\nwrite.exclude = maconomy:vendor1*\nfield.mask = */*.bank*\nfield.exclude = " + hidden
	for i := range 200 {
		rules += fmt.Sprintf(" maconomy:job%d/*.remark", 15*i)
	}
	for i := range 12 {
		rules += fmt.Sprintf("\n[group g%d]\nfield.exclude = %s maconomy:%s1*/*.*price*\nwrite.exclude = maconomy:%[3]s2*", i, hidden, words[i])
	}
	for i := range 4 {
		rules += fmt.Sprintf("\n[scope s%d]\nfilter.include = maconomy:%s*\ndata.include = maconomy:%[2]s*\nfield.exclude = */*.*amount*", i, words[i])
	}
	config := gridOf(b, review.Site{}, rules, fields).Config

	for name, target := range map[string]string{
		"first page": "/access", "search": "/access?q=salary", "broad search": "/access?q=e", "restricted": "/access?show=restricted",
		"restricted, last page": "/access?show=restricted&page=30", "container": "/access/container?name=maconomy:job0",
	} {
		b.Run(name, func(b *testing.B) {
			var spent time.Duration
			var size int
			for b.Loop() {
				b.StopTimer()
				c := withRules(b, config, rules)
				b.StartTimer()
				began := cpuTime(b)
				got := ask(c, anAdmin, http.MethodGet, target, nil)
				spent, size = spent+cpuTime(b)-began, got.Body.Len()
				if rows := strings.Count(got.Body.String(), `<th scope="row">`); got.Code != http.StatusOK || rows <= len(c.Site.Services()) {
					b.Fatalf("status %d, and %d rows", got.Code, rows)
				}
			}
			b.ReportMetric(float64(spent.Milliseconds())/float64(b.N), "cpu-ms/op")
			b.ReportMetric(float64(size)/1000, "kB/page")
		})
	}
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
