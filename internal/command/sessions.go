package command

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
)

// shownID is how much of an id a table shows. The admin API takes the start of one.
const shownID = 12

type sessions struct {
	gateway  *gateway
	user, id string
	asJSON   bool
}

// Sessions adds the commands that list and revoke sessions to cmd.
func Sessions(cmd *cobra.Command, host Host) {
	host.group(cmd, "Lists and revokes the sessions of a running gateway, through Caddy's admin API.",
		`  postern sessions list
  postern sessions revoke --user alice`)
	s := sessions{gateway: newGateway(cmd, host)}
	list := host.define(cmd, &cobra.Command{
		Use:   "list [ID]",
		Short: "Lists open sessions",
		Long: `Lists the open sessions, oldest first.

Exits 0, or 2 if the gateway could not be asked.`,
		Example: "  postern sessions list --user alice",
	}, s.list)
	revoke := host.define(cmd, &cobra.Command{
		Use:   "revoke [ID]",
		Short: "Ends a session, or all of a user's",
		Long: `Ends sessions, and logs them out at the backend where it can. ID is at least the
first 8 characters of a session's id.

Exits 0 if a session was revoked, 1 if none matched, and 2 if the gateway could not
be asked.`,
		Example: `  postern sessions revoke --user alice
  postern sessions revoke 3f9a1c07be52`,
	}, s.revoke)
	for _, sub := range []*cobra.Command{list, revoke} {
		sub.Flags().StringVar(&s.user, "user", "", "only the sessions of the user with this `NAME`")
		sub.Flags().StringVar(&s.id, "id", "", "only the session whose `ID` starts so")
		jsonFlag(sub, &s.asJSON)
	}
}

func (s *sessions) list(c *call) int {
	found, code := s.selected(c, http.MethodGet)
	switch {
	case code != exitOK:
	case s.asJSON:
		terminal.JSON(c.out, found)
	case len(found) == 0:
		c.out.Line(terminal.Plain, "No sessions.")
	default:
		printSessions(c.out, found, "EXPIRES", func(s admin.Session) string { return clockTime(s.Expires) })
	}
	return code
}

func (s *sessions) revoke(c *call) int {
	revoked, code := s.selected(c, http.MethodDelete)
	switch {
	case code != exitOK:
		return code
	case s.asJSON:
		terminal.JSON(c.out, revoked)
	case len(revoked) > 0:
		printSessions(c.out, revoked, "BACKEND LOGGED OUT", func(s admin.Session) string { return yesOrNo(s.BackendLoggedOut) })
		c.out.Line(terminal.Plain, "Revoked %s.", spelling.Count(len(revoked), "session"))
	}
	if slices.ContainsFunc(revoked, func(s admin.Session) bool { return !s.Token }) {
		c.log.Line(terminal.Yellow, "note: a client that sends its credentials with each request opens a new session; to keep it out, change them or run `postern users disable`")
	}
	if len(revoked) == 0 {
		c.log.Line(terminal.Red, "No session matches.")
		return exitNo
	}
	return exitOK
}

func (s *sessions) selected(c *call, method string) (found []admin.Session, exitCode int) {
	flags, id := c.cmd.Flags(), s.id
	if len(c.args) > 0 {
		id = c.args[0]
	}
	switch {
	case len(c.args) > 0 && flags.Changed("id"):
		return nil, c.misused("give the id once: as an argument, or with --id")
	// A script's unset variable must not widen the selection.
	case id == "" && (len(c.args) > 0 || flags.Changed("id")):
		return nil, c.misused("the id is empty")
	case strings.TrimSpace(s.user) == "" && flags.Changed("user"):
		return nil, c.misused("--user is empty")
	}
	query := url.Values{"user": {s.user}, "id": {id}}
	if method == http.MethodDelete {
		query.Set("by", operator())
	}
	found, err := ask[[]admin.Session](s.gateway, method, admin.SessionsPath+"?"+query.Encode(), nil)
	if err != nil {
		return nil, c.unusable(err)
	}
	return found, exitOK
}

func printSessions(out *terminal.Screen, sessions []admin.Session, lastHeading string, lastCell func(admin.Session) string) {
	rows := make([]terminal.Row, len(sessions))
	for i, s := range sessions {
		if s.Console {
			s.Site = strings.TrimSpace(s.Site + " (console)")
		}
		rows[i].Cells = []string{
			s.ID[:min(len(s.ID), shownID)], cmp.Or(s.RoleLogin, s.User), s.Scheme, s.Site, s.Installation, s.Address, clockTime(s.LastUsed), lastCell(s),
		}
	}
	out.Table([]string{"ID", "USER", "SCHEME", "SITE", "SHORTNAME", "ADDRESS", "LAST USED", lastHeading}, rows)
}

func yesOrNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "no"
}
