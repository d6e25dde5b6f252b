package command

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/impact"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
)

type suggest struct {
	logs        logs
	user, scope string
	asJSON      bool
}

func defineSuggest(parent *cobra.Command, host Host) {
	var s suggest
	cmd := host.define(parent, &cobra.Command{
		Use:   "suggest",
		Short: "Writes the narrowest container rules that allow the audit log's traffic",
		Long: `Prints a rule file that opens each container only as far as the log's successful
requests used it: for its specification, its filter, its data, or for writing.

With --user, only that user's requests count. With --scope too, it prints a [scope NAME]
to add to the rule file: all that a key needs in order to do what this user has done.

Exits 0, or 2 if the log holds no such request.`,
		Example: `  postern rules suggest --log audit.log > webaccess.ini
  postern rules suggest --log audit.log --user powerbi --scope reports >> webaccess.ini`,
	}, s.run)
	s.logs.define(cmd)
	cmd.Flags().StringVar(&s.user, "user", "", "count only the requests of the user with this `NAME`")
	cmd.Flags().StringVar(&s.scope, "scope", "", "write a scope with this `NAME` for the user, in place of a whole file")
	jsonFlag(cmd, &s.asJSON)
}

func (s *suggest) run(c *call) int {
	if len(s.logs.paths) == 0 {
		return c.misused("%v", errNoLog)
	}
	for _, flag := range []string{"user", "scope"} {
		if given := c.cmd.Flag(flag); given.Changed && given.Value.String() == "" {
			return c.misused("--%s is empty", flag)
		}
	}
	if s.scope != "" && s.user == "" {
		return c.misused("--scope needs --user: a scope is for what one integration does")
	}
	needs, user := impact.Needs{Scope: s.scope}, policy.Fold(s.user)
	err := s.logs.read(c, func(request *audit.Request) {
		if user == "" || policy.Fold(request.User) == user {
			needs.Add(request)
		}
	})
	if err != nil {
		return c.unusable(err)
	}
	if needs.Succeeded == 0 && user != "" {
		return c.unusable(fmt.Errorf("the log has no request of %q that succeeded; give the name as the log's \"user\" has it", s.user))
	}
	if needs.Succeeded == 0 {
		return c.unusable(errors.New("no request in the log succeeded, so the rules would close everything"))
	}
	lines, err := needs.Lines()
	if err != nil {
		return c.unusable(err)
	}
	shortfalls, err := needs.Shortfalls()
	if err != nil {
		return c.unusable(err)
	}
	c.log.Line(terminal.Plain, "%s", s.logs.period())
	s.logs.printGaps(c.log)
	if needs.Failed > 0 {
		c.log.Line(terminal.Yellow, "note: left out %s, refused or failed; rules impact may count them as losses", spelling.Count(needs.Failed, "request"))
	}
	printShortfalls(c.log, shortfalls)
	if s.scope != "" {
		s.printWhatAKeyNeeds(c.log, &needs)
	}
	if s.asJSON {
		terminal.JSON(c.out, needs.Allowances())
		return exitOK
	}
	for _, line := range lines {
		c.out.Line(terminal.Plain, "%s", line)
	}
	return exitOK
}

// printWhatAKeyNeeds names what the user had, and a key does not get from its scope.
func (s *suggest) printWhatAKeyNeeds(out *terminal.Screen, needs *impact.Needs) {
	if flags := needs.GroupFlags(); flags != "" {
		out.Line(terminal.Yellow, "note: create the key with %s, or it may get more or less than %s did", flags, s.user)
	}
	if needs.GroupsVary() {
		out.Line(terminal.Yellow, "note: %s had other groups in some requests than in the last; check which ones the key should have", s.user)
	}
	if !strings.HasPrefix(policy.Fold(s.user), apikey.UserPrefix) {
		out.Line(terminal.Plain, "note: without --backend-user, the key has the backend rights of the site's backend_account, and not those of %s", s.user)
	}
}

func printShortfalls(out *terminal.Screen, shortfalls []impact.Shortfall) {
	const most = 10
	for _, shortfall := range shortfalls[:min(len(shortfalls), most)] {
		out.Line(terminal.Yellow, "note: these rules would refuse %s that succeeded, in whole or in part: %s", spelling.Count(shortfall.Requests, "request"), shortfall.Why)
	}
	if len(shortfalls) > most {
		out.Line(terminal.Yellow, "note: they would refuse others too; rules impact lists them all")
	}
}
