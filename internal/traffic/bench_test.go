package traffic

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/inquiry"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// A company has 2,000 users, each in one to three of a dozen groups. They use 1,500 containers of 50
// to 300 fields, the first tenth of them for half of their requests. Each container has four lists
// of fields, and replies have two to five links. Requests search on one of 20 fields, or write 30.
type company struct {
	*rand.Rand
	users      []audit.Entry
	containers []container
}

type container struct {
	requests []policy.Facts
	lists    [][]policy.Fields
	links    []policy.Part
}

func containerName(i int) string { return fmt.Sprintf("maconomy:module%02dtable%d", i%30, i) }

func newCompany() *company {
	c := &company{Rand: rand.New(rand.NewPCG(1, 2))}
	for i := range 2000 {
		user := audit.Entry{
			Event: audit.Decision, Verdict: audit.Allowed, Status: 200, User: fmt.Sprint("user", i), Address: fmt.Sprintf("10.0.%d.%d", i/250, i%250),
			Scheme: "x-reconnect", Site: "erp.example.com", Installation: "prod", Method: "POST", RuleFile: "webaccess.ini", RulesVersion: "bf18046a9c92",
		}
		for range []int{1, 1, 1, 1, 1, 1, 2, 2, 2, 3}[c.IntN(10)] {
			user.Groups = append(user.Groups, fmt.Sprint("team", c.IntN(12)))
		}
		c.users = append(c.users, user)
	}
	for i := range 1500 {
		c.containers = append(c.containers, c.newContainer(containerName(i)))
	}
	return c
}

func (c *company) newContainer(name string) (made container) {
	fields := make([]string, 50+c.IntN(251))
	for i := range fields {
		fields[i] = fmt.Sprint([]string{"number", "text", "amount", "date"}[i%4], "field", i+c.IntN(10)*300)
	}
	if c.IntN(5) == 0 {
		fields[c.IntN(len(fields))], fields[c.IntN(len(fields))] = "basicsalary", "salarygroup"
	}
	for _, share := range []int{100, 80, 50, 20} {
		list := slices.DeleteFunc(slices.Clone(fields), func(string) bool { return c.IntN(100) >= share })
		made.lists = append(made.lists, []policy.Fields{audittest.Record(name, "card", list...)})
	}
	for i := range 22 {
		facts := policy.Facts{Operations: []policy.Operation{{Container: name, Endpoint: []policy.Endpoint{policy.Data, policy.Filter}[i%2], Pane: "card", Writes: i == 20}}}
		switch {
		case i < 20:
			facts.Fields = []policy.Field{{Name: policy.Name(name, "card", fields[i])}}
		case i == 20:
			for _, field := range fields[:30] {
				facts.Fields = append(facts.Fields, policy.Field{Name: policy.Name(name, "card", field), Use: policy.Written})
			}
		}
		made.requests = append(made.requests, facts)
	}
	for _, action := range []string{"", "print", "approve", "submit", "reopen"} {
		op := policy.Operation{Container: name, Endpoint: policy.Data, Pane: "card", Action: action, Writes: true}
		made.links = append(made.links, policy.Part{Kind: policy.Link, Needs: []policy.Facts{{Operations: []policy.Operation{op}}}})
	}
	return made
}

// request returns the nth, with keys such as a reader gives.
func (c *company) request(n int) *audit.Request {
	i, facts, list, links := c.IntN([]int{150, 1500}[n%2]), c.IntN(22), c.IntN(4), c.IntN(4)
	r := &audit.Request{Entry: c.users[c.IntN(len(c.users))], Time: start.Add(time.Duration(n) * time.Second), Format: audit.Format}
	r.RequestID, r.Route = fmt.Sprintf("%036x", n), "/containers/v1/"+containerName(i)+"/data"
	r.Request, r.RequestKey = c.containers[i].requests[facts], 22*i+facts
	r.Reply, r.ReplyKey = policy.Reply{Panes: c.containers[i].lists[list], Parts: c.containers[i].links[:2+links]}, [3]int{4*i + list, 0, 4*i + links}
	return r
}

var million = sync.OnceValue(func() *Snapshot {
	c, s := newCompany(), newStore()
	for n := range 1_000_000 {
		s.add(c.request(n), 0)
	}
	if s.sort(); s.exceeds(bounds{MaxEntries, MaxBytes}) {
		panic(fmt.Sprint("a console would not keep them all: they take ", s.bytes>>20, " MiB"))
	}
	return &Snapshot{tables: s.copy()}
})

// companyRules has a section for each group, with lists of its own.
func companyRules(base string) string {
	rules := base + "\nfield.mask = */*.cprnumber\naction.exclude = */*.reopen\n"
	for group := range 12 {
		rules += fmt.Sprintf("[group team%d]\nwrite.exclude = maconomy:module%02d* maconomy:module%02d*\n", group, group, group+12)
		if group%4 == 0 {
			rules += fmt.Sprintf("field.exclude = */*.textfield%d\ndata.exclude = maconomy:module%02d*\n", group+1, group+1)
		}
	}
	return rules
}

func source(t testing.TB, name, rules string) *webaccess.Source {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(rules), 0o600); err != nil {
		t.Fatal(err)
	}
	opened, err := webaccess.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	return opened
}

func BenchmarkImpactOfAMillionRequests(b *testing.B) {
	const inForce = "field.exclude = */*.bankaccount* maconomy:module01*/*.amountfield2"
	containers := "\ndata.include ="
	for i := range 1000 {
		containers += " \\\n" + containerName(i)
	}
	snapshot := million()
	first, _ := snapshot.Span()
	for _, edit := range []struct{ name, before, after string }{
		{"one field", inForce, inForce + " " + snapshot.requests[0].Fields[0].Name},
		{"every salary", inForce, inForce + " */*.*salary*"},
		{"a list of 1000 containers", inForce, inForce + containers},
		{"that list deleted", inForce + containers, inForce},
		{"a list of a quarter of the fields", inForce, "field.include = */*.numberfield*"},
		{"those fields opened again", "field.include = */*.numberfield*", inForce},
		{"no writes", inForce, inForce + "\nwrite.exclude = *\nspecification.exclude = *\nfield.readonly = */*.amount*"},
	} {
		b.Run(edit.name, func(b *testing.B) {
			for b.Loop() {
				// Rules remember their answers, so each round has new ones.
				before, after := source(b, "old", companyRules(edit.before)), source(b, "new", companyRules(edit.after))
				got, err := snapshot.Impact(b.Context(), before, after, audit.Period{Since: first})
				if err != nil || got.Requests != 1_000_000 || len(got.Changes) == 0 {
					b.Fatal(got.Requests, err)
				}
				b.ReportMetric(float64(got.Losses.Changes+got.Gains.Changes), "changes")
			}
		})
	}
}

func BenchmarkSearchOfAMillionRequests(b *testing.B) {
	snapshot := million()
	for name, question := range map[string]inquiry.Question{
		"user": {Users: []string{"user7"}}, "container": {Containers: []string{containerName(700)}}, "field": {Fields: []string{"*salary*"}}, "request id": {RequestID: fmt.Sprintf("%036x", 7)},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				search, err := inquiry.New(question)
				if err != nil {
					b.Fatal(err)
				}
				found := 0
				for request := range snapshot.NewestFirst(audit.Period{}, search) {
					if _, ok := search.Matches(request); ok {
						found++
					}
				}
				b.ReportMetric(float64(found), "found")
			}
		})
	}
}

// BenchmarkLoad also reports the memory that the log takes, and the store's estimate of it.
func BenchmarkLoad(b *testing.B) {
	const requests = 100_000
	c, path := newCompany(), filepath.Join(b.TempDir(), "audit.log")
	var text strings.Builder
	for range requests / 1000 {
		entries := make([]audit.Entry, 1000)
		for n := range entries {
			entries[n] = c.request(n).Entry
		}
		text.WriteString(audittest.Log(entries...))
	}
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		b.Fatal(err)
	}
	b.SetBytes(int64(text.Len()))
	text.Reset()
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / (1 << 20)
	}
	for b.Loop() {
		empty, f := heap(), newFollower(path, bounds{MaxEntries, MaxBytes}, Site{}.takes, func(*Snapshot) {})
		f.poll(b.Context())
		if b.ReportMetric(heap()-empty, "MiB"); f.store.Len() != requests {
			b.Fatal(f.store.Len(), f.status)
		}
		b.ReportMetric(float64(f.store.bytes>>20), "MiB-estimated")
	}
}
