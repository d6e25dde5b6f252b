package login

import (
	"errors"
	"slices"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/console"
	"example.com/postern/internal/consoleauth"
	"example.com/postern/internal/refusal"
)

var errNoRole = refusal.Because(refusal.NotAdmitted, "This account is not among the console's administrators or auditors.")

// viewerOf works out somebody's role from the configuration in force.
func (g *Gate) viewerOf(id authn.Identity) (console.Viewer, error) {
	if id.Scheme == consoleauth.LinkScheme && len(id.Groups) > 0 && !g.LinksGiveGroups {
		return console.Viewer{}, refusal.Because(refusal.NotAdmitted, errNoRole.Message).
			CausedBy(errors.New("the site's `group` lines say who is in its groups, so --group cannot"))
	}
	groups, err := g.Auth.Groups(id)
	if err != nil {
		return console.Viewer{}, err
	}
	admin := inAny(groups, g.Admins)
	if !admin && !inAny(groups, g.Auditors) {
		return console.Viewer{}, errNoRole
	}
	return console.Viewer{Name: id.Name, Admin: admin}, nil
}

// inAny ignores letter case, but does not take the Kelvin sign for a K, or a long s for an s,
// which have more bytes.
func inAny(groups, wanted []string) bool {
	return slices.ContainsFunc(groups, func(group string) bool {
		return slices.ContainsFunc(wanted, func(other string) bool { return len(group) == len(other) && strings.EqualFold(group, other) })
	})
}
