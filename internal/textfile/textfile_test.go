package textfile

import (
	"io"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	for saved, want := range map[string]string{
		"":                      "",
		"a":                     "a",
		"\xEF\xBB\xBFaø":        "aø",
		"\xFF\xFEa\x00\xF8\x00": "aø",
		"\xFE\xFF\x00a\x00\xF8": "aø",
		"a\x00\xF8\x00":         "aø",
		"\x00a\x00\xF8":         "aø",
		"a\xF8":                 "a\xF8",
		"\x00\x00\x00\x00a":     "\x00\x00\x00\x00a",
	} {
		if got, err := io.ReadAll(Decode(strings.NewReader(saved))); string(got) != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", saved, got, err, want)
		}
	}
}
