package userfile

import (
	"io"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"example.com/postern/internal/textfile"
)

func TestHtpasswdAsPeopleSaveIt(t *testing.T) {
	hash := "$2y$04$" + strings.Repeat("a", 53)
	clean := "ann:" + hash + "\n# staff\n\nSøren Prøve:" + hash + "\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	for _, saved := range []string{
		clean, utf16, "\uFEFF" + clean, clean + "\x1A", strings.TrimSpace(clean),
		strings.ReplaceAll(clean, "\n", "\r"), strings.ReplaceAll(clean, "\n", " \t\r\n\uFEFF  "),
		strings.ReplaceAll(clean, hash, " "+hash+":a comment"), strings.Replace(clean, "staff", "s\xF8de", 1),
	} {
		text, _ := io.ReadAll(textfile.Decode(strings.NewReader(saved)))
		got, err := readHtpasswd("f", string(text))
		if !slices.Equal(got, []account{{1, "ann", hash}, {4, "Søren Prøve", hash}}) {
			t.Errorf("%q: got %v, %v", saved, got, err)
		}
	}
}
