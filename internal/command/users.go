package command

import (
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
)

const changeExitCodes = `

Exits 0 when done, 1 if the gateway declines, and 2 if it could not be asked.`

type users struct {
	gateway              *gateway
	change               authn.Change
	password, noPassword bool
	replace, asJSON, all bool
	invitation           admin.InvitationRequest
}

// Users adds the commands that manage accounts, lockouts and second factors to cmd.
func Users(cmd *cobra.Command, host Host) {
	host.group(cmd, `Manages the accounts, lockouts and second factors of a running gateway, through
Caddy's admin API. A password is read from standard input.`,
		`  postern users add alice --email alice@example.com
  postern users unlock alice`)
	u := &users{gateway: newGateway(cmd, host)}
	u.defineAddAndSet(cmd, host)
	u.defineImport(cmd, host)
	u.defineInvite(cmd, host)
	u.defineDisable(cmd, host)
	u.defineLocks(cmd, host)
	jsonFlag(host.define(cmd, &cobra.Command{
		Use:   "list",
		Short: "Lists users, with their last login, second factor and lock",
		Long: `Lists everybody who has signed in within 400 days, has an account, a second factor or
an invitation, or is disabled or locked out. Then it lists the addresses that are locked.

Exits 0, or 2 if the gateway could not be asked.`,
		Example: "  postern users list --json",
	}, u.list), &u.asJSON)

	for _, simple := range []struct {
		action                admin.UserAction
		argument, short, done string
		note                  string // what the action does not do
	}{
		{
			admin.Remove, "NAME", "Deletes an account, and ends its sessions", "Removed %s.",
			"A user of the backend or of single sign-on can still sign in, and keeps their second\nfactor. To keep somebody out, use `postern users disable`.",
		},
		{admin.Unlock, "NAME|IP", "Forgets the wrong guesses for a user, or from an address", "Forgot the wrong guesses of %s.", ""},
		{admin.Enable, "NAME", "Lets a disabled user sign in again", "Enabled %s.", ""},
		{
			admin.ResetOTP, "NAME", "Lets a user enrol a second factor anew, and ends their sessions", "Reset the second factor of %s.",
			"Under `otp optional`, the password alone signs the user in until they enrol again.",
		},
	} {
		host.define(cmd, &cobra.Command{
			Use:     string(simple.action) + " " + simple.argument,
			Short:   simple.short,
			Long:    strings.TrimSpace(simple.short+".\n\n"+simple.note) + changeExitCodes,
			Example: "  postern users " + string(simple.action) + " alice",
		}, func(c *call) int {
			code := u.apply(c, simple.action, false, simple.done)
			if code == exitOK && simple.note != "" {
				c.log.Line(terminal.Yellow, "note: %s", strings.ReplaceAll(simple.note, "\n", " "))
			}
			return code
		})
	}
}

func (u *users) defineAddAndSet(parent *cobra.Command, host Host) {
	add := host.define(parent, &cobra.Command{
		Use:   "add NAME",
		Short: "Makes an account",
		Long: `Makes an account for "users local". The password is read from standard input; a
terminal is asked twice.` + changeExitCodes,
		Example: `  postern users add alice --email alice@example.com
  postern users add robot < password.txt`,
	}, u.add)
	add.Flags().BoolVar(&u.noPassword, "no-password", false, "set no password: only give a user of the backend an address")
	set := host.define(parent, &cobra.Command{
		Use:   "set NAME",
		Short: "Changes an account's password or address, or expires its password",
		Long: `Changes an account. Without flags, it reads a new password from standard input. A new
or expired password ends the user's sessions.` + changeExitCodes,
		Example: `  postern users set alice
  postern users set alice --password --expire`,
	}, u.set)
	set.Flags().BoolVar(&u.password, "password", false, "read a new password from standard input")
	for _, cmd := range []*cobra.Command{add, set} {
		cmd.Flags().StringVar(&u.change.Email, "email", "", "the `ADDRESS` to which invitations and a second factor's reset are mailed")
		cmd.Flags().BoolVar(&u.change.Expire, "expire", false, "make the user choose a new password at the next login")
	}
}

func (u *users) add(c *call) int {
	if u.noPassword && u.change.Expire {
		return c.misused("with --no-password there is no password to --expire")
	}
	return u.apply(c, admin.Add, !u.noPassword, "Added %s.")
}

func (u *users) set(c *call) int {
	return u.apply(c, admin.Set, u.password || u.change == authn.Change{}, "Changed %s.")
}

func (u *users) apply(c *call, action admin.UserAction, withPassword bool, done string) int {
	request := admin.UserRequest{Action: action, Name: c.args[0], Change: u.change}
	switch {
	case strings.TrimSpace(request.Name) == "":
		return c.misused("NAME is empty")
	case request.Email == "" && c.cmd.Flags().Changed("email"):
		return c.misused("--email is empty")
	case withPassword:
		var err error
		if request.Password, err = c.newPassword(); err != nil {
			return c.unusable(err)
		}
	}
	if err := u.gateway.changeUser(request); err != nil {
		return c.failed(err)
	}
	c.out.Line(terminal.Plain, done, request.Name)
	if withPassword && utf8.RuneCountInString(request.Password) < authn.MinPassword {
		c.log.Line(terminal.Yellow, "warning: the password has fewer than %d characters, and is easy to guess", authn.MinPassword)
	}
	return exitOK
}

func (u *users) list(c *call) int {
	all, err := ask[[]authn.User](u.gateway, http.MethodGet, admin.UsersPath, nil)
	switch {
	case err != nil:
		return c.unusable(err)
	case u.asJSON:
		terminal.JSON(c.out, all)
	case len(all) == 0:
		c.out.Line(terminal.Plain, "No users.")
	default:
		rows := make([]terminal.Row, len(all))
		for i, user := range all {
			rows[i].Cells = []string{user.Name, user.Email, user.Password, secondFactor(user), clockTime(user.LastLogin), clockTime(user.LockedUntil), yesOrNo(user.Disabled)}
			if !user.LockedUntil.IsZero() || user.Disabled {
				rows[i].Colour = terminal.Red
			}
		}
		c.out.Table([]string{"NAME", "EMAIL", "PASSWORD", "SECOND FACTOR", "LAST LOGIN", "LOCKED UNTIL", "DISABLED"}, rows)
		countSecondFactors(c, all)
	}
	if u.asJSON {
		return exitOK
	}
	return u.listOtherLocks(c)
}

// countSecondFactors says how far a roll-out has come, if one has begun.
func countSecondFactors(c *call, all []authn.User) {
	var enrolled, invited int
	for _, user := range all {
		if user.Enrolled {
			enrolled++
		} else if !user.InvitedUntil.IsZero() {
			invited++
		}
	}
	if enrolled+invited > 0 {
		c.log.Line(terminal.Plain, "Of %s, %d enrolled and %d invited.", spelling.Count(len(all), "user"), enrolled, invited)
	}
}

func secondFactor(user authn.User) string {
	switch {
	case user.EnrolledAsRole:
		return "yes, as a role"
	case !user.Enrolled && !user.InvitedUntil.IsZero():
		return "invited"
	}
	return yesOrNo(user.Enrolled)
}
