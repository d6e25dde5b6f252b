// Package audience says who can reach a name at a site: from the rules, the configuration's
// groups, and the keys. It puts each of them to the policy, and decides nothing itself.
package audience

import (
	"fmt"
	"slices"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/review"
	"example.com/postern/webaccess"
)

// A Kind is a sort of caller.
type Kind string

// The kinds.
const (
	Others Kind = "others" // all who may sign in, and are in no group that has a section
	Group  Kind = "group"
	User   Kind = "user"
	Key    Kind = "key"
	Scope  Kind = "scope" // the keys with a scope that are in no group that has a section
)

// A Caller is somebody whom the rules can be asked about.
type Caller struct {
	Kind   Kind     `json:"kind"`
	Name   string   `json:"name,omitempty"`
	Groups []string `json:"groups,omitempty"`
	Scope  string   `json:"scope,omitempty"`
	// Disabled says that an administrator keeps the user or the key out for now.
	Disabled bool `json:"disabled,omitzero"`
}

// An Access is how much of a name a caller gets.
type Access string

// The levels. Those from ReadOnly to OwnRecordMasked are for fields.
const (
	Allowed  Access = "allowed"
	ReadOnly Access = "read-only"
	Masked   Access = "masked"
	// OwnRecord is a field that the caller gets only of their own employee record.
	OwnRecord       Access = "own record, by /environment"
	OwnRecordMasked Access = "own record, masked, by /environment"
	// Unenforced is what the rules deny or mask, and report_only lets through.
	Unenforced Access = "allowed by report_only"
	Denied     Access = "denied"
)

func (a Access) showsAll() bool { return a == Allowed || a == ReadOnly }

// A Grant is a caller who gets some of the name, and the rule behind that.
type Grant struct {
	Caller
	Access Access `json:"access"`
	File   string `json:"file,omitempty"`
	Line   int    `json:"line,omitzero"`
}

// A Question asks who can reach a name.
type Question struct {
	List webaccess.List
	Name string
}

// Who returns the callers who can reach the name under a site's rules for a shortname. Keys are
// those that work there.
func (q Question) Who(source *webaccess.Source, shortname string, site review.Site, keys []Caller) []Grant {
	rules, grants := source.Rules(shortname), []Grant{}
	for _, caller := range append(people(rules, site, Directory(site, source)), keys...) {
		view := rules.ForScope(caller.Groups, caller.Scope)
		access, ruling := q.judge(view)
		if site.ReportOnly {
			if enforced, _ := q.judge(view.ScopeAlone()); !enforced.showsAll() {
				access = enforced
			} else if !access.showsAll() {
				access = Unenforced
			}
		}
		if access != Denied {
			grants = append(grants, Grant{caller, access, ruling.File, ruling.Line})
		}
	}
	return grants
}

func (q Question) judge(view *webaccess.View) (Access, policy.Ruling) {
	answer := review.Ask(view, q.List, q.Name)
	return accessOf(answer), answer.Ruling
}

func accessOf(answer review.Answer) Access {
	switch access, some := levels[answer.Access]; {
	case !some:
		return Denied
	case !answer.OwnRecord:
		return access
	case access == Masked:
		return OwnRecordMasked
	}
	return OwnRecord
}

var levels = map[policy.Access]Access{policy.Open: Allowed, policy.ReadOnly: ReadOnly, policy.Masked: Masked}

// MarkDisabled marks the users and the keys whom the disabled names keep out of a site.
func MarkDisabled(grants []Grant, site review.Site, disabled []string) {
	directory := Directory(site, nil) // the rules have no say in whom a name means
	for i, grant := range grants {
		grants[i].Disabled = (grant.Kind == User || grant.Kind == Key) && directory.IsAmong(grant.Name, disabled)
	}
}

// Directory returns what the site's configuration tells of its users. The rules say which groups
// restrict, and so whose namesakes are turned away.
func Directory(site review.Site, source *webaccess.Source) *authn.Directory {
	config := authn.Config{
		Groups: site.Groups, AllowUsers: site.AllowUsers, AllowGroups: site.AllowGroups,
		AccountDomains: site.AccountDomains, LocalUsers: site.LocalUsers, Roles: site.Roles,
		OIDC: site.Providers, Keytab: site.Keytab, RelayUser: site.RelayUser, NoPasswords: site.NoPasswords,
		OnlyGrants: func(group string) bool { return review.OnlyGrants(source, site.LimitGroups, group) },
	}
	if len(site.ExceptGroups) > 0 {
		config.OTP = &authn.OTPConfig{ExceptGroups: site.ExceptGroups, Optional: site.OptionalOTP}
	}
	return authn.NewDirectory(config)
}

// people returns all who may sign in, as far as the configuration tells them apart.
func people(rules *webaccess.Rules, site review.Site, directory *authn.Directory) (callers []Caller) {
	if admitsUnnamed(rules, site) {
		callers = append(callers, Caller{Kind: Others})
	}
	if site.ClaimsGroups {
		for _, group := range rules.Groups() {
			callers = append(callers, Caller{Kind: Group, Name: group, Groups: []string{group}})
		}
	}
	for _, user := range directory.Users() {
		if strings.HasPrefix(user, apikey.UserPrefix) {
			continue
		}
		groups, err := directory.Lookup(user, nil)
		if err == nil || refusal.Is(err, refusal.NotAdmitted) && site.ClaimsGroups && len(site.AllowGroups) > 0 { // a provider's group may let them in
			callers = append(callers, Caller{Kind: User, Name: user, Groups: groups})
		}
	}
	return callers
}

// admitsUnnamed reports whether somebody whom the configuration does not name can sign in, and get the base rules.
func admitsUnnamed(rules *webaccess.Rules, site review.Site) bool {
	return len(site.AllowUsers)+len(site.AllowGroups) == 0 || len(userPatterns(site)) > 0 ||
		site.ClaimsGroups && slices.ContainsFunc(site.AllowGroups, func(group string) bool { return !rules.HasSection(group) })
}

// Unknowns says, in sentences, what keeps [Question.Who] from being the whole answer.
func Unknowns(site review.Site) (unknowns []string) {
	if site.ReportOnly {
		unknowns = append(unknowns, "report_only is on, so everybody who can sign in can, whatever the rules say. Only a key's scope is enforced.")
	}
	if site.ClaimsGroups {
		unknowns = append(unknowns, "An identity provider also puts users in groups, and only it knows whom. "+
			"Its groups count beside those that are listed here, so a user may get more or less than is shown.")
	}
	if patterns := userPatterns(site); len(patterns) > 0 {
		unknowns = append(unknowns, fmt.Sprintf("It is not known who matches %s in allow_users.", strings.Join(patterns, " or ")))
	}
	return unknowns
}

func userPatterns(site review.Site) []string {
	return slices.DeleteFunc(slices.Clone(site.AllowUsers), func(user string) bool {
		return !strings.Contains(user, "*") || strings.HasPrefix(policy.Fold(user), apikey.UserPrefix)
	})
}
