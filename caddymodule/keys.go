package caddymodule

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/review"
)

// keySites tells the admin API what the sites make of a key.
type keySites struct{ *App }

var _ admin.KeySites = keySites{}

// serving returns the handlers that take keys at a host name, or at any for "".
func (a keySites) serving(host string) []*Handler {
	a.routesFound.Do(a.findRoutes)
	return slices.DeleteFunc(slices.Clone(a.handlers), func(h *Handler) bool { return h.auth == nil || host != "" && !h.servesHost(host) })
}

// SiteForKey ties a key to the only host name that there is, so that a site which is added later
// gets neither the key's requests nor its backend password.
func (a keySites) SiteForKey(asked string) (string, error) {
	if asked != "" {
		site, err := url.Parse("https://" + asked)
		if err != nil || site.Host != asked || site.Hostname() == "" || strings.Contains(asked, "*") {
			return "", fmt.Errorf("the site %q is not a host name, such as erp.example.com", asked)
		}
		host := strings.ToLower(site.Hostname())
		if len(a.serving(host)) == 0 {
			return "", fmt.Errorf("no site that takes keys serves %q; one with `users passthrough` takes none", host)
		}
		return host, nil
	}
	var sites []string // the host names of each
	for _, h := range a.serving("") {
		var hosts []string
		for _, route := range h.routes {
			hosts = append(hosts, route.blocks.hosts()...)
		}
		slices.Sort(hosts)
		if site := strings.ToLower(strings.Join(slices.Compact(hosts), " ")); !slices.Contains(sites, site) {
			sites = append(sites, site)
		}
	}
	switch {
	case len(sites) == 0:
		return "", errors.New("no site takes keys")
	case len(sites) > 1:
		return "", fmt.Errorf("there are several sites; name the key's with --site (%s)", strings.Join(strings.Fields(strings.Join(sites, " ")), ", "))
	case strings.ContainsAny(sites[0], " *{"):
		return "", nil
	}
	return sites[0], nil
}

// KeyWarnings implements [admin.KeySites].
func (a keySites) KeyWarnings(ctx context.Context, key *apikey.Key) (warnings []string) {
	handlers := a.serving(key.Site)
	if len(handlers) > 0 && !slices.ContainsFunc(handlers, func(h *Handler) bool { return h.hasScope(key.Scope) }) {
		warnings = append(warnings, fmt.Sprintf("the rules in force have no [scope %s], and the key can do nothing until they do", key.Scope))
	}
	var groupsInUse []string
	for _, h := range handlers {
		groupsInUse = append(groupsInUse, h.groupsInUse()...)
	}
	warnings = append(warnings, review.KeyGroupWarnings(key.Groups, groupsInUse)...)
	warnings = append(warnings, a.missedGroups(ctx, key)...)
	for _, h := range handlers {
		if err := h.auth.AdmitKey(ctx, key); refusal.Is(err, refusal.NotAdmitted) {
			warnings = append(warnings, fmt.Sprintf("%s will get not_admitted: %v", key.User(), refusal.From(err).Cause))
			break
		}
	}
	if key.BackendUser == "" && slices.ContainsFunc(handlers, func(h *Handler) bool { return h.BackendAccount == nil }) {
		warnings = append(warnings, "the key has no backend user, and the site no `backend_account`, so its requests get 503 "+
			"unless the backend is set up to trust the gateway (by X-Forwarded-User); give it a backend user with `postern keys set`")
	}
	return warnings
}

// hasScope reports whether the rules of any shortname have the scope.
func (h *Handler) hasScope(scope string) bool {
	source := h.gateway.Rules
	return slices.ContainsFunc(append(source.Shortnames(), ""), func(shortname string) bool {
		return source.Rules(shortname).ForScope(nil, scope).DecideScope().Allowed
	})
}

// groupsInUse returns the groups that make a difference to a key, under any shortname.
func (h *Handler) groupsInUse() []string {
	source, groups := h.gateway.Rules, slices.Concat(h.AllowGroups, h.limitedGroups())
	for _, shortname := range append(source.Shortnames(), "") {
		groups = append(groups, source.Rules(shortname).Groups()...)
	}
	return groups
}
