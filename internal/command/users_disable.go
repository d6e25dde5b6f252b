package command

import (
	"net/http"
	"slices"

	"github.com/spf13/cobra"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/terminal"
)

func (u *users) defineDisable(parent *cobra.Command, host Host) {
	host.define(parent, &cobra.Command{
		Use:   "disable NAME",
		Short: "Keeps a user out, and ends their sessions",
		Long: `Keeps a user out of every site, and ends their sessions. It holds for users of the
backend, of a provider and of Kerberos, who need no account here.` + changeExitCodes,
		Example: "  postern users disable alice",
	}, u.disable)
}

// disable points out a name that may be mistyped, since the user who was meant is then still in.
func (u *users) disable(c *call) int {
	if code := u.apply(c, admin.Disable, false, "Disabled %s."); code != exitOK {
		return code
	}
	name, known := c.args[0], false
	if key, isKey := u.findKey(name); isKey && authn.SameAccount(key, name) {
		return exitOK
	} else if isKey {
		c.log.Line(terminal.Yellow, "note: this does not disable the key %s; for that, run `postern users disable %s`", name, key)
	}
	all, err := ask[[]authn.User](u.gateway, http.MethodGet, admin.UsersPath, nil)
	if err != nil {
		return exitOK // the user is disabled all the same
	}
	otherNames := slices.ContainsFunc(all, func(user authn.User) bool { return user.OtherNames })
	for _, user := range all {
		switch {
		case !authn.SameAccount(user.Name, name) && !authn.SameAccount(user.Name, authn.WithoutRole(name)):
		case !user.Disabled:
			c.log.Line(terminal.Yellow, "note: %s counts as somebody else, and is not disabled", user.Name)
		case !user.LastLogin.IsZero() || user.Enrolled || user.Password != "none":
			known = true
		}
	}
	if otherNames {
		c.log.Line(terminal.Yellow, "note: if single sign-on knows %s by another name, such as one with another domain, disable that too", name)
	}
	if !known {
		c.log.Line(terminal.Yellow, "note: %s has not signed in lately; check the spelling with `postern users list`", name)
	}
	return exitOK
}

// findKey returns the user name, key:NAME, of the key that name stands for with or without that prefix.
func (u *users) findKey(name string) (user string, found bool) {
	keys, _ := ask[[]apikey.Listing](u.gateway, http.MethodGet, admin.KeysPath, nil) // without them, only a note is missing
	for _, key := range keys {
		if key.Revoked.IsZero() && (authn.SameAccount(key.Name, name) || authn.SameAccount(key.User(), name)) {
			return key.User(), true
		}
	}
	return "", false
}
