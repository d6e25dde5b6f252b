package webaccess

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestOpenings(t *testing.T) {
	for _, c := range []struct {
		before, after string
		list          List
		want          string
	}{
		{"field.exclude = */*.pay */*.bank", "field.exclude = */*.bank", Field, "*/*.pay"},
		{"field.exclude = m:e/*.pay", "field.exclude = */*.pay*", Field, ""},
		{"field.exclude = */*.pay", "field.exclude = m:e/*.pay", Field, "*/*.pay"},
		{"field.exclude = */*.pay", "field.exclude = */*.pay\nfield.include = m:e/*", Field, "m:e/*.pay"},
		{"field.exclude = m:j/*.pay", "field.exclude = m:j/*.pay\nfield.include = m:e/*", Field, ""},
		{"field.exclude = */*.pay", "field.mask = */*.pay", Field, "*/*.pay"},
		{"field.mask = */*.pay", "field.exclude = */*.pay", Mask, ""},
		{"data.include = m:j", "data.include = m:j m:e", Data, "m:e"},
		{"data.include = m:j", "data.include = m:j\ndata.exclude = m:e", Data, "*"},
		{"data.exclude = /m:(e|j)/", "data.exclude = m:e m:j", Data, "/m:(e|j)/?"},
		{"field.exclude = m:e/card.a\u030ar", "#", Field, "m:e/card.a\u030ar"},
		{"field.exclude = */*.år", "field.exclude = */*.år\nfield.include = m:e/card.a\u030ar", Field, "m:e/card.a\u030ar"},
		{"field.exclude = m:e/card.a\u030ar", "field.exclude = m:e/card.år", Field, ""},
		{"data.exclude = m:e", "data.exclude = /m:(e|j)/", Data, ""},
	} {
		var got []string
		for o := range mustParse(t, c.after).For(nil).Openings(mustParse(t, c.before).For(nil), c.list) {
			if o.Unsure {
				o.Text += "?"
			}
			got = append(got, o.Text)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("from %q to %q: %q, want %q", c.before, c.after, got, c.want)
		}
	}
}

func TestOpeningsMissNoName(t *testing.T) {
	w := ruleWriter{rand.New(rand.NewPCG(15, 2))}
	for range 300 {
		texts := [2]string{w.file(), w.file()}
		before, after := mustParse(t, texts[0]), mustParse(t, texts[1])
		for _, who := range everyone {
			was, is := who.in(before), who.in(after)
			for list, names := range map[List][]string{Field: someFields, Mask: someFields, Data: someContainers} {
				openings := slices.Collect(is.Openings(was, list))
				for _, name := range names {
					container, _, _ := strings.Cut(name, "/")
					shows := list == Data || is.Decide(Field, name).Allowed && (who.scope == "" || is.Decide(Data, container).Allowed)
					gained := shows && is.Decide(list, name).Allowed && !was.Decide(list, name).Allowed
					if gained && !slices.ContainsFunc(openings, func(o Opening) bool { return o.Match(name) }) {
						t.Fatalf("%s of %q is opened to %+v unnoticed, from\n%s\nto\n%s", list, name, who, texts[0], texts[1])
					}
				}
			}
		}
	}
}
