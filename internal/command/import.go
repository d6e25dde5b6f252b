package command

import (
	"errors"
	"net/http"

	"github.com/spf13/cobra"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/terminal"
	"example.com/postern/internal/userfile"
	"example.com/postern/webaccess"
)

func (u *users) defineImport(parent *cobra.Command, host Host) {
	host.define(parent, &cobra.Command{
		Use:   "import FILE",
		Short: "Reads mail addresses from a CSV file, or accounts from an htpasswd file",
		Long: `Reads FILE, or standard input for "-". If any line is bad, it reports them all and
changes nothing.

A CSV file, as Excel saves it, gives users their mail addresses. Head its columns
"user" and "email"; other columns are ignored. A user who has another address keeps it.

An htpasswd file makes an account for each line of a name and a bcrypt hash. Accounts
that exist are skipped.

Exits 0 when done, 1 if a line is bad, and 2 if the file could not be read or the
gateway could not be asked.`,
		Example: `  postern users import staff.csv
  postern users import /etc/apache2/.htpasswd`,
	}, u.importFile).Flags().BoolVar(&u.replace, "replace", false, "give accounts that exist the file's address, or its password, which ends their sessions")
}

func (u *users) importFile(c *call) int {
	in, err := c.open(c.args[0])
	if err != nil {
		return c.unusable(err)
	}
	defer in.Close()
	summary, err := userfile.Importer{
		Change: u.importOne, Replace: u.replace, ReplaceOption: "--replace",
		Note: func(note string) { c.log.Line(terminal.Yellow, "%s", note) },
	}.Import(in.name, in)
	if summary != "" {
		defer c.out.Line(terminal.Plain, "%s", summary)
	}
	switch _, isFaults := errors.AsType[webaccess.Faults](err); {
	case isFaults:
		c.report(err)
		c.log.Line(terminal.Plain, "Nothing was imported.")
		return exitNo
	case err != nil:
		return c.unusable(err)
	}
	return exitOK
}

func (u *users) importOne(request admin.UserRequest) error {
	err := u.gateway.changeUser(request)
	if statusOf(err) == http.StatusConflict {
		return authn.ErrExists
	}
	return err
}
