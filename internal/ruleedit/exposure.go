package ruleedit

import (
	"context"
	"slices"
	"strings"

	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// An Exposure is names that a change opens, whether or not anybody has asked for them.
type Exposure struct {
	webaccess.Opening
	To []Audience
	// Known are the known names that are opened to any of the audiences.
	Known Matches
	// GetNone are those of To that get none of them.
	GetNone []Audience

	all []Audience // To, and the combined audiences that it stands for
}

// An Audience is the users in all of some groups, or the keys that also have a scope.
// Without either, it is the users to whom no section applies.
type Audience struct {
	Groups []string
	Scope  string
}

func (a Audience) view(rules *webaccess.Rules) *webaccess.View {
	return rules.ForScope(a.Groups, a.Scope)
}

var lists = []webaccess.List{
	webaccess.Field, webaccess.Mask, webaccess.Data, webaccess.Filter, webaccess.Write, webaccess.ReadOnly,
	webaccess.Action, webaccess.Service, webaccess.Specification,
}

const maxExposures = 100

// NewScopes returns those that only after has. Their keys go from nothing at all to what no list
// governs, even if the scope includes nothing.
func NewScopes(before, after *webaccess.Rules) []string {
	return slices.DeleteFunc(after.Scopes(), func(scope string) bool { return before.ForScope(nil, scope).DecideScope().Allowed })
}

// Exposures compares two files for everybody, for each group and for each scope, by their patterns
// alone. It is unfinished, and there may be more, if it has found a hundred or ctx has ended.
func Exposures(ctx context.Context, before, after *webaccess.Rules) (found []*Exposure, finished bool) {
	type rule struct {
		list    webaccess.List
		pattern string
	}
	byRule := map[rule]*Exposure{}
	for _, audience := range audiences(before, after) {
		for _, list := range lists {
			if ctx.Err() != nil {
				return found, false
			}
			for opening := range audience.view(after).Openings(audience.view(before), list) {
				exposure := byRule[rule{list, opening.Text}]
				if exposure == nil {
					if len(found) == maxExposures {
						return found, false
					}
					exposure = &Exposure{Opening: opening}
					byRule[rule{list, opening.Text}], found = exposure, append(found, exposure)
				}
				exposure.all = append(exposure.all, audience)
				if !slices.ContainsFunc(exposure.To, audience.repeats) {
					exposure.To = append(exposure.To, audience)
				}
			}
		}
	}
	return found, true
}

// repeats reports whether a combined audience has already been named by one of its parts.
func (a Audience) repeats(named Audience) bool {
	switch {
	case len(a.Groups) > 1:
		return named.Scope == "" && len(named.Groups) == 1 && slices.Contains(a.Groups, named.Groups[0])
	case a.Scope != "":
		return named.Scope == a.Scope && len(named.Groups) == 0
	}
	return false
}

func audiences(before, after *webaccess.Rules) (all []Audience) {
	add := func(scope string, groups ...string) { all = append(all, Audience{groups, scope}) }
	groups := distinct(slices.Concat(after.Groups(), before.Groups()))
	add("")
	for _, group := range groups {
		add("", group)
	}
	for _, scope := range after.Scopes() {
		add(scope)
	}
	// A group without a section does not count. With one, it lifts the limits of its members' other groups.
	for _, group := range after.Groups() {
		if !before.HasSection(group) {
			for _, other := range before.Groups() {
				add("", group, other)
			}
		}
	}
	// A key may be in a group, which allows what the base rules would keep from it.
	for _, scope := range after.Scopes() {
		for _, group := range groups {
			add(scope, group)
		}
	}
	return all
}

func distinct(names []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(names, func(name string) bool {
		repeated := seen[policy.Fold(name)]
		seen[policy.Fold(name)] = true
		return repeated
	})
}

// String names the audience in a sentence.
func (a Audience) String() string {
	switch groups := strings.Join(a.Groups, " and "); {
	case a.Scope != "" && groups != "":
		return "keys in " + groups + " with the scope " + a.Scope
	case a.Scope != "":
		return "keys with the scope " + a.Scope
	case len(a.Groups) > 1:
		return "whoever is in both " + groups
	case groups != "":
		return "the group " + groups
	}
	return "users in no group"
}
