package textfile

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func parsed(t *testing.T, src string) *Document {
	t.Helper()
	d, err := Parse([]byte(src))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestAnEditKeepsTheEncodingAndTheLineEnds(t *testing.T) {
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range lineEnds[:4] {
			saved := func(text string) string {
				src, _ := e.NewEncoder().String(strings.ReplaceAll(text, "\n", end))
				return src
			}
			for _, last := range []string{"", "\n"} {
				d := parsed(t, saved("# Søren\n\na = 1"+last))
				for typed, want := range map[string]string{
					"# Søren\r\n\r\na = 1" + last:   "# Søren\n\na = 1",
					"# Søren\n\n\na = 1\nb = 2 €":   "# Søren\n\n\na = 1\nb = 2 €",
					"# Ærø\r\n# Søren\r\na = 1\r\n": "# Ærø\n# Søren\na = 1",
				} {
					if got, err := d.Encode(typed); string(got) != saved(want+last) {
						t.Errorf("%v, %q: got %q (%v), want %q", e, typed, got, err, saved(want+last))
					}
				}
			}
		}
	}
}

func TestUnchangedLinesKeepTheirBytes(t *testing.T) {
	for _, c := range []struct{ src, old, replacement, want string }{
		{"a\r\n\nb\r\n\r\nc\rd\n\r\n", "b", "B", "a\r\n\nB\r\n\r\nc\rd\n\r\n"},
		{"a\nb\rc\n\nd\n", "c\n", "", "a\nb\r\rd\n"},
		{"# \xf8\x81\n" + Mark + "# ø\na\n\x1a", "a", "Ω", "# \xf8\x81\n" + Mark + "# ø\nΩ\n\x1a"},
		{Mark + "a\nb\n", "a\n", "", Mark + "b\n"},
	} {
		d := parsed(t, c.src)
		if got, err := d.Encode(strings.Replace(d.Text(), c.old, c.replacement, 1)); string(got) != c.want {
			t.Errorf("%q: got %q (%v), want %q", c.src, got, err, c.want)
		}
	}
}

func TestWhatAFileCannotHoldIsAnError(t *testing.T) {
	d := parsed(t, "# S\xf8ren\n")
	for text, want := range map[string]Error{
		"# Søren\n# Łódź": {2, "Windows-1252, which has no U+0141 'Ł'"},
		"# SÃ¸ren":        {0, "would read otherwise"},
		"a\n\x00":         {2, "zero byte"},
	} {
		_, err := d.Encode(text)
		if got, ok := errors.AsType[*Error](err); !ok || got.Line != want.Line || !strings.Contains(got.Message, want.Message) {
			t.Errorf("%q: %#v", text, err)
		}
	}
}
