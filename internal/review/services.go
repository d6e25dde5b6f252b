package review

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// ungoverned are the services of Maconomy whose known paths no service rule closes.
var ungoverned = []string{"auth", "containers", "installations"}

// strayServices warns of names that close nothing.
func strayServices(rules *webaccess.Rules, sites []Site) (warnings webaccess.Faults) {
	for _, pattern := range patternsAndNames(rules) {
		if pattern.List == webaccess.Service && !slices.ContainsFunc(maconomy.Services(), pattern.Match) {
			warnings = append(warnings, strayService(pattern, sites)...)
		}
	}
	return warnings
}

// strayService is for a pattern that matches none of Maconomy's services. It may be meant for a
// path that allow_paths opens, which only the sites can tell.
func strayService(pattern webaccess.Pattern, sites []Site) webaccess.Faults {
	name := pattern.Outline()
	var allowed, public []string
	for _, site := range sites {
		allowed, public = append(allowed, firstWords(site.AllowPaths)...), append(public, firstWords(site.PublicPaths)...)
	}
	switch hint := didYouMean(name, maconomy.Services()); {
	case slices.Contains(ungoverned, name):
		return webaccess.Faults{warningAt(pattern, `"%s" is not one of the services that these lists govern: %s`, pattern.Text, strings.Join(maconomy.Services(), ", "))}
	case !isJava(pattern) && !strings.Contains(name, "*") && policy.ServiceOf(name) != policy.Fold(name):
		return webaccess.Faults{warningAt(pattern, `"%s" is not one word, so no path counts as that service; write "%s"`, pattern.Text, policy.ServiceOf(name))}
	case slices.ContainsFunc(public, pattern.Match):
		return webaccess.Faults{warningAt(pattern, `"%s" does not govern what public_paths opens: that is open to anybody, whatever the rules say`, pattern.Text)}
	case slices.ContainsFunc(allowed, pattern.Match):
	case hint != "":
		return webaccess.Faults{warningAt(pattern, `"%s" matches no service of Maconomy%s`, pattern.Text, hint)}
	case len(sites) > 0 && !slices.Contains(allowed, ""):
		return webaccess.Faults{warningAt(pattern, `"%s" matches no service of Maconomy, and no path of allow_paths%s`, pattern.Text, didYouMean(name, allowed))}
	}
	return nil
}

// UnknownService returns a note if a question is about a service that the gateway would never ask about, or else "".
func UnknownService(list webaccess.List, name string, sites []Site) string {
	known := slices.Clone(maconomy.Services())
	for _, site := range sites {
		known = append(known, firstWords(site.AllowPaths)...)
	}
	if list != webaccess.Service || holdsName(known, name) {
		return ""
	}
	return fmt.Sprintf("%q is no service of Maconomy that the rules govern, so this answer holds only if allow_paths opens a path of that name%s",
		name, didYouMean(name, known))
}

// printsWithoutFile warns of a scope that names a print action, and leaves closed the way to the printed file.
func printsWithoutFile(rules *webaccess.Rules) (warnings webaccess.Faults) {
	for pattern := range rules.Patterns() {
		if pattern.List != webaccess.Action || isJava(pattern) {
			continue
		}
		name := strings.ReplaceAll(pattern.Outline(), "*", "x")
		for _, scope := range rules.Scopes() {
			view := rules.ForScope(nil, scope).ScopeAlone()
			if action := view.Decide(webaccess.Action, name); strings.HasPrefix(name[strings.LastIndexByte(name, '.')+1:], "print") &&
				action.Allowed && action.Pattern == pattern.Text && !view.Decide(webaccess.Service, "filedrop").Allowed {
				warnings = append(warnings, warningAt(pattern,
					`[scope %s] may print by "%s", but the reply will lack the link to the file; add filedrop to its service.include`, scope, pattern.Text))
			}
		}
	}
	return warnings
}

var firstWord = regexp.MustCompile(`^/[.~]?([\pL\pM\p{Nd}_-]+)(?:[/.]|$)`)

// firstWords returns the service that each path pattern opens, or "" where that is not one.
func firstWords(globs []string) (words []string) {
	for _, glob := range globs {
		word := ""
		if match := firstWord.FindStringSubmatch(glob); match != nil {
			word = policy.Fold(match[1])
		}
		words = append(words, word)
	}
	return words
}
