package javaregex

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/dlclark/regexp2/v2"
)

func mustCompile(t *testing.T, expr string) *Regexp {
	t.Helper()
	re, err := Compile(expr)
	if err != nil {
		t.Fatalf("%s: %v", expr, err)
	}
	return re
}

func TestRefusals(t *testing.T) {
	tests := []struct{ expr, want string }{
		{`*jobs`, `written .*`},
		{`a{2}{3}`, "nothing to repeat"},
		{`\X`, "grapheme"},
		{`\b{g}`, "grapheme"},
		{`\N{DIGIT ONE}`, `\N cannot`},
		{`\p{InThai}`, "not supported"},
		{`(?x)a#b`, "(?x)"},
		{`(?U)\ba`, "(?U)"},
		{`(?u)ß`, "ß"},
		{`\uD83D`, "surrogate"},
		{`[a&&]`, "each side"},
		{`[&&a]`, "each side"},
		{`[a-z&&[b]c]`, "loose"},
		{`[\v-z]`, "hyphen"},
		{`(\R)+`, `\R`},
		{`.*(?<!find_.*)`, "lookbehind"},
		{`.*(?<=(?>a|ab))`, "lookbehind"},
		{`(?:^|a){2}`, "can be empty"},
		{`\1(a)`, "no group"},
		{`(a\1?)`, "open"},
		{`(?>(a))b|a\1`, "atomic"},
		{`(?:(a)b)*\1`, "repeated"},
		{`.*(?=(?:(a)|b)\1).*`, "optional"},
		{`(?u)(a)\1`, "(?u)"},
		{`(a)\1(?-i)b`, "ignores case"},
		{`a{65536}`, "up to 65535"},
		{"\xFF", "UTF-8"},
		{strings.Repeat("a", maxLength+1), "64 KiB"},
		{strings.Repeat("(", 30000), "100 deep"},
		{strings.Repeat("[", 30000), "100 deep"},
		{strings.Repeat(`\pL`, 20000), "too many"},
	}
	for _, test := range tests {
		if _, err := Compile(test.expr); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.40s: got %v, want an error with %q", test.expr, err, test.want)
		}
	}
}

func TestGivesUp(t *testing.T) {
	long := strings.Repeat("a", 60)
	tests := []struct {
		why, expr, name string
		deadline        time.Time
	}{
		{"exponential backtracking", `(a|aa)+\1[bc]`, long, farOff()},
		{"too late to backtrack", `(?=a)a`, "a", time.Time{}},
		{"too late for a linear match", `a`, "a", time.Time{}},
		{"Java would look behind into a surrogate pair", `a.(?<=a.)`, "a😀", farOff()},
	}
	for _, test := range tests {
		if got, err := mustCompile(t, test.expr).Match(test.name, test.deadline); got || !errors.Is(err, ErrGaveUp) {
			t.Errorf("%s: got %v, %v", test.why, got, err)
		}
	}
}

func TestPlainPatternsDoNotBacktrack(t *testing.T) {
	got, err := mustCompile(t, `^(a|aa)+(.*a){20}b$`).Match(strings.Repeat("a", 5000), farOff())
	if got || err != nil {
		t.Errorf("got %v, %v; want no match and no error", got, err)
	}
}

func TestOutline(t *testing.T) {
	for expr, want := range map[string]string{
		`^Maconomy\:Jobs$`:       "maconomy:jobs",
		`maconomy:(?!find_).*`:   "maconomy:*",
		`.*/(card|table)\.sal.+`: "*/*.sal*",
		`ab?c`:                   "a*c",
		`a:b|a:c`:                "*",
		`løn`:                    "l*n",
	} {
		if got := mustCompile(t, expr).Outline(); got != want {
			t.Errorf("%s: got %q, want %q", expr, got, want)
		}
	}
}

// FuzzTranslate checks that what parses can be compiled, that both engines read
// a translation alike, and that the summaries hold.
func FuzzTranslate(f *testing.F) {
	for _, r := range readAnswers(f) {
		f.Add(r.expr, strings.Join(r.names[:min(1, len(r.names))], ""))
	}
	f.Fuzz(func(t *testing.T, expr, name string) {
		if tree, err := parse(expr); err != nil || vet(tree) != nil {
			return
		}
		re := mustCompile(t, expr)
		matched, err := re.Match(name, farOff())
		if matched {
			checkSummaries(t, re, name)
		}
		if err != nil || re.linear == nil {
			return
		}
		tree, _ := parse(expr)
		other := regexp2.MustCompile(translate(tree))
		other.MatchTimeout = TimeLimit
		if got, err := other.MatchString(name); err == nil && got != matched {
			t.Errorf("%s on %q: regexp says %v, regexp2 %v", expr, name, matched, got)
		}
	})
}
