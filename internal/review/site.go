package review

import (
	"fmt"
	"slices"

	"example.com/postern/authn"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// A Site is what a review needs to know of one site's configuration.
type Site struct {
	Name       string   // "" for a configuration's only site
	ConfigFile string   // "" if it is not known
	Hosts      []string // the host names that it serves; none for any
	Ports      []string // those that it listens on; none if they are not known
	Paths      []string // as a key's site names them; none if they are not known
	Rules      string   // the path of the rules; "" for none
	Dialect    string

	AllowPaths, PublicPaths []string

	Groups        map[string][]string // the members of each
	ExceptGroups  []string
	AllowGroups   []string
	LimitGroups   []string
	ConsoleGroups []string // the admins and auditors of the configuration's consoles
	ClaimsGroups  bool     // an identity provider may put a user in any group
	Passthrough   bool     // the gateway signs nobody in, so nobody is in a group
	ReportOnly    bool

	// How the site reads names, and whom it admits.
	AllowUsers, AccountDomains []string
	LocalUsers, Roles          bool

	// The ways to sign in. Of a provider, only the issuer and the tenants are here.
	Providers         []authn.OIDCConfig
	Keytab, RelayUser string
	NoPasswords       bool
	OptionalOTP       bool
}

// OnlyGrants reports whether being in a group takes nothing away, by any file of the rules or by a
// limit for one of the limited groups.
func OnlyGrants(source *webaccess.Source, limited []string, group string) bool {
	return !holdsName(limited, group) && !slices.ContainsFunc(append(source.Shortnames(), ""), func(shortname string) bool {
		return slices.ContainsFunc(source.Rules(shortname).Sections(), func(s webaccess.Section) bool {
			return s.Restricts && policy.Fold(s.Group) == policy.Fold(group)
		})
	})
}

// label starts a message about the site.
func (s *Site) label() string {
	if s.Name == "" {
		return ""
	}
	return "site " + s.Name + ": "
}

func (s *Site) warning(format string, args ...any) webaccess.Fault {
	return webaccess.Fault{File: s.ConfigFile, Message: s.label() + fmt.Sprintf(format, args...)}
}
