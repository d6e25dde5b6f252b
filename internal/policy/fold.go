package policy

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Fold returns the spelling in which a name is put to the rules: lower case, by way of upper
// case. A Java backend that ignores case takes "ſalary" for "salary", so we must too.
func Fold(name string) string {
	plain := true
	for i := 0; i < len(name) && plain; i++ {
		plain = name[i] < utf8.RuneSelf
	}
	if plain {
		return strings.ToLower(name)
	}
	return strings.Map(func(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }, name)
}
