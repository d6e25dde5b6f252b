package ruleedit

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/postern/internal/catalog"
	"example.com/postern/webaccess"
)

var known = &catalog.Names{Containers: []catalog.Container{
	{Name: "m:employees", Fields: []string{"card.name", "card.salary", "filter.salary"}},
	{Name: "m:jobs", Fields: []string{"card.cost"}},
}}

func parse(t testing.TB, text string) *webaccess.Rules {
	rules, err := webaccess.Parse("", []byte(text))
	must(t, err)
	return rules
}

func TestExposures(t *testing.T) {
	const salaries = "[m:employees/card.salary m:employees/filter.salary]"
	for _, c := range []struct{ name, before, after, want string }{
		{"a stricter file", "field.exclude = */*.salary", "field.exclude = */*.sal*\n[group hr]\nwrite.exclude = *", ""},
		{"a name that nobody knows", "field.exclude = */*.bonus\n[group hr]", "[group hr]", "field */*.bonus [] [users in no group the group hr]"},
		{
			"a group's key replaces the base's", "field.exclude = */*.salary\n[group pm]", "field.exclude = */*.salary\n[group pm]\nfield.exclude = */*.cost",
			"field */*.salary " + salaries + " [the group pm]",
		},
		{"a section goes", "[group pm]\ndata.exclude = m:jobs", "#", "data m:jobs [m:jobs] [the group pm]"},
		{
			"a new section lifts another's limits", "[group pm]\ndata.exclude = m:jobs", "[group pm]\ndata.exclude = m:jobs\n[group it]",
			"data m:jobs [m:jobs] [whoever is in both it and pm]",
		},
		{
			"a scope opens what only a group may reach", "data.exclude = m:jobs\n[group pm]\ndata.exclude =\n[scope s]",
			"data.exclude = m:jobs\n[group pm]\ndata.exclude =\n[scope s]\ndata.include = m:jobs", "data m:jobs [m:jobs] [keys in pm with the scope s]",
		},
		{"a scope goes", "[scope s]\nfield.exclude = *", "#", ""},
	} {
		var got []string
		before, after := parse(t, c.before), parse(t, c.after)
		found, finished := Exposures(t.Context(), before, after)
		FindKnown(t.Context(), found, before, after, known)
		for _, e := range found {
			got = append(got, fmt.Sprint(e.List, " ", e.Text, " ", e.Known.First, " ", e.To))
		}
		if strings.Join(got, "; ") != c.want || !finished {
			t.Errorf("%s: %q, want %q", c.name, got, c.want)
		}
	}
}

func TestOnlyWhatAnAudienceCanReachIsNamed(t *testing.T) {
	const closed = "data.exclude = m:jobs\nfilter.exclude = m:jobs\nspecification.exclude = m:jobs\n"
	names := &catalog.Names{Containers: append(slices.Clone(known.Containers), catalog.Container{Name: "maconomy:employees", Fields: []string{"card.pay", "filter.pay"}})}
	for _, c := range []struct{ name, removed, rest, want string }{
		{"writes to what is closed", "write.exclude = m:*", closed, "[m:employees] []"},
		{"a field of what is closed", "field.exclude = */*.cost", closed, "[] []"},
		{"a field of what can be searched", "field.exclude = */*.cost", "data.exclude = m:jobs", "[m:jobs/card.cost] []"},
		{"a later audience reaches it", "field.mask = */*.cost", closed + "[group pm]\ndata.exclude =", "[m:jobs/card.cost] [users in no group]"},
		{"a scope for other containers", "field.mask = */*.cost", "[scope s]\ndata.include = m:employees", "[m:jobs/card.cost] [keys with the scope s]"},
		{
			"a key reaches it only in a group", "field.mask = */*.cost", closed + "[group pm]\ndata.exclude =\n[scope s]\ndata.include = m:jobs",
			"[m:jobs/card.cost] [users in no group]",
		},
		{"the user's own record", "field.mask = */*.pay", "data.exclude = *\nfilter.exclude = *", "[maconomy:employees/card.pay] []"},
		{"not even that", "field.mask = */*.pay", "data.exclude = *\nfilter.exclude = *\nservice.exclude = environment", "[] []"},
	} {
		before, after := parse(t, c.removed+"\n"+c.rest), parse(t, c.rest)
		found, _ := Exposures(t.Context(), before, after)
		if FindKnown(t.Context(), found, before, after, names); len(found) != 1 {
			t.Errorf("%s: %d exposures", c.name, len(found))
		} else if got := fmt.Sprint(found[0].Known.First, found[0].GetNone); got != c.want {
			t.Errorf("%s: %s, want %s", c.name, got, c.want)
		}
	}
}

func TestOnlyNewPatternsAreToldToMatchNothing(t *testing.T) {
	before := parse(t, "data.exclude = m:old")
	after := parse(t, "shut = m:old m:jbos m:jobs */*.cost\ndata.exclude = $shut\nfield.exclude = $shut /.*sal[a]ry/ m:jobs/*.salary\n"+
		"[expect]\nfield.deny = m:jobs/card.cost m:jobs/card.cots")
	found, finished := Unmatched(t.Context(), known, before, after)
	var got []string
	for _, pattern := range found {
		got = append(got, fmt.Sprint(pattern.Text, "@", pattern.Line))
	}
	if want := "m:jbos@1 m:jobs/*.salary@3 m:jobs/card.cots@5"; strings.Join(got, " ") != want || !finished {
		t.Errorf("%q, want %q", got, want)
	}
	if found, _ = Unmatched(t.Context(), new(catalog.Names), before, after); found != nil {
		t.Errorf("where no name is known: %v", found)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if found, finished = Unmatched(ctx, known, before, after); found != nil || finished {
		t.Errorf("without any time: %v, %v", found, finished)
	}
}

func TestAComparisonThatIsCutShortSaysSo(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, finished := Exposures(ctx, parse(t, "field.exclude = */*.salary"), nil); finished {
		t.Error("it has finished without any time")
	}
	text := "data.exclude ="
	for i := range maxExposures + 1 {
		text += fmt.Sprint(" m:c", i)
	}
	if found, finished := Exposures(t.Context(), parse(t, text), nil); len(found) != maxExposures || finished {
		t.Errorf("%d are found, and finished is %v", len(found), finished)
	}
}

func TestOpenedNamesAreCountedUpToABound(t *testing.T) {
	before, after := parse(t, "field.exclude = */*"), parse(t, "#")
	for fields, atLeast := range map[int]bool{namesCounted: false, namesCounted + 1: true} {
		container := catalog.Container{Name: "m:a"}
		for i := range fields {
			container.Fields = append(container.Fields, fmt.Sprint("card.field", i))
		}
		found, _ := Exposures(t.Context(), before, after)
		FindKnown(t.Context(), found, before, after, &catalog.Names{Containers: []catalog.Container{container}})
		if got := found[0].Known; got.Count != namesCounted || got.AtLeast != atLeast || got.Unfinished {
			t.Errorf("of %d fields: %+v", fields, got)
		}
	}
}

func BenchmarkAnEditAtALargeSite(b *testing.B) {
	names := new(catalog.Names)
	var fields []string
	for i := range 300 {
		fields = append(fields, fmt.Sprint("card.field", i))
	}
	var text strings.Builder
	for i := range 1500 {
		names.Containers = append(names.Containers, catalog.Container{Name: fmt.Sprint("m:c", i), Fields: fields})
	}
	for i := range 10_000 {
		fmt.Fprintf(&text, " \\\n m:c%d/*.field%d", i%1500, i/1500)
	}
	for i := range 10 {
		fmt.Fprintf(&text, "\n[group g%d]\n[scope s%[1]d]\ndata.include = m:c%[1]d", i)
	}
	before, after := parse(b, "field.exclude = */*.field99"+text.String()), parse(b, "field.exclude ="+text.String())
	b.Run("exposures", func(b *testing.B) {
		for b.Loop() {
			found, _ := Exposures(b.Context(), before, after)
			if FindKnown(b.Context(), found, before, after, names); len(found) != 1 || found[0].Known.Count != 1500 {
				b.Fatal(found)
			}
		}
	})
	misspelt := parse(b, "field.exclude = */*.feild99"+text.String())
	b.Run("unmatched", func(b *testing.B) {
		for b.Loop() {
			if found, _ := Unmatched(b.Context(), names, before, misspelt); len(found) != 1 {
				b.Fatal(found)
			}
		}
	})
}
