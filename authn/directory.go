package authn

import (
	"maps"
	"slices"
	"strings"
)

// A Directory says what a site's configuration alone tells of its users. It asks no store and no
// provider.
type Directory struct {
	site *Authenticator // with no more than it takes to find groups, and to admit
}

// NewDirectory reads the groups, the lists of who may sign in, the ways to sign in, and how names are read.
func NewDirectory(config Config) *Directory {
	site := &Authenticator{config: config, roster: newRoster(config.Groups, newNaming(config.AccountDomains, config.Roles), config.OIDC...)}
	site.allowed = newAllowList(config.AllowUsers, config.AllowGroups, site.roster.Naming)
	if config.OTP != nil {
		site.otp = &secondFactor{config: *config.OTP}
	}
	return &Directory{site}
}

// Users returns, sorted, everybody whom the configuration names, each in one spelling.
func (d *Directory) Users() []string {
	users := map[string]bool{}
	for _, members := range d.site.config.Groups {
		for _, member := range members {
			users[d.site.roster.resolve(member).String()] = true
		}
	}
	for _, user := range d.site.config.AllowUsers {
		if !strings.Contains(user, wildcard) {
			users[d.site.roster.resolve(user).String()] = true
		}
	}
	return slices.Sorted(maps.Keys(users))
}

// Lookup returns the groups that a user's login gets, with those that a provider or a key is taken
// to add. If no way of signing in at the site takes the user, it returns the first one's refusal.
func (d *Directory) Lookup(user string, claimed []string) (groups []string, refused error) {
	for i, id := range d.logins(user) {
		id.Groups = merge(nil, claimed)
		got, err := d.admit(id)
		if err == nil {
			return got, nil
		}
		if i == 0 {
			groups, refused = got, err
		}
	}
	return groups, refused
}

// logins returns an identity for each way in which the site lets somebody of that name sign in.
func (d *Directory) logins(user string) (ids []Identity) {
	a := d.site
	if id := (Identity{Name: user, CheckedBy: byKey}); id.hasKeyName() {
		return []Identity{id}
	}
	if len(a.config.OIDC) > 0 || a.config.Keytab != "" {
		ids = append(ids, Identity{Name: user, CheckedBy: byKerberos}) // a provider's names are read alike
	}
	if a.config.RelayUser != "" {
		ids = append(ids, Identity{Name: user, CheckedBy: byRelay})
	}
	if len(ids) > 0 && (a.config.NoPasswords || strings.Contains(user, providerMark)) {
		return ids
	}
	password := Identity{Name: user, CheckedBy: byBackend, SecondFactor: a.otp.requires(a.exemptingGroups(user), false)}
	if a.config.LocalUsers {
		password.CheckedBy = byLocal
	}
	return append([]Identity{password}, ids...)
}

// admit is [Authenticator.Admit] for a login that is known to be enough.
func (d *Directory) admit(id Identity) ([]string, error) {
	a := d.site
	p := a.personWith(id)
	groups, err := a.configuredGroups(p, id.Groups)
	if err != nil {
		return nil, err
	}
	groups = merge(groups, id.Groups)
	return a.withoutGuardedGroups(id, p, groups), a.allowed.check(p, groups)
}

// IsAmong reports whether disabling these names keeps the user out.
func (d *Directory) IsAmong(user string, disabled []string) bool {
	p := d.site.roster.person(user, true)
	return slices.ContainsFunc(disabled, func(name string) bool { return family(name) == family(p.String()) && d.site.roster.mayBe(p, name) })
}
