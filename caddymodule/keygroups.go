package caddymodule

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audience"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/terminal"
)

// warnOfKeys logs the groups that were likely meant to hold a key and do not, and the keys that no site takes, or several.
func (a *App) warnOfKeys() {
	sites := keySites{App: a}
	keys, _ := a.state.keys.List(a.ctx) // a store that is away has its own reports
	for _, key := range keys {
		if key.Revoked.IsZero() {
			for _, warning := range append(sites.missedGroups(a.ctx, &key.Key), sites.siteWarnings(&key.Key)...) {
				a.logger.Warn(terminal.Safe(warning))
			}
		}
	}
}

// missedGroups warns of each group that has the key's bare name as a member, unless a user of that name signs in.
func (a keySites) missedGroups(ctx context.Context, key *apikey.Key) (warnings []string) {
	has := func(names []string, name string) bool {
		return slices.ContainsFunc(names, func(other string) bool { return authn.SameAccount(other, name) })
	}
	for _, h := range a.serving(key.Site) {
		for _, group := range slices.Sorted(maps.Keys(h.Groups)) {
			if members := h.Groups[group]; has(members, key.Name) && !has(members, key.User()) && !has(key.Groups, group) {
				warnings = append(warnings, fmt.Sprintf("the group %s has the member %s, which names a user and not the key; for the key, write %s",
					group, key.Name, key.User()))
			}
		}
	}
	if warnings == nil {
		return nil
	}
	users, _ := a.state.accounts.List(ctx) // without them, the warning stands
	if slices.ContainsFunc(users, func(user authn.User) bool {
		return authn.SameAccount(user.Name, key.Name) && !user.Disabled && !user.LastLogin.IsZero()
	}) {
		return nil
	}
	return warnings
}

// backendUsersGroups warns of each group with rules or a limit that the key's backend user is in, and the key is not.
func backendUsersGroups(handlers []*Handler, key *apikey.Key) (warnings []string) {
	if key.BackendUser == "" {
		return nil
	}
	has := func(groups []string, group string) bool {
		return slices.ContainsFunc(groups, func(other string) bool { return policy.Fold(other) == policy.Fold(group) })
	}
	for _, h := range handlers {
		directory := audience.Directory(h.site(""), h.gateway.Rules)
		ofUser, _ := directory.Lookup(key.BackendUser, nil) // also one who may no longer sign in has groups
		ofKey, _ := directory.Lookup(key.User(), key.Groups)
		for _, group := range ofUser {
			if has(h.groupsWithRules(), group) && !has(ofKey, group) {
				warnings = append(warnings, fmt.Sprintf("%[1]s is in the group %[2]s and the key is not, so the key may get more or less than %[1]s does; "+
					"to give it the same rules and limits, revoke it and create it with --group %[2]s", key.BackendUser, group))
			}
		}
	}
	slices.Sort(warnings)
	return slices.Compact(warnings)
}
