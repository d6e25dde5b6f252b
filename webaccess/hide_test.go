package webaccess

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestHideEditsAsAPersonWould(t *testing.T) {
	for _, c := range []struct{ name, text, field, group, scope, want string }{
		{name: "a first rule", text: "# Ours\n\n# HR\n[group hr]\n", want: "# Ours\nfield.exclude = m:e/card.pay\n\n# HR\n[group hr]\n"},
		{name: "a new key lines up", text: "specification.exclude = a:b\n", want: "specification.exclude = a:b\nfield.exclude         = m:e/card.pay\n"},
		{name: "before the comment", text: "fields.exclude = */*.x  # why\n", want: "fields.exclude = */*.x m:e/card.pay  # why\n"},
		{name: "an empty key", text: "field.exclude =#none", want: "field.exclude = m:e/card.pay #none"},
		{name: "hidden already", text: "field.exclude = */*.pay", want: "field.exclude = */*.pay"},
		{
			name: "a continued list", text: "field.exclude = */*.x \\\n\t*/*.y # why\n",
			want: "field.exclude = */*.x \\\n\t*/*.y \\ # why\n\tm:e/card.pay\n",
		},
		{
			name: "a group keeps what it inherited", group: "HR",
			text: "x = */*.x\nfield.exclude = $x\nfield.include = m:j/card.x\n[group hr]\n\n[expect]\n",
			want: "x = */*.x\nfield.exclude = $x\nfield.include = m:j/card.x\n[group hr]\nfield.exclude = $x m:e/card.pay\nfield.include = m:j/card.x\n\n[expect]\n",
		},
		{
			name: "a group without a section", group: "a, b", text: "field.exclude = */*.x\n\n# Tests\n[expect]\n",
			want: "field.exclude = */*.x\n\n[group \"a, b\"]\nfield.exclude = */*.x m:e/card.pay\n\n# Tests\n[expect]\n",
		},
		{name: "a scope inherits nothing", scope: "s", text: "field.exclude = */*.x\n[scope s]", want: "field.exclude = */*.x\n[scope s]\nfield.exclude = m:e/card.pay"},
		{
			name: "an included name goes", text: "field.include = m:e/card.a \\ # one\n  m:e/card.pay\ndata.exclude = a:b",
			want: "field.include = m:e/card.a # one\ndata.exclude = a:b",
		},
		{name: "an included wildcard", text: "field.include = m:e/*", want: `field.include = /(?!m:e/card\.pay$)m:e/.*/`},
		{
			name: "a list that another key uses", text: "l = m:e/card.a m:e/card.pay\nfield.include = $l\nfield.readonly = $l",
			want: "l = m:e/card.a m:e/card.pay\nfield.include = m:e/card.a\nfield.readonly = $l",
		},
		{name: "an odd name", field: "m:e/card.ø *#", text: "field.exclude =", want: `field.exclude = /m:e/card\.[øØ]\x{20}\*\x{23}/`},
	} {
		if c.field == "" {
			c.field = "m:e/card.pay"
		}
		if got, err := Hide(c.text, c.field, c.group, c.scope); got != c.want {
			t.Errorf("%s: %v\n%s\nwant\n%s", c.name, err, got, c.want)
		}
	}
}

func TestHideRefuses(t *testing.T) {
	for want, c := range map[string][4]string{
		"unknown key":           {"field.exlude = a", "m:e/card.pay"},
		"is not a field's name": {"#", "pay"},
		"no [scope s]":          {"#", "m:e/card.pay", "", "s"},
		"cannot be the name":    {"#", "m:e/card.pay", "a]\nfield.exclude ="},
	} {
		if _, err := Hide(c[0], c[1], c[2], c[3]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", c, err)
		}
	}
}

// A ruleWriter writes random files about a few names.
type ruleWriter struct{ *rand.Rand }

var (
	someContainers = []string{"m:e", "m:ee", "m:j", "x:j"}
	someFields     = func() (names []string) {
		for _, container := range someContainers {
			for _, member := range []string{"card.a", "card.ab", "filter.a", "card.løn", "card.a*", "card.a b", "card.$x#", `card.a\`, "card.ß=,"} {
				names = append(names, container+"/"+member)
			}
		}
		return names
	}()
	fieldPatterns = []string{
		"m:e/card.a", "M:E/card.A", "m:j/card.ab", "m:e/card.løn", "*/*.a", "*/*.a*", "m:e/*", "m:e*", "*", "*:j/card.*", "*LØN",
		`/m:e+/card\.a.*/`, `/m:j/.*|x:j/.*b/`,
	}
)

func (w ruleWriter) pick(choices ...string) string { return choices[w.IntN(len(choices))] }

func (w ruleWriter) key(name string, words []string) string {
	text := name + w.pick(" = ", "=", "\t=\t", " = \\\n  ")
	for range w.IntN(4) {
		text += w.pick(words...) + w.pick(" ", " ", "  ", " \\\n\t", "\\ # why\n; note\n  ")
	}
	if strings.HasSuffix(strings.TrimRight(text, " \t"), "\n") {
		return text + "\n"
	}
	return text + w.pick("\n", "\n\n", " # why\n")
}

func (w ruleWriter) file() string {
	text := w.key("inner", fieldPatterns) + w.key("outer", append([]string{"$inner", "$inner"}, fieldPatterns...))
	words := append([]string{"$inner", "$outer", "$outer"}, fieldPatterns...)
	for _, header := range []string{"", "[group g]\n", "# H\n[group h]\n", "[scope s]\n"} {
		text += header
		for _, key := range []string{"field.exclude", "field.include", "field.mask"} {
			if w.IntN(2) == 0 {
				text += w.key(key, words)
			}
		}
		if w.IntN(2) == 0 {
			text += w.key("data.include", []string{"m:e", "m:*", "*:j", "/m:e+/"})
		}
	}
	return text + w.pick("", "[expect]\n")
}

type whom struct{ group, scope string }

var everyone = []whom{{}, {group: "g"}, {group: "h"}, {group: "new"}, {scope: "s"}}

func (w whom) in(r *Rules) *View { return r.ForScope([]string{w.group}, w.scope) }

func TestHideChangesNoOtherVerdict(t *testing.T) {
	w := ruleWriter{rand.New(rand.NewPCG(15, 1))}
	for range 300 {
		text, field, target := w.file(), w.pick(someFields...), everyone[w.IntN(len(everyone))]
		edited, err := Hide(text, field, target.group, target.scope)
		about := fmt.Sprintf("hiding %q from %+v in\n%s\ngave\n%s", field, target, text, edited)
		if err != nil {
			t.Fatal(err, about)
		}
		before, after := mustParse(t, text), mustParse(t, edited)
		if target.in(after).Decide(Field, field).Allowed {
			t.Fatal("it still shows after", about)
		}
		for _, comment := range []string{"# why", "; note", "# H\n[group h]"} {
			if strings.Count(edited, comment) != strings.Count(text, comment) {
				t.Fatal("a comment is lost by", about)
			}
		}
		for _, who := range everyone {
			was := who.in(before).Decide(Field, field)
			inherits := target == whom{} && was.Group == ""
			for _, list := range []List{Field, Mask, Data} {
				for _, name := range slices.Concat(someFields, someContainers) {
					want := who.in(before).Decide(list, name).Allowed && (list != Field || name != field || who != target && !inherits)
					if who.in(after).Decide(list, name).Allowed != want {
						t.Fatalf("%s of %q for %+v is not %v after %s", list, name, who, want, about)
					}
				}
				for opened := range who.in(after).Openings(who.in(before), list) {
					t.Fatalf("%+v seems to be opened to %+v by %s", opened, who, about)
				}
			}
		}
	}
}

func TestHideWantsAWholeName(t *testing.T) {
	for _, name := range []string{"/", "m:e/", "/card.pay", "m:/card.pay", ":e/card.pay", "m:e/pay", "m:e/card.", "m:e/.pay"} {
		if text, err := Hide("#", name, "", ""); err == nil {
			t.Errorf("%q is hidden by %q", name, text)
		}
	}
}
