package command

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

func (u *users) defineImport(parent *cobra.Command, host Host) {
	host.define(parent, &cobra.Command{
		Use:   "import FILE",
		Short: "Makes accounts from a bcrypt htpasswd file",
		Long: `Makes an account for each name:hash line of FILE, or of standard input for "-". If any
line is bad, it reports them all and changes nothing. Accounts that exist are skipped.

Exits 0 when done, 1 if a line is bad, and 2 if the file could not be read or the
gateway could not be asked.`,
		Example: "  postern users import /etc/apache2/.htpasswd",
	}, u.importFile).Flags().BoolVar(&u.replace, "replace", false, "give accounts that exist the file's password, and end their sessions")
}

func (u *users) importFile(c *call) int {
	in, err := c.open(c.args[0])
	if err != nil {
		return c.unusable(err)
	}
	defer in.Close()
	accounts, err := readHtpasswd(in.name, in)
	if _, isFaults := errors.AsType[webaccess.Faults](err); isFaults {
		c.report(err)
		c.log.Line(terminal.Plain, "Nothing was imported.")
		return exitNo
	} else if err != nil {
		return c.unusable(err)
	}

	var added, replaced, skipped int
	defer func() { c.out.Line(terminal.Plain, "Added %d, replaced %d, skipped %d.", added, replaced, skipped) }()
	for _, a := range accounts {
		request := admin.UserRequest{Action: admin.Add, Name: a.name, Change: authn.Change{Bcrypt: a.hash}}
		tally, err := &added, u.gateway.changeUser(request)
		switch exists := statusOf(err) == http.StatusConflict; {
		case exists && u.replace:
			request.Action = admin.Set
			tally, err = &replaced, u.gateway.changeUser(request)
		case exists:
			tally, err = &skipped, nil
			c.log.Line(terminal.Yellow, "%s:%d: skipped %s, whose account exists; --replace sets its password", in.name, a.line, a.name)
		}
		if err != nil {
			return c.unusable(fmt.Errorf("stopped at %s:%d: %w", in.name, a.line, err))
		}
		*tally++
	}
	return exitOK
}
