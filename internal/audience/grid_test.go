package audience

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/postern/internal/catalog"
	"example.com/postern/internal/review"
	"example.com/postern/webaccess"
)

func parseRules(t *testing.T, text string) *webaccess.Rules {
	t.Helper()
	rules, err := webaccess.Parse("webaccess.ini", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return rules
}

func randomRules(random *rand.Rand) string {
	some := func(patterns ...string) string {
		random.Shuffle(len(patterns), func(i, j int) { patterns[i], patterns[j] = patterns[j], patterns[i] })
		return strings.Join(patterns[:1+random.IntN(2)], " ")
	}
	var text strings.Builder
	for _, header := range []string{"", "[group a]", "[group b]", "[scope s]"} {
		fmt.Fprintln(&text, header)
		for _, key := range []string{
			"filter.include", "filter.exclude", "data.include", "data.exclude", "write.include", "write.exclude", "service.include", "service.exclude",
			"field.include", "field.exclude", "field.mask", "field.readonly", "action.include", "action.exclude",
		} {
			switch list, half, _ := strings.Cut(key, "."); {
			case header == "[scope s]" && list != "field" && half == "exclude":
			case random.IntN(3) > 0 && (header != "[scope s]" || list == "field"):
			case list == "service":
				fmt.Fprintln(&text, key, "=", some("environment", "filedrop", "*o*"))
			case list == "field" || list == "action":
				fmt.Fprintln(&text, key, "=", some("*/*.salary", "*/filter.*", "*/*.lines", "*/*.price", "*:jobs/*", `/.*\.(print|name)/`, "maconomy:employees/filter.name"))
			default:
				fmt.Fprintln(&text, key, "=", some("*", "maconomy:*", "*:jobs", "maconomy:employees", "/.*:(jobs|notes)/"))
			}
		}
	}
	return text.String()
}

// The grid asks about one name of each sort. `rules explain` asks about the very name.
func TestTheGridAgreesWithAQuestionAboutEachName(t *testing.T) {
	callers := []Caller{{}, {Groups: []string{"a"}}, {Groups: []string{"a", "b"}}, {Scope: "s"}, {Groups: []string{"a", "b"}, Scope: "s"}, {Scope: "missing"}}
	for seed := range uint64(60) {
		text := randomRules(rand.New(rand.NewPCG(seed, 1)))
		rules, site := parseRules(t, text), review.Site{ReportOnly: seed%3 == 0}
		grid := NewGrid(rules, site, callers)
		check := func(list webaccess.List, container, member string) {
			question := Question{list, strings.TrimSuffix(container+"/"+member, "/")}
			for i, got := range grid.Verdicts(list, container, member) {
				view := rules.ForScope(callers[i].Groups, callers[i].Scope)
				want, ruling := question.judge(view)
				if got.Would != nil && (!site.ReportOnly || got.Would.Access != want || got.Would.Verdict != ruling.Verdict) {
					t.Fatalf("%v for %v would be %+v, not %s\n%s", question, callers[i], got.Would, want, text)
				}
				if enforced, by := question.judge(view.ScopeAlone()); site.ReportOnly && enforced != want {
					want, ruling = enforced, by
				}
				if got.Now.Access != want || got.Now.Verdict != ruling.Verdict || got.Now.Kind != ruling.Kind {
					t.Fatalf("%v for %v is %+v, not %s by %+v\n%s", question, callers[i], got.Now, want, ruling, text)
				}
			}
		}
		for _, service := range []string{"environment", "filedrop", "popups", "auth"} {
			check(webaccess.Service, service, "")
		}
		for _, container := range []string{"maconomy:vendors", "maconomy:employees", "maconomy:jobs", "ro:jobs", "ro:notes", "acme:notes"} {
			for _, list := range ContainerLists {
				check(list, container, "")
			}
			for _, pane := range []string{"card.", "filter.", "item."} {
				for _, name := range []string{"other", "salary", "name", "lines", "lines.price", "lines.other", "print", "delete"} {
					check(webaccess.Field, container, pane+name)
					check(webaccess.Action, container, pane+name)
				}
			}
		}
	}
}

func TestACellCountsEachNameOnceAndOnlyInOpenPanes(t *testing.T) {
	rules := parseRules(t, `field.exclude = */*.salary */card.bonus
field.mask = */*.cpr
field.readonly = */card.bank
action.exclude = */*.approve
[group search]
data.exclude = *
[group free]
field.exclude =
field.mask =
field.readonly =
action.exclude =
[scope nothing]
filter.include = maconomy:vendors`)
	employees := &catalog.Container{Name: "maconomy:employees", Actions: []string{"card.approve", "card.print", "table.approve"}}
	for _, name := range []string{"salary", "bonus", "cpr", "bank", "name"} {
		employees.Fields = append(employees.Fields, "card."+name, "filter."+name)
	}
	sections := Sections(rules)
	var got []Counts
	for _, cell := range NewGrid(rules, review.Site{}, sections).Cells(employees) {
		got = append(got, cell.Now.Counts)
	}
	if want := []Counts{{Hidden: 1, Masked: 1, ReadOnly: 1, Uneven: 1, RefusedActions: 1}, {Hidden: 1, Masked: 1, OwnRecord: true}, {}, {}}; !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
	for i, want := range []bool{true, true, false, false} {
		if NewGrid(rules, review.Site{}, sections[i:i+1]).RestrictsAny(employees) != want {
			t.Errorf("%v: restricted is not %v", sections[i], want)
		}
	}
}
