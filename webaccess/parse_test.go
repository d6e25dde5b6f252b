package webaccess

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"example.com/postern/internal/rulefile"
)

func mustParse(t testing.TB, src string) *Rules {
	t.Helper()
	rules, err := Parse("w.ini", []byte(src))
	if err != nil {
		t.Fatal(err)
	}
	return rules
}

// listing returns "text@line" for each pattern.
func listing(r *Rules) string {
	var entries []string
	for p := range r.Patterns() {
		entries = append(entries, fmt.Sprintf("%s@%d", p.Text, p.Line))
	}
	return strings.Join(entries, " ")
}

// checkFaults compares faults with one "LINE: piece of the message" each.
func checkFaults(t *testing.T, src string, got Faults, want []string) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(f Fault, want string) bool {
		line, piece, _ := strings.Cut(want, ": ")
		return fmt.Sprint(f.Line) == line && strings.Contains(f.Message, piece)
	}) {
		t.Errorf("%.200q:\ngot  %v\nwant %q", src, got, want)
	}
}

func TestSyntax(t *testing.T) {
	tests := []struct{ name, src, want string }{
		{"nothing", "", ""},
		{"any case, no spaces", "FIELDS.Exclude=a $L\nl=b", "a@1 b@2"},
		{"continued", "data.exclude = \\\n a\\\n b \\ \t\n c", "a@2 b@3 c@4"},
		{"comments", "; x\n # y\ndata.exclude = a #b c", "a@3"},
		{"comment at once", "data.exclude =#a \\\nfilter.exclude = b", "b@2"},
		{"comment lines do not continue", "# note \\\ndata.exclude = a", "a@2"},
		{"nor do comments after patterns", "data.exclude = a # b \\\nfilter.exclude = c", "a@1 c@2"},
		{"backslash before a comment", "data.exclude = a \\ # why\n b", "a@1 b@2"},
		{"comments inside a list", "data.exclude = a \\\n # b \\\n ; c\n d", "a@1 d@4"},
		{"a blank line ends a list", "data.exclude = a \\\n\nfilter.exclude = b \\", "a@1 b@3"},
		{"signs inside Java patterns", "data.exclude = /a#b$/ \\\n /(?=c)c{1,2};/ /'/", "/a#b$/@1 /(?=c)c{1,2};/@2 /'/@2"},
		{"only * is special", `data.exclude = a?[b]{c}\d#e`, `a?[b]{c}\d#e@1`},
		{"lists belong to the whole file", "data.exclude = $l\n[Group a] # x\nl = b", "b@3"},
		{"a pattern comes once for each list", "l = a\ndata.exclude = $l a\ndata.include = a\nfilter.exclude = $l\nunused = b", "a@1 a@1"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			if got := listing(mustParse(t, test.src)); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestFaults(t *testing.T) {
	for src, want := range map[string][]string{
		"data.exlcude = a":                          {`1: did you mean "data.exclude"?`},
		"my.list = a":                               {"1: cannot hold a dot"},
		"data exclude = a":                          {`1: did you mean "data.exclude"?`},
		"data\u200B_exclude = a":                    {"1: U+200B"},
		"data\uFF0Eexclude = a":                     {"1: U+FF0E"},
		"data.exclude: a":                           {`1: is not "key = patterns"`},
		"= a":                                       {"1: no key"},
		"$l = a":                                    {`1: write "l"`},
		"field.exclude = a\nFIELDS.exclude = b":     {"2: given twice, first on line 1"},
		"l = a\n[group g]\nL = b":                   {"3: given twice"},
		"bank = a\ndata.exclude = b \\\n $bnak $":   {`3: did you mean "$bank"?`, `3: unknown list "$"`},
		"a = $a\nb = $c\nc = $b":                    {"1: circular", "3: circular"},
		"data.exclude = a \\\nfilter.exclude = b":   {"1: joins line 2"},
		"data.exclude = a \\\n#b\nl=b":              {"1: joins line 3"},
		"data.exclude = a \\\n[group g]":            {"1: joins line 2"},
		"data.exclude = a filter.exclude=b":         {"1: a line of its own"},
		"data.exclude = a # x \\\n b":               {"2: outside any comment"},
		"data.exclude = a\n b \\\n c \\\n d":        {`2: is not "key = patterns"`},
		"data.exclude = a \\ b":                     {"1: end of its line"},
		"data.exclude = a \\\\\n b":                 {"1: end of its line"},
		"data.exclude = a \\# x\n b":                {"1: end of its line", `2: is not "key = patterns"`},
		"data.exclude = /a / /a/i //":               {"1: not end with", "1: not end with", "1: not end with", "1: empty"},
		"data.exclude = \\\n/(/":                    {"2: not closed"},
		"data.exclude = /a/,/b/ a, b;c":             {"1: two patterns", "1: comma", "1: semicolon"},
		"data.exclude = \"a\" 'b' “c” /‘d’/":        {"1: quotation", "1: quotation", "1: quotation", "1: curly"},
		"data.exclude = a\u200Db /a\u00ADb/ a–b":    {"1: U+200D", "1: invisible", "1: U+2013"},
		"data.exclude = a\u3164 a\x1B[2J":           {"1: U+3164", `1: "a\x1b[2J"`},
		"[rules]\n[group]\n[group a\n[group “b”]":   {"1: [group NAME]", "2: [group NAME]", "3: [group NAME]", "4: quotation"},
		"[group a] [group b]":                       {"1: [group NAME]"},
		"[group a, b]":                              {"1: one group"},
		"[group hr]\n[group HR]":                    {"2: on line 1"},
		"a = $x\nb.c = d\nnonsense\ne = /[/":        {"1: unknown list", "2: unknown key", "3: is not", "4: not closed"},
		"# a\n#\x00":                                {"2: zero byte"},
		"\xFF\xFEa\x00=":                            {"0: middle of a character"},
		"#" + strings.Repeat(" ", rulefile.MaxSize): {"0: 16 MiB"},
	} {
		rules, err := Parse("w.ini", []byte(src))
		faults, _ := errors.AsType[Faults](err)
		checkFaults(t, src, faults, want)
		if rules != nil {
			t.Errorf("%.200q gave rules", src)
		}
	}
}

func TestFaultsPrintNoControlCharacters(t *testing.T) {
	got := Faults{{"a\nb", 3, "c\x1B\u202E"}, {"d", 0, "e"}}.Error()
	if want := "a\\nb:3: c\\x1b\\u202e\nd: e"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEverySaveGivesTheSameRules(t *testing.T) {
	const clean = "pay = */*.Løn \\\n  /.*bank.*/\n# “Sensitive” …\nfield.exclude = $pay a:b\n"
	const want = "*/*.Løn@1 /.*bank.*/@2 a:b@4"
	encodings := map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8, mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16LE, mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16BE, mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE, mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	}
	edits := [][2]string{{"", ""}, {"\n", "\r\n"}, {"\n", "\r"}, {"\n", "\r\r\n"}, {" ", "\t"}, {" ", "\u00A0"}, {"\n", " \u00A0\t\n"}, {"b\n", "b\x1A"}}
	for name, enc := range encodings {
		for _, edit := range edits {
			src, err := enc.NewEncoder().String(strings.ReplaceAll(clean, edit[0], edit[1]))
			if err != nil {
				t.Fatal(err)
			}
			if got := listing(mustParse(t, src)); got != want {
				t.Errorf("%s with %q: got %q", name, edit, got)
			}
		}
	}
	joined := "a = L\xF8n\n\uFEFFdata.exclude = $a Sæt"
	if got := listing(mustParse(t, joined)); got != "Løn@1 Sæt@2" {
		t.Errorf("two files joined: got %q", got)
	}
}

func TestNestedLists(t *testing.T) {
	for name, shape := range map[string]struct {
		levels int
		format string
	}{"doubling": {60, "l%d = $l%d $l%[2]d\n"}, "deep": {50_000, "l%d = $l%d\n"}} {
		var src strings.Builder
		for i := range shape.levels {
			fmt.Fprintf(&src, shape.format, i, i+1)
		}
		fmt.Fprintf(&src, "l%d = a:b\ndata.exclude = $l0", shape.levels)
		rules := mustParse(t, src.String())
		if got := rules.For(nil).Decide(Data, "a:b"); got.Allowed || got.Line != shape.levels+1 {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestTooManyReferences(t *testing.T) {
	src := "a =\nb =" + strings.Repeat(" $a", maxReferences/100)
	for i := range 100 {
		src += fmt.Sprintf("\n[group g%d]\ndata.exclude = $b", i)
	}
	_, faults := parse("w.ini", []byte(src))
	checkFaults(t, src, faults, []string{"202: references"})
}

func TestParseList(t *testing.T) {
	for text, want := range map[string]List{"DATA": Data, "Fields": Field, "action": Action} {
		if got, err := ParseList(text); got != want || err != nil {
			t.Errorf("%s: got %q, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{"feild": `did you mean "field"?`, "": "specification, filter"} {
		if _, err := ParseList(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

// FuzzParse checks that any file gives either printable faults in line order,
// or rules whose shortcuts agree with their verdicts.
func FuzzParse(f *testing.F) {
	f.Add([]byte(sampleRules), "employees/card.salary")
	f.Add([]byte("\xFF\xFEa\x00=\x00$\x00a\x00"), "a")
	f.Add([]byte("data.include = /a:(b|c)+/ \\ # x\r\n *:d\r\n[group hr]\rdata.exclude = $x"), "a:b")
	f.Fuzz(func(t *testing.T, src []byte, name string) {
		rules, faults := parse("w.ini", src)
		if (rules == nil) == (faults == nil) {
			t.Fatalf("got rules %v with faults %v", rules, faults)
		}
		faults = append(faults, rules.Warnings()...)
		for i, fault := range faults {
			if i > 0 && fault.Line < faults[i-1].Line || strings.ContainsFunc(fault.String(), isInvisible) {
				t.Errorf("fault %q is out of order or unprintable", fault)
			}
		}
		view := rules.For(rules.Groups())
		prefix := name[:strings.LastIndexByte(name, '/')+1]
		if strings.Contains(name[len(prefix):], ":") {
			prefix = ""
		}
		for _, list := range allLists {
			if v := view.Decide(list, name); !v.Allowed && !v.TimedOut && !view.MayRefuse(list, prefix) {
				t.Errorf("%q is %v, but MayRefuse(%q) is false", name, v, prefix)
			}
		}
	})
}
