package review

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// whyPublic is for an expectation that the rules meet. It returns "" unless that denies a service
// which anybody can reach at the site without signing in.
func (s *Site) whyPublic(rules *webaccess.Rules, e webaccess.Expectation) string {
	if e.List != webaccess.Service || e.Allowed {
		return ""
	}
	service := policy.Fold(e.Name)
	i := slices.IndexFunc(s.PublicPaths, func(glob string) bool { return opensService(policy.Fold(glob), service) })
	if i < 0 {
		return ""
	}
	why := "whatever the rules say; move it to allow_paths"
	if s.Dialect == maconomyAPI.dialect && slices.Contains(maconomy.Services(), service) {
		// The base rules govern these also for anonymous callers, and no setting opens the environment.
		if service == "environment" || !Ask(rules.For(nil), webaccess.Service, service).Allowed() {
			return ""
		}
		why = "unless the base rules close it"
	}
	return fmt.Sprintf("%sthe expectation %s = %s does not hold. public_paths opens %s to anybody, %s", s.label(), e.Key, e.Name, s.PublicPaths[i], why)
}

var alternatives = regexp.MustCompile(`\{([^{}]*)\}`)

// opensService reports whether a path pattern spells out a service, or has a first segment that matches its name.
func opensService(glob, service string) bool {
	first, _, _ := strings.Cut(strings.TrimPrefix(glob, "/"), "/")
	if at := alternatives.FindStringSubmatchIndex(glob); at != nil && strings.Contains(first, "{") {
		return slices.ContainsFunc(strings.Split(glob[at[2]:at[3]], ","), func(one string) bool {
			return opensService(glob[:at[0]]+one+glob[at[1]:], service)
		})
	}
	return firstWords([]string{glob})[0] == service || doublestar.MatchUnvalidated(first, service) || glob == "/" && service == policy.ServiceOf(glob)
}
