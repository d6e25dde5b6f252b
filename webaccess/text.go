package webaccess

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// fold returns the form that all spellings of s in other letter cases share.
func fold(s string) string { return strings.Map(foldRune, s) }

// foldRune goes through upper case, as Java's equalsIgnoreCase does, so that
// letters with two lower-case forms meet.
func foldRune(r rune) rune {
	if r >= utf8.RuneSelf {
		r = unicode.ToUpper(r)
	}
	return unicode.ToLower(r)
}

// lookupFolded is m[fold(key)], without an allocation for keys of usual length.
func lookupFolded[V any](m map[string]V, key string) (V, bool) {
	folded := make([]byte, 0, 128)
	for _, r := range key {
		folded = utf8.AppendRune(folded, foldRune(r))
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

// nearest returns the known word that word is most likely a slip for, or "".
func nearest(word string, known []string) string {
	const maxLength = 64
	if len(word) > maxLength {
		return ""
	}
	best, bound := "", min(1+len(word)/6, 3)+1
	for _, candidate := range known {
		if max(len(word)-len(candidate), len(candidate)-len(word)) >= bound {
			continue
		}
		if d := editDistance(word, candidate); d < bound {
			best, bound = candidate, d
		}
	}
	return best
}

// editDistance counts the bytes to add, drop, change or swap to turn a into b.
func editDistance(a, b string) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range len(b) {
			cost := previous[j]
			if a[i] != b[j] {
				cost++
			}
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				cost = min(cost, older[j-1]+1)
			}
			row[j+1] = min(cost, row[j]+1, previous[j+1]+1)
		}
	}
	return row[len(b)]
}
