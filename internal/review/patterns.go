package review

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/postern/internal/spelling"
	"example.com/postern/webaccess"
)

// strayPatterns warns of patterns that match no name that a served API puts to their list.
// If served is nil, the APIs are not known.
func strayPatterns(rules *webaccess.Rules, served []*api) (warnings webaccess.Faults) {
	inData := map[string]bool{}
	for pattern := range rules.Patterns() {
		if pattern.List == webaccess.Data {
			inData[pattern.Text] = true
		}
	}
	for _, pattern := range patternsAndNames(rules) {
		if pattern.List == webaccess.Service || !wellFormed(pattern) {
			continue
		}
		// To close a container in all lists at once is no mistake, even if one of them is never asked.
		harmless := inData[pattern.Text] || pattern.Outline() == "*"
		if why := whyStray(pattern, served, harmless); why != "" {
			warnings = append(warnings, warningAt(pattern, `"%s" matches nothing: %s`, pattern.Text, why))
		}
	}
	return warnings
}

// patternsAndNames returns the rules' patterns, and the names of their expectations. Under an
// include list a mistyped name is denied, so that its expectation holds and guards nothing.
func patternsAndNames(rules *webaccess.Rules) []webaccess.Pattern {
	patterns := slices.Collect(rules.Patterns())
	for _, e := range rules.Expectations() {
		patterns = append(patterns, e.Pattern())
	}
	return patterns
}

// wellFormed is false for the patterns that [webaccess.Rules.Warnings] has a warning for,
// and for the few Java patterns whose outline tells nothing.
func wellFormed(pattern webaccess.Pattern) bool {
	outline, s := pattern.Outline(), shapeOf(pattern)
	switch {
	case strings.ContainsAny(outline, `?[]{}()\|^$+#`), !strings.Contains(s.container, ":") && !strings.HasPrefix(outline, "*"):
		return false
	case ofMembers(pattern):
		return s.hasMember || strings.Contains(outline, "*")
	}
	return !s.hasMember
}

func whyStray(pattern webaccess.Pattern, served []*api, anyListWillDo bool) (why string) {
	s := shapeOf(pattern)
	if _, own := ownerOf(s.namespace()); s.namespace() != "" && !own {
		if meant := meantNamespace(s.namespace()); meant != "" {
			return fmt.Sprintf("no dialect has this namespace; did you mean %q?", meant+":")
		}
		if served == nil {
			return ""
		}
	}
	candidates := s.apis(served)
	if len(candidates) == 0 {
		var own []string
		for _, a := range served {
			own = append(own, fmt.Sprintf("%s (%q)", a.title, a.namespace+":"))
		}
		return "it is in another dialect's namespace, and these rules guard " + strings.Join(own, " and ")
	}
	for _, a := range candidates {
		lack := s.lackIn(a, namesAs(pattern.List))
		if lack == "" && a.neverAsks == pattern.List && !anyListWillDo {
			lack = fmt.Sprintf("the %s lists are never asked for %s; the data lists close a container", pattern.List, a.title)
		}
		if lack == "" {
			return ""
		}
		why = cmp.Or(why, lack)
	}
	return why
}

// meantNamespace returns the namespace of the dialect whose name this one is, or resembles.
func meantNamespace(namespace string) string {
	for _, a := range allAPIs {
		if spelling.Nearest(namespace, []string{a.dialect}) != "" {
			return a.namespace
		}
	}
	return ""
}
