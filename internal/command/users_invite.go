package command

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
)

func (u *users) defineInvite(parent *cobra.Command, host Host) {
	invite := host.define(parent, &cobra.Command{
		Use:   "invite [NAME...]",
		Short: "Prints or mails links with which users enrol a second factor",
		Long: `Prints a link with which a user enrols a second factor, and nothing else on standard
output. The link lasts three days, and replaces any earlier one. Give it to that user
alone. With several names or --all, each line has a link and then its user's name.

Exits 0 when done, 1 if the gateway declines any user, and 2 if it could not be asked.`,
		Example: `  postern users invite alice
  postern users invite alice bob --mail
  postern users invite --all --mail`,
	}, u.invite)
	invite.Flags().BoolVar(&u.all, "all", false, "invite every listed user who has neither enrolled nor an open invitation")
	invite.Flags().BoolVar(&u.invitation.Mail, "mail", false, "mail the link to the user, and do not print it")
	invite.Flags().StringVar(&u.invitation.Site, "site", "", "the `HOST` or HOST:PORT in the link; default: that of the first site with otp")
}

func (u *users) invite(c *call) int {
	switch {
	case u.all && len(c.args) > 0:
		return c.misused("give names or --all, not both")
	case !u.all && len(c.args) == 0:
		return c.misused("NAME is missing; give one or more, or --all")
	case slices.ContainsFunc(c.args, func(name string) bool { return strings.TrimSpace(name) == "" }):
		return c.misused("NAME is empty")
	case !u.all:
		return u.inviteEach(c, distinctNames(c.args))
	}
	listed, err := ask[[]authn.User](u.gateway, http.MethodGet, admin.UsersPath, nil)
	if err != nil {
		return c.unusable(err)
	}
	var names []string
	for _, user := range listed {
		// A name that is listed only for its lock may be anybody's guess.
		exists := user.Email != "" || user.Password != "none" || !user.LastLogin.IsZero()
		if exists && !user.Enrolled && user.InvitedUntil.IsZero() && !user.Disabled && !strings.HasPrefix(user.Name, apikey.UserPrefix) {
			names = append(names, user.Name)
		}
	}
	return u.inviteEach(c, names)
}

// distinctNames leaves out repeats, since a second invitation would end the first.
func distinctNames(names []string) (distinct []string) {
	for _, name := range names {
		if !slices.ContainsFunc(distinct, func(other string) bool { return authn.SameAccount(name, other) }) {
			distinct = append(distinct, name)
		}
	}
	return distinct
}

// giveUpAfter is how many invitations may fail with one and the same error before any has been made.
// The fault is then the site's or the mail server's, and each further try could take 15 seconds.
const giveUpAfter = 3

func (u *users) inviteEach(c *call, names []string) int {
	request, several := u.invitation, u.all || len(c.args) > 1
	request.By, request.IfNeeded = operator(), u.all
	var invited, skipped, failed int
	if several {
		defer func() {
			c.log.Line(terminal.Plain, "Invited %s, skipped %d, failed for %d.", spelling.Count(invited, "user"), skipped, failed)
		}()
	}
	failures := map[string]int{}
	for i, name := range names {
		request.Name = name
		invitation, err := post[authn.Invitation](u.gateway, admin.InvitationsPath, request)
		switch {
		case declined(err):
			failed++
			failures[err.Error()]++
			if several && !strings.Contains(err.Error(), strconv.Quote(name)) {
				c.report(fmt.Errorf("%q was not invited: %w", name, err))
			} else {
				c.report(err)
			}
			if left := len(names) - i - 1; invited == 0 && left > 0 && failures[err.Error()] == giveUpAfter {
				c.log.Line(terminal.Plain, "Stopped, with %s not tried. Mend that, and run the command again.", spelling.Count(left, "user"))
				return exitNo
			}
		case err != nil:
			failed++
			return c.unusable(err)
		case invitation.Skipped != "":
			skipped++
			c.log.Line(terminal.Plain, "skipped: %s", invitation.Skipped)
		default:
			invited++
			printInvitation(c.out, invitation, name, several)
		}
		if c.out.Err() != nil {
			return exitUnusable // further links would be lost too
		}
	}
	if failed > 0 {
		return exitNo
	}
	return exitOK
}

func printInvitation(out *terminal.Screen, invitation authn.Invitation, name string, withName bool) {
	switch {
	case invitation.MailedTo != "":
		out.Line(terminal.Plain, "Mailed an invitation to %s. It lasts until %s.", invitation.MailedTo, clockTime(invitation.Expires))
	case withName:
		out.Line(terminal.Plain, "%s %s", invitation.Link, name)
	default:
		out.Line(terminal.Plain, "%s", invitation.Link)
	}
}
