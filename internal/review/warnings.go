// Package review finds what is legal in a rule file but likely wrong, by what is known of
// Maconomy: in general, and from one server's specifications.
package review

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// Warnings returns what can be told without a server, for every file of a source.
func Warnings(source *webaccess.Source) webaccess.Faults {
	var warnings webaccess.Faults
	for _, shortname := range append([]string{""}, source.Shortnames()...) {
		rules := source.Rules(shortname)
		warnings = append(warnings, rules.Warnings()...)
		for pattern := range rules.Patterns() {
			if transition := transitionIn(pattern); transition != "" {
				warnings = append(warnings, warningAt(pattern,
					`"%s" names %s, a standard way to edit a pane: in Maconomy the write lists govern those, and the action lists do not`,
					pattern.Text, transition))
			}
		}
	}
	return sorted(warnings)
}

// sorted returns warnings by file and line, each once.
func sorted(warnings webaccess.Faults) webaccess.Faults {
	return slices.Compact(slices.SortedFunc(slices.Values(warnings), func(a, b webaccess.Fault) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Message, b.Message))
	}))
}

func warningAt(pattern webaccess.Pattern, format string, args ...any) webaccess.Fault {
	return webaccess.Fault{File: pattern.File, Line: pattern.Line, Message: fmt.Sprintf(format, args...)}
}

// transitionIn returns the standard transition that an action pattern spells out, or "".
func transitionIn(pattern webaccess.Pattern) string {
	if pattern.List != webaccess.Action {
		return ""
	}
	text := policy.Fold(pattern.Text)
	last := text[strings.LastIndexByte(text, '.')+1:]
	actions := []string{strings.Trim(last, "*")}
	if isJava(pattern) { // it may offer several, as in (print|delete)
		actions = strings.FieldsFunc(last, func(r rune) bool { return !unicode.IsLetter(r) && r != '-' })
	}
	if i := slices.IndexFunc(actions, maconomy.IsTransition); i >= 0 {
		return actions[i]
	}
	return ""
}

func isJava(pattern webaccess.Pattern) bool { return strings.HasPrefix(pattern.Text, "/") }
