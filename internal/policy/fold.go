package policy

import (
	"strings"
	"unicode"
)

// Fold returns the spelling in which a name is put to the rules: lower case, by way of upper
// case. A Java backend that ignores case takes "ſalary" for "salary", so we must too.
func Fold(name string) string {
	return strings.Map(func(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }, name)
}
