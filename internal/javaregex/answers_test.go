package javaregex

import (
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

const answersFile = "testdata/answers.tsv"

// A row is a pattern with Java's answers: "invalid", or a character a name.
type row struct {
	answers, expr string
	names         []string
}

func readTable(t testing.TB, path string) (table [][]string) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(data)) {
		if line[0] != '#' {
			table = append(table, strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
		}
	}
	if len(table) == 0 {
		t.Fatalf("%s has no rows", path)
	}
	return table
}

func readAnswers(t testing.TB) (rows []row) {
	t.Helper()
	for _, cells := range readTable(t, answersFile) {
		r := row{answers: cells[0], expr: cells[1]}
		for _, cell := range cells[2:] {
			name, err := strconv.Unquote(cell)
			if err != nil {
				t.Fatalf("%s: name %s: %v", r.expr, cell, err)
			}
			r.names = append(r.names, name)
		}
		rows = append(rows, r)
	}
	return rows
}

func farOff() time.Time { return time.Now().Add(time.Hour) }

// check compares re with Java's answers.
func (r row) check(t *testing.T, re *Regexp) {
	t.Helper()
	if r.answers == "invalid" {
		t.Errorf("%s is accepted, but Java refuses it", r.expr)
		return
	}
	for i, name := range r.names {
		got, err := re.Match(name, farOff())
		if err != nil && strings.ContainsFunc(name, isSurrogatePair) {
			continue
		}
		if err != nil || got != (r.answers[i] == '1') || r.answers[i] == '?' {
			t.Errorf("%s on %q = %v, %v; Java says %c", r.expr, name, got, err, r.answers[i])
			return
		}
		if got {
			checkSummaries(t, re, name)
		}
	}
}

// checkSummaries holds Outline and AdmitsColon to a name that matches.
func checkSummaries(t *testing.T, re *Regexp, name string) {
	t.Helper()
	outline := `(?s)^` + strings.ReplaceAll(regexp.QuoteMeta(re.Outline()), `\*`, ".*") + `$`
	if !regexp.MustCompile(outline).MatchString(strings.ToLower(name)) {
		t.Errorf("%q matches, but does not fit the outline %q", name, re.Outline())
	}
	if strings.Contains(name, ":") && !re.AdmitsColon() {
		t.Errorf("%q matches, but AdmitsColon is false", name)
	}
}

func TestJavasAnswers(t *testing.T) {
	rows := readAnswers(t)
	answers := map[string]string{"match": "1", "no": "0", "invalid": "invalid"}
	for _, cells := range readTable(t, "testdata/names.tsv") {
		rows = append(rows, row{answers[cells[2]], cells[0], cells[1:2]})
	}
	for _, r := range rows {
		if re, err := Compile(r.expr); err == nil {
			r.check(t, re)
		} else if r.answers != "invalid" {
			t.Errorf("%s: %v", r.expr, err)
		}
	}
}
