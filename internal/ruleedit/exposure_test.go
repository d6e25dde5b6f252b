package ruleedit

import (
	"context"
	"fmt"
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

func BenchmarkExposuresOfALargeSite(b *testing.B) {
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
	for b.Loop() {
		found, _ := Exposures(b.Context(), before, after)
		if FindKnown(b.Context(), found, before, after, names); len(found) != 1 || found[0].Known.Count != 1500 {
			b.Fatal(found)
		}
	}
}
