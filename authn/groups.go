package authn

import (
	"fmt"
	"slices"
	"strings"

	"example.com/postern/internal/refusal"
)

// A roster knows the configured groups, and the domains whose names are the bare accounts.
type roster struct {
	domains    []string
	groups     map[name][]string
	lookalikes map[string]bool // the members' skeletons
}

func newRoster(groups map[string][]string, domains []string) roster {
	r := roster{groups: map[name][]string{}, lookalikes: map[string]bool{}}
	for _, domain := range domains {
		r.domains = append(r.domains, parseName("@"+domain).domain)
	}
	for group, members := range groups {
		for _, member := range members {
			n := r.resolve(member)
			r.groups[n] = merge(r.groups[n], []string{group})
			r.lookalikes[n.skeleton()] = true
		}
	}
	return r
}

// resolve returns the account that a name surely means.
func (r roster) resolve(typed string) name {
	n := parseName(typed)
	if slices.Contains(r.domains, n.domain) {
		n.domain = ""
	}
	return n
}

// groupsOf returns an account's groups. A name that only resembles a member's may be that
// member or somebody else. A group can grant as well as restrict, so neither guess is safe.
func (r roster) groupsOf(n name) ([]string, error) {
	groups, listed := r.groups[n]
	if !listed && len(r.lookalikes) > 0 && r.lookalikes[n.skeleton()] {
		return nil, errAmbiguous(n, "is in a group")
	}
	return groups, nil
}

func errAmbiguous(n name, that string) *refusal.Refusal {
	return refusal.Because(refusal.AmbiguousName, fmt.Sprintf(
		"The gateway cannot tell whether '%s' is the account of a like name that %s. "+
			"Sign in with that account's usual name, or ask an administrator to declare the domain in account_domains.", n, that))
}

// merge returns the groups of both lists, sorted, each once.
func merge(a, b []string) []string {
	if len(b) == 0 {
		return a
	}
	merged := slices.Concat(a, b)
	slices.Sort(merged)
	return slices.Compact(merged)
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(x string) bool {
		return slices.ContainsFunc(b, func(y string) bool { return strings.EqualFold(x, y) })
	})
}
