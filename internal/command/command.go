// Package command is Postern's command line. It knows cobra, but not Caddy,
// which it reaches through a [Host].
package command

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/internal/plain"
	"example.com/postern/internal/review"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

// A Host is the program that the commands are part of.
type Host struct {
	// Admin calls the admin API at an address, or at the default one for "". A status of 400
	// or more is an error whose text holds "HTTP <status>: <body>".
	Admin func(address, method, uri string, body io.Reader) (*http.Response, error)
	// Sites returns the sites of a Caddyfile or a JSON configuration. It starts and writes nothing.
	Sites func(configFile string) ([]review.Site, error)
	// AdminAddress returns where the gateway with that configuration has its admin API, or "" for the default.
	AdminAddress func(configFile string) (string, error)
	// Run makes an exit code the process's, and prints nothing.
	Run func(run func(cmd *cobra.Command, args []string) (exitCode int)) func(*cobra.Command, []string) error
}

// The exit codes. A script must be able to tell the answer "no" from no answer.
const (
	exitOK       = 0
	exitNo       = 1
	exitUnusable = 2
)

// A call is one run of a command.
type call struct {
	cmd      *cobra.Command
	args     []string
	out, log *terminal.Screen
}

// define adds a command to parent. The words of cmd.Use after the first are its arguments;
// those in brackets may be left out, and a last one with three dots may be repeated.
func (h Host) define(parent, cmd *cobra.Command, run func(*call) int) *cobra.Command {
	cmd.RunE = h.run(func(c *call) int {
		wanted := strings.Fields(cmd.Use)[1:]
		switch given := len(c.args); {
		case given > len(wanted) && !strings.HasSuffix(cmd.Use, "...]"):
			return c.misused("unexpected argument %q; put a name that has spaces in double quotes%s", c.args[len(wanted)], asIn(cmd))
		case given < len(wanted) && wanted[given][0] != '[':
			return c.misused("%s is missing%s", wanted[given], asIn(cmd))
		}
		return run(c)
	})
	parent.AddCommand(cmd)
	return cmd
}

// asIn ends a message with the command's first example, if it has one.
func asIn(cmd *cobra.Command) string {
	first, _, _ := strings.Cut(strings.TrimSpace(cmd.Example), "\n")
	if first == "" {
		return ""
	}
	return ". For example: " + first
}

// group makes cmd a parent of commands, under which every slip exits as unusable.
func (h Host) group(cmd *cobra.Command, long, example string) {
	cmd.Long, cmd.Example = long, example
	cmd.Args = cobra.ArbitraryArgs
	cmd.FParseErrWhitelist.UnknownFlags = true // a mistyped command matters more than its flags
	h.refuseBadFlags(cmd)
	cmd.RunE = h.run(func(c *call) int {
		var names []string
		for _, sub := range cmd.Commands() {
			names = append(names, sub.Name())
		}
		if len(c.args) == 0 {
			return c.misused("name a command: %s", strings.Join(names, ", "))
		}
		if near := spelling.Nearest(c.args[0], names); near != "" {
			return c.misused("unknown command %q; did you mean %q?", c.args[0], near)
		}
		return c.misused("unknown command %q; the commands are %s", c.args[0], strings.Join(names, ", "))
	})
}

// refuseBadFlags makes a mistyped flag exit as unusable, in cmd and below it.
func (h Host) refuseBadFlags(cmd *cobra.Command) {
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return h.run(func(c *call) int { return c.misused("%v", err) })(cmd, nil)
	})
}

func (h Host) run(run func(*call) int) func(*cobra.Command, []string) error {
	return h.Run(func(cmd *cobra.Command, args []string) int {
		c := &call{cmd, args, terminal.New(cmd.OutOrStdout()), terminal.New(cmd.ErrOrStderr())}
		code := run(c)
		if err := c.out.Err(); err != nil {
			return c.unusable(fmt.Errorf("writing the output: %w", err))
		}
		return code
	})
}

func (c *call) misused(format string, args ...any) int {
	c.report(fmt.Errorf(format, args...))
	c.log.Line(terminal.Plain, "See '%s --help'.", c.cmd.CommandPath())
	return exitUnusable
}

func (c *call) unusable(err error) int {
	c.report(err)
	return exitUnusable
}

func (c *call) report(err error) {
	faults, isFaults := errors.AsType[webaccess.Faults](err)
	if !isFaults {
		c.log.Line(terminal.Red, "error: %s", plain.Message(err.Error()))
	}
	for _, fault := range faults {
		c.log.Line(terminal.Red, "%s", plain.Message(fault.String()))
	}
}

func jsonFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print JSON")
}
