package command

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audience"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/review"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

// consultConfig adds the user's groups to those that are judged for. It returns the refusal that
// would keep the user from signing in, if there is one.
func (e *explain) consultConfig(c *call, source *webaccess.Source) (turnedAway *refusal.Refusal, err error) {
	sites, err := e.config.sites(c)
	if err != nil {
		return nil, err
	}
	if e.site != "" {
		sites = slices.DeleteFunc(sites, func(site review.Site) bool {
			return !strings.EqualFold(site.Name, e.site) && !slices.ContainsFunc(site.Hosts, func(host string) bool { return strings.EqualFold(host, e.site) })
		})
		if len(sites) == 0 {
			return nil, fmt.Errorf("no site %q in %s has these rules", e.site, e.config.path)
		}
	}
	if slices.ContainsFunc(sites, func(site review.Site) bool { return site.ReportOnly }) {
		c.log.Line(terminal.Yellow, "note: report_only is on, so the gateway enforces only the scopes of keys")
	}
	if e.user == "" {
		return nil, nil
	}
	isKey := strings.HasPrefix(policy.Fold(e.user), apikey.UserPrefix)
	if isKey {
		if sites, turnedAway, err = e.consultGateway(sites); turnedAway != nil || err != nil {
			return turnedAway, err
		}
		c.log.Line(terminal.Plain, "note: %s has the scope %s", e.user, e.scope)
	}
	groups, refused := audience.Directory(sites[0], source).Lookup(e.user, e.groups)
	for _, site := range sites[1:] {
		if others, err := audience.Directory(site, source).Lookup(e.user, e.groups); !slices.Equal(others, groups) || (err == nil) != (refused == nil) {
			return nil, fmt.Errorf("the sites %s and %s differ on %s; choose one with --site", sites[0].Name, site.Name, e.user)
		}
	}
	if refusal.Is(refused, refusal.AmbiguousName) {
		return refusal.From(refused), nil
	}
	if e.groups = groups; len(groups) > 0 {
		c.log.Line(terminal.Plain, "note: %s is in %s", e.user, strings.Join(groups, ", "))
	} else {
		c.log.Line(terminal.Plain, "note: %s is in none of the configuration's groups", e.user)
	}
	if !isKey && slices.ContainsFunc(sites, func(site review.Site) bool { return site.ClaimsGroups }) {
		c.log.Line(terminal.Yellow, "note: an identity provider may put %s in further groups; add those with --group", e.user)
	}
	if refused != nil {
		return refusal.From(refused), nil
	}
	return nil, nil
}

// consultGateway takes a key's scope and groups from the running gateway, and returns the sites at
// which the key is good.
func (e *explain) consultGateway(sites []review.Site) (_ []review.Site, turnedAway *refusal.Refusal, err error) {
	if e.scope != "" {
		return nil, nil, errors.New("a key has its own scope; leave out --scope or --user")
	}
	stored, err := askForCallers(e.gateway, e.config)
	if err != nil {
		return nil, nil, fmt.Errorf("only the gateway knows a key's scope and groups; without it, give --scope and --group in place of --user: %w", err)
	}
	i := slices.IndexFunc(stored.keys, func(key apikey.Listing) bool { return policy.Fold(key.User()) == policy.Fold(e.user) })
	if i < 0 {
		return nil, nil, errors.New("the gateway has no key of that name; `postern keys list` shows them")
	}
	key := stored.keys[i]
	sites = slices.DeleteFunc(sites, func(site review.Site) bool { return !audience.IsGoodAt(site, key, time.Now()) })
	switch {
	case len(sites) == 0:
		return nil, refusal.Because(refusal.WrongCredentials, "The key is revoked, has expired, or is for another site."), nil
	case audience.Directory(sites[0], nil).IsAmong(key.User(), stored.disabled):
		return nil, refusal.Because(refusal.NotAdmitted, "An administrator has disabled it."), nil
	}
	e.scope, e.groups = key.Scope, append(e.groups, key.Groups...)
	return sites, nil, nil
}

func (e *explain) printTurnedAway(c *call, refused *refusal.Refusal) {
	if e.asJSON {
		terminal.JSON(c.out, explanation{Reason: refused.Reason})
		return
	}
	c.out.Line(terminal.Red, "denied: %s cannot sign in. %v", e.user, refused)
	c.out.Line(terminal.Plain, "reason: %s", refused.Reason)
}
