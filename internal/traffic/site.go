package traffic

import (
	"slices"
	"strings"

	"example.com/postern/internal/audit"
)

// A Site says which lines of a shared log are wanted. In its host names, * stands for one label.
type Site struct {
	Hosts []string // none for any
	// Others are the hosts of the other sites. What they name outright is theirs, although a
	// wildcard of Hosts matches it too.
	Others []string
}

// takes also takes the events that are of no one site, as `postern audit --site` does.
func (s Site) takes(r *audit.Request) bool {
	return r.Site == "" && r.Event != audit.Decision || s.Serves(r.Site)
}

// Serves reports whether requests to a host are the site's.
func (s Site) Serves(host string) bool {
	is := func(name string) bool { return strings.EqualFold(name, host) }
	matches := func(pattern string) bool { return matchesHost(pattern, host) }
	switch {
	case len(s.Hosts) == 0:
		return !slices.ContainsFunc(s.Others, matches)
	case slices.ContainsFunc(s.Hosts, is):
		return true
	}
	return slices.ContainsFunc(s.Hosts, matches) && !slices.ContainsFunc(s.Others, is)
}

func matchesHost(pattern, host string) bool {
	return slices.EqualFunc(strings.Split(pattern, "."), strings.Split(host, "."), func(wanted, label string) bool {
		return wanted == "*" || strings.EqualFold(wanted, label)
	})
}
