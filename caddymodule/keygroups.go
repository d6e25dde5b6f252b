package caddymodule

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/terminal"
)

// warnOfKeysNamedAsUsers logs the groups that were likely meant to hold a key, and do not.
func (a *App) warnOfKeysNamedAsUsers() {
	keys, _ := a.state.keys.List(a.ctx) // a store that is away has its own reports
	for _, key := range keys {
		if key.Revoked.IsZero() {
			for _, warning := range (keySites{a}).missedGroups(a.ctx, &key.Key) {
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
