package caddymodule

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audience"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/review"
)

// KeyWarnings implements [admin.KeySites].
func (a keySites) KeyWarnings(ctx context.Context, key *apikey.Key) (warnings []string) {
	handlers := a.serving(key.Site)
	if len(handlers) > 0 && !slices.ContainsFunc(handlers, func(h *Handler) bool { return audience.HasScope(h.gateway.Rules, key.Scope) }) {
		warnings = append(warnings, fmt.Sprintf("the rules in force have no [scope %s], and the key can do nothing until they do", key.Scope))
	}
	var groupsInUse []string
	for _, h := range handlers {
		groupsInUse = append(groupsInUse, slices.Concat(h.AllowGroups, h.groupsWithRules())...)
	}
	warnings = append(warnings, review.KeyGroupWarnings(key.Groups, groupsInUse)...)
	warnings = append(warnings, a.missedGroups(ctx, key)...)
	warnings = append(warnings, backendUsersGroups(handlers, key)...)
	warnings = append(warnings, a.siteWarnings(key)...)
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

// siteWarnings warns of a key that is good at no site, or at more than one.
func (a keySites) siteWarnings(key *apikey.Key) []string {
	handlers := a.serving(key.Site)
	if len(handlers) == 0 && key.Site != "" {
		return []string{fmt.Sprintf("%s is for %s, and no site of this node takes keys there; unless another node does, revoke the key and create it again",
			key.User(), key.Site)}
	}
	if !areSeveralSites(handlers) {
		return nil
	}
	advice := "only a host name, a port or a path of its own can tie it to one"
	if names := a.siteNames(handlers, key.Site); len(names) > 1 {
		advice = fmt.Sprintf("to tie it to one, revoke it and create it with --site (%s)", strings.Join(names, ", "))
	}
	return []string{fmt.Sprintf("%s is good at several sites, and any backend password that it has goes to the backends of all; %s", key.User(), advice)}
}

// groupsWithRules returns the groups that have a limit, or a section under any shortname.
func (h *Handler) groupsWithRules() []string {
	source, groups := h.gateway.Rules, h.limitedGroups()
	for _, shortname := range append(source.Shortnames(), "") {
		groups = append(groups, source.Rules(shortname).Groups()...)
	}
	return groups
}
