package webaccess

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/postern/internal/rulefile"
)

// fold returns the form that all spellings of s in other letter cases share.
func fold(s string) string { return rulefile.Fold(s) }

// lookupFolded is m[fold(key)], without an allocation for keys of usual length.
func lookupFolded[V any](m map[string]V, key string) (V, bool) {
	folded := make([]byte, 0, 128)
	for _, r := range key {
		folded = utf8.AppendRune(folded, rulefile.FoldRune(r))
	}
	value, ok := m[string(folded)]
	return value, ok
}

// quote returns a user's text for a message. Unlike %q it leaves backslashes
// single, so that a Java pattern reads as it does in the file.
func quote(s string) string {
	const maxShown = 120
	if len(s) > maxShown {
		s = strings.ToValidUTF8(s[:maxShown], "") + "..."
	}
	return `"` + printable(s) + `"`
}

// printable escapes what a terminal would act on or would not show.
func printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		if r != ' ' && isInvisible(r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func isInvisible(r rune) bool {
	return !unicode.IsPrint(r) ||
		r >= utf8.RuneSelf && unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
}
