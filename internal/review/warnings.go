// Package review finds what is legal in a rule file but likely wrong: by what is known of each
// API, by the sites that use the file, and by one Maconomy server's specifications.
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

// Warnings returns what can be told without a server, for every file of a source. The sites are
// all that use the source, or none if they are not known. A nil source is that of sites without rules.
func Warnings(source *webaccess.Source, sites []Site) webaccess.Faults {
	return warningsExcept(source, sites, nil)
}

// warningsExcept makes no guess about the fields of rules that a server is asked about.
func warningsExcept(source *webaccess.Source, sites []Site, asked *webaccess.Rules) webaccess.Faults {
	var warnings webaccess.Faults
	var sections []webaccess.Section
	served := apisOf(sites)
	for _, shortname := range append([]string{""}, source.Shortnames()...) {
		rules := source.Rules(shortname)
		sections = append(sections, rules.Sections()...)
		for _, site := range sites {
			warnings = append(warnings, site.liftedRestrictions(rules.Sections())...)
		}
		warnings = append(warnings, rules.Warnings()...)
		warnings = append(warnings, strayPatterns(rules, served)...)
		warnings = append(warnings, strayServices(rules, sites)...)
		warnings = append(warnings, printsWithoutFile(rules)...)
		for pattern := range rules.Patterns() {
			warnings = append(warnings, ledgerSMBSlip(rules, pattern)...)
			if !slices.Contains(shapeOf(pattern).apis(served), maconomyAPI) {
				continue
			}
			if transition := transitionIn(pattern); transition != "" {
				warnings = append(warnings, warningAt(pattern,
					`"%s" names %s, a standard way to edit a pane: in Maconomy the write lists govern those, and the action lists do not`,
					pattern.Text, transition))
			}
			if rules != asked || !pattern.List.JudgesFields() || pattern.List == webaccess.ReadOnly {
				warnings = append(warnings, otherPaneOpen(rules, pattern)...)
			}
		}
	}
	return sorted(append(warnings, groupWarnings(sections, sites)...))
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
