package command

import (
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/terminal"
)

type consoleLink struct {
	*gateway
	request admin.ConsoleLinkRequest
}

// Console defines `postern console`.
func Console(cmd *cobra.Command, host Host) {
	host.group(cmd, "Works with the console of a running gateway, through Caddy's admin API.", "  postern console link --user alice")
	l := &consoleLink{gateway: newGateway(cmd, host)}
	flags := host.define(cmd, &cobra.Command{
		Use:   "link",
		Short: "Prints a link that signs somebody in to the console",
		Long: `Prints a link that signs somebody in to the console, and nothing else on standard
output. It works once, for five minutes, and asks for no password.

The user must be in one of the console's admins or auditors groups. Where a provider
gives the groups, or the site has "users passthrough", name the group with --group.

Exits 0, 1 if the gateway makes no link for that user, or 2 if it could not be asked.`,
		Example: `  postern console link --user alice
  postern console link --user alice@example.com --group it`,
	}, l.run).Flags()
	flags.StringVar(&l.request.User, "user", "", "the `NAME` of the user to sign in")
	flags.StringArrayVar(&l.request.Groups, "group", nil, "a `GROUP` that the user is in, where the configuration cannot list its members; may be repeated")
	flags.StringVar(&l.request.Console, "console", "", "the console's `HOST` or HOST:PORT, if there are several, or its address has no host name")
}

func (l *consoleLink) run(c *call) int {
	if strings.TrimSpace(l.request.User) == "" {
		return c.misused("--user is missing%s", asIn(c.cmd))
	}
	l.request.By = operator()
	made, err := post[admin.ConsoleLink](l.gateway, admin.ConsoleLinksPath, l.request)
	if err != nil {
		return c.failed(err)
	}
	c.out.Line(terminal.Plain, "%s", made.Link)
	return exitOK
}
