package webaccess

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
)

const sampleRules = `pay = */*.Salary \
      /.*\.bank.*/
hidden = $pay
data.exclude = maconomy:emp* acme:*
data.include = maconomy:employees
filter.include = *:Jobs
specification.include =
field.exclude = $hidden

[group HR]
field.exclude = */*.password
data.include = maconomy:employees

[group "Field Sales"]
data.exclude = maconomy:employees
field.exclude = */*.salary */*.cost
`

func TestDecide(t *testing.T) {
	rules := mustParse(t, sampleRules)
	tests := []struct {
		groups     string
		list       List
		name, want string
	}{
		{"", Data, "jobs", "allowed: nothing in data.exclude matches (w.ini:4)"},
		{"", Data, "EmpTypes", "denied: maconomy:emp* in data.exclude matches (w.ini:4)"},
		{"", Data, "employees", "allowed: maconomy:employees in data.include matches (w.ini:5)"},
		{"", Filter, "acme:JOBS", "allowed: *:Jobs in filter.include matches (w.ini:6)"},
		{"", Filter, "jobs2", "denied: nothing in filter.include matches (w.ini:6)"},
		{"", Specification, "jobs", "denied: nothing in specification.include matches (w.ini:7)"},
		{"", Write, "jobs", "allowed: no list applies"},
		{"", "typo", "jobs", "denied: no list applies"},
		{"other", Field, "jobs/card.bankname", `denied: field.exclude has $pay, in which /.*\.bank.*/ matches (w.ini:2)`},
		{"hr", Field, "jobs/card.salary", "allowed: nothing in field.exclude of [group HR] matches (w.ini:11)"},
		{"hr", Data, "jobs", "denied: nothing in data.include of [group HR] matches (w.ini:12)"},
		{"hr", Filter, "jobs2", "denied: nothing in filter.include matches (w.ini:6)"},
		{"field sales,other", Field, "jobs/card.cost", "denied: */*.cost in field.exclude of [group Field Sales] matches (w.ini:16)"},
		{"field sales,hr", Data, "jobs", "allowed: nothing in data.exclude of [group Field Sales] matches (w.ini:15)"},
	}
	for _, test := range tests {
		for range 2 { // the second answer is from the cache
			if got := rules.For(strings.Split(test.groups, ",")).Decide(test.list, test.name).String(); got != test.want {
				t.Errorf("%s %s for %q:\ngot  %s\nwant %s", test.list, test.name, test.groups, got, test.want)
			}
		}
	}
}

func TestPatternMatch(t *testing.T) {
	tests := []struct{ pattern, matches, misses string }{
		{"x:li*te*", "x:limited x:listen x:literal", "x:climate x:satellite"},
		{"/x:li.*te.*/", "x:limited X:LISTEN", "x:climate ax:literal"},
		{"*b", "a:c/d.b b", "a:bc"},
		{"x:a*a", "x:aa", "x:a"},
		{"x:job?", "x:job?", "x:jobs"},
		{"jobs", "", "jobs maconomy:jobs"},
		{"maconomy:jobs/*", "jobs/card.a:b", "acme:jobs/card.a"},
		{"x:LØNΣ*", "x:lønς x:lønσ", "x:lon"},
		{"x:a\u030Ar", "x:År", "x:ar"},
		{"/(?-i)x:[a-z]+/", "x:jobs", "x:Jobs"},
	}
	for _, test := range tests {
		rules := mustParse(t, "data.include = "+test.pattern)
		pattern := slices.Collect(rules.Patterns())[0]
		for want, names := range map[bool]string{true: test.matches, false: test.misses} {
			for name := range strings.FieldsSeq(names) {
				if pattern.Match(name) != want || rules.For(nil).Decide(Data, name).Allowed != want {
					t.Errorf("%s on %s: want %v", test.pattern, name, want)
				}
			}
		}
	}
}

func TestViewsAreShared(t *testing.T) {
	rules := mustParse(t, sampleRules)
	if got := rules.Groups(); !slices.Equal(got, []string{"HR", "Field Sales"}) {
		t.Errorf("Groups() = %q", got)
	}
	groups := []string{"Field Sales", "other", "hr", "HR"}
	both := rules.For(groups)
	if both != rules.For([]string{"hr", "field sales"}) || rules.For(nil) != rules.For([]string{"other"}) || both == rules.For(groups[:1]) {
		t.Error("views are not one for each set of sections")
	}
	if n := testing.AllocsPerRun(10, func() { rules.For(groups).Narrow(Data, "jobs").Decide(Field, "jobs/card.cost") }); n != 0 {
		t.Errorf("a repeated question allocates %v times", n)
	}
}

func TestNarrow(t *testing.T) {
	rules := mustParse(t, sampleRules)
	both := rules.For([]string{"hr", "field sales"})
	if both.Narrow(Data, "jobs").Decide(Field, "jobs/card.salary").Allowed {
		t.Error("the container of Field Sales combines with the fields of HR")
	}
	if both.Narrow(Data, "employees") != rules.For([]string{"hr"}) {
		t.Error("employees is not narrowed to HR")
	}
	if both.Narrow(Filter, "jobs") != both || both.Narrow(Filter, "other") != both {
		t.Error("a name that all or none allow narrows the view")
	}
}

func TestNilRulesAllowEverything(t *testing.T) {
	var source *Source
	rules := source.Rules("demo")
	view := rules.For([]string{"hr"}).Narrow(Data, "jobs")
	if !view.Decide(Data, "jobs").Allowed || !view.Empty() || listing(rules) != "" || rules.Groups() != nil || !source.InForce() {
		t.Error("no rules are not the same as empty rules")
	}
}

func TestRunningOutOfTimeRefuses(t *testing.T) {
	const slow = ` /x:(a|aa)+\1[bc]/`
	name := "x:" + strings.Repeat("a", 60)
	for _, src := range []string{"data.exclude =" + slow, "data.include =" + slow + " *", "data.exclude = *\ndata.include =" + slow} {
		rules := mustParse(t, src)
		if got := rules.For(nil).Decide(Data, name); got.Allowed || !got.TimedOut || !strings.Contains(got.String(), "ran out of time") {
			t.Errorf("%.30s: got %v", src, got)
		}
		if _, ok := rules.outcomes.get(rules.base.pairs[Data.position()], name); ok {
			t.Errorf("%.30s: the verdict was cached", src)
		}
	}
}

func TestSectionsShareOneDeadline(t *testing.T) {
	rules := mustParse(t, `[group slow]
		data.exclude = /x:(a|aa)+\1[bc]/
		[group quick]
		data.include = /x:a+/
		[group plain]
		data.include = x:*`)
	name := "x:" + strings.Repeat("a", 60)
	if got := rules.For([]string{"slow", "quick"}).Decide(Data, name); !got.TimedOut {
		t.Errorf("a Java pattern ran after the deadline: %v", got)
	}
	if got := rules.For([]string{"slow", "plain"}).Decide(Data, name); !got.Allowed {
		t.Errorf("one group's slow pattern took away what another allows: %v", got)
	}
}

func TestMayRefuse(t *testing.T) {
	tests := []struct {
		src, prefix string
		want        bool
	}{
		{"data.exclude = *", "", false},
		{"field.exclude =", "", false},
		{"field.include =", "jobs/", true},
		{"field.exclude = */*.x", "maconomy:jobs/", true},
		{"field.exclude = *.x", "maconomy:jobs/", true},
		{"field.exclude = maconomy:Jobs/card.x", "JOBS/", true},
		{"field.exclude = maconomy:jobs/card.x", "jo", true},
		{"field.exclude = acme:jobs/card.x", "ac", true},
		{"field.exclude = maconomy:jobs/card.x", "maconomy:jobs/table.", false},
		{"field.exclude = maconomy:jobs2/* *:employees/card.salary *employees/*.x", "maconomy:jobs/", false},
		{`field.exclude = /maconomy:emp.*/ /.*:employees/card\..*/`, "maconomy:jobs/", false},
		{"field.exclude = /maconomy:(a|b).*/", "maconomy:jobs/", true},
		{"field.exclude = *\nfield.include = maconomy:jobs/*", "maconomy:jobs/", false},
		{"field.include = maconomy:jobs/card.* /maconomy:jobs/a+/", "maconomy:jobs/", true},
		{"field.exclude = *\n[group a]\n[group b]\nfield.exclude =", "", false},
	}
	for _, test := range tests {
		view := mustParse(t, test.src).For([]string{"a", "b"})
		for range 2 {
			if got := view.MayRefuse(Field, test.prefix); got != test.want {
				t.Errorf("%q under %q: got %v", test.src, test.prefix, got)
			}
		}
	}
	if !mustParse(t, "l = a\ndata.exclude =\nfilter.include = *").For(nil).Empty() || mustParse(t, "action.exclude = a:b").For(nil).Empty() {
		t.Error("Empty does not tell whether anything can be refused")
	}
}

// The index, the cache and the wildcards are held to the plainest reading of
// the rules, and MayRefuse to a search of all short names.
func TestAgainstPlainReading(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	members := []string{""}
	for i := 0; len(members[i]) < 5; i++ {
		members = append(members, members[i]+"a", members[i]+"b")
	}
	for range 300 {
		var globs, exprs []string
		for range 1 + rng.IntN(3) {
			glob := []string{"*", "a:", "a:a", "a:ab/"}[rng.IntN(4)]
			for range rng.IntN(6) {
				glob += string("aabb**/:"[rng.IntN(8)])
			}
			globs, exprs = append(globs, glob), append(exprs, strings.ReplaceAll(glob, "*", ".*"))
		}
		view := mustParse(t, "field.exclude = "+strings.Join(globs, " ")).For(nil)
		plain := regexp.MustCompile("^(" + strings.Join(exprs, "|") + ")$")
		for _, prefix := range []string{"a:a/", "a:ab/", "b:bb/"} {
			refuses := false
			for _, member := range members {
				want := plain.MatchString(prefix + member)
				refuses = refuses || want
				if view.Decide(Field, prefix+member).Allowed == want {
					t.Fatalf("%q on %s: want a match to be %v", globs, prefix+member, want)
				}
			}
			if view.MayRefuse(Field, prefix) != refuses {
				t.Fatalf("%q under %s: want MayRefuse to be %v", globs, prefix, refuses)
			}
		}
	}
}

func TestMadeUpNamesDoNotGrowTheCache(t *testing.T) {
	rules := mustParse(t, "data.exclude = *7")
	rules.outcomes = newCache(64)
	var clients sync.WaitGroup
	for range 4 {
		clients.Go(func() {
			for i := range 1000 {
				name := fmt.Sprint(strings.Repeat("x", i%2*maxCachedName), i)
				if rules.For(nil).Decide(Data, name).Allowed == (i%10 == 7) {
					t.Errorf("wrong verdict for name %d", i)
				}
			}
		})
	}
	clients.Wait()
	for i := range rules.outcomes.sets {
		for way := range cacheWays {
			if e := rules.outcomes.sets[i][way].Load(); e != nil && len(e.name) > maxCachedName {
				t.Fatalf("a name of %d bytes is cached", len(e.name))
			}
		}
	}
}
