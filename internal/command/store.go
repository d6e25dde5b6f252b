package command

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/atomicfile"
	"example.com/postern/internal/backup"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
)

type storeCommands struct {
	gateway *gateway
	output  string
	options backup.Options
}

// Store adds the commands that export, import and check a store's lasting records to cmd.
func Store(cmd *cobra.Command, host Host) {
	host.group(cmd, `Backs up and restores the accounts and second factors of a running gateway, through
Caddy's admin API. An export is sealed with the gateway's secret, and holds no sessions.`,
		`  postern store export --output postern.backup
  postern store import postern.backup`)
	s := &storeCommands{gateway: newGateway(cmd, host)}
	host.define(cmd, &cobra.Command{
		Use:   "export",
		Short: "Writes the accounts and second factors to one sealed file",
		Long: `Writes the accounts and second factors to one sealed file, which only its owner can read.
A file of that name is replaced only by a whole export. Keep the secret too: nothing else
opens the file.

Exits 0, or 2 if the gateway could not be asked or the file could not be written.`,
		Example: "  postern store export --output postern.backup",
	}, s.export).Flags().StringVar(&s.output, "output", "", "the `FILE` to write")
	flags := host.define(cmd, &cobra.Command{
		Use:   "import FILE",
		Short: "Puts an export's accounts and second factors into the store",
		Long: `Adds the records of FILE that the store lacks, even those that were removed on purpose,
and names each. A record that differs in the store is left as it is, and named too. Nothing
is removed. A file that is damaged, or has another secret, changes nothing.

Exits 0 when done, 1 if the file cannot be used, and 2 if it could not be read or the
gateway could not be asked.`,
		Example: `  postern store import postern.backup --dry-run
  postern store import postern.backup`,
	}, s.importFile).Flags()
	flags.BoolVar(&s.options.Replace, "replace", false, "also replace records that differ, and end their users' sessions")
	flags.BoolVar(&s.options.DryRun, "dry-run", false, "say what would be done, and change nothing")
	host.define(cmd, &cobra.Command{
		Use:   "check FILE",
		Short: "Says what an export holds, and whether it is whole",
		Long: `Says what an export holds, and whether it is whole. That needs no gateway. If one is
running, it is also asked whether its secret opens the file.

Exits 0, 1 if the file is damaged or the gateway cannot open it, and 2 if it could not
be read or the gateway at --address could not be asked.`,
		Example: "  postern store check postern.backup",
	}, s.check)
}

func (s *storeCommands) export(c *call) int {
	if s.output == "" || s.output == "-" {
		return c.misused("--output needs the name of a file")
	}
	reply, err := s.gateway.host.Admin(s.gateway.address, http.MethodGet, admin.StorePath, nil)
	if err != nil {
		return c.unusable(AdminError(err))
	}
	defer reply.Body.Close()
	file, err := backup.Read(reply.Body)
	summary, fault := backup.Inspect(file)
	if err != nil || fault != nil {
		return c.unusable(errors.New("the answer is not a whole export, so nothing was written; check --address, and try again"))
	}
	lost := reply.Header.Get(admin.LostHeader) == "true"
	path := s.output
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target // or else the link would be replaced, and its file go stale
	}
	if err := mayReplace(path, lost || len(summary.Records) == 0); err != nil {
		return c.unusable(err)
	}
	if lost {
		c.log.Line(terminal.Yellow, "warning: the store has lost its records, and this export lacks them; keep the earlier ones")
	}
	if err := atomicfile.Write(path, file); err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = fmt.Errorf("%s: %w", filepath.Dir(pathErr.Path), pathErr.Err) // a temporary file's name tells nobody anything
		}
		return c.unusable(fmt.Errorf("cannot write %s: %w", s.output, err))
	}
	c.out.Line(terminal.Plain, "Exported %s to %s.", holdings(summary), s.output)
	printRuleVersions(c.out, summary)
	return exitOK
}

// mayReplace keeps a slip from overwriting the secret or the database, and a nightly job from
// writing an emptied store over the export that can restore it.
func mayReplace(path string, storeIsEmptied bool) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is a folder, a device, a pipe or a link to no file, and so was not replaced; name a file", path)
	}
	var earlier []byte
	in, err := os.Open(path)
	if err == nil {
		defer in.Close()
		earlier, err = backup.Read(in)
	}
	summary, fault := backup.Inspect(earlier)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s cannot be read, and so was not replaced: %w", path, err)
	case len(earlier) > 0 && !backup.LooksLikeExport(earlier):
		return fmt.Errorf("%s is not an export, and so was not replaced; name another file", path)
	case storeIsEmptied && len(earlier) > 0 && (fault != nil || len(summary.Records) > 0):
		return fmt.Errorf("the store is empty or has lost its records, so %s was not replaced; import it, or name a new file", path)
	}
	return nil
}

// readExport returns a file that is whole, or else the exit code.
func readExport(c *call) ([]byte, backup.Summary, int) {
	in, err := c.open(c.args[0])
	if err != nil {
		return nil, backup.Summary{}, c.unusable(err)
	}
	defer in.Close()
	file, err := backup.Read(in)
	if err != nil {
		return nil, backup.Summary{}, c.unusable(err)
	}
	summary, err := backup.Inspect(file)
	if err != nil {
		c.report(fmt.Errorf("%s: %w", in.name, err))
		return nil, summary, exitNo
	}
	return file, summary, exitOK
}

func (s *storeCommands) send(file []byte, options backup.Options) (backup.Report, error) {
	uri := fmt.Sprintf("%s?replace=%t&dry_run=%t&by=%s", admin.StorePath, options.Replace, options.DryRun, url.QueryEscape(operator()))
	return ask[backup.Report](s.gateway, http.MethodPost, uri, bytes.NewReader(file))
}

func (s *storeCommands) check(c *call) int {
	file, summary, code := readExport(c)
	if code != exitOK {
		return code
	}
	c.out.Line(terminal.Plain, "The file is whole. It was taken at %s, and holds %s.", clockTime(summary.Taken), holdings(summary))
	printRuleVersions(c.out, summary)
	switch _, err := s.send(file, backup.Options{DryRun: true}); {
	case err == nil:
		c.out.Line(terminal.Plain, "The gateway's secret opens it.")
	case declined(err), s.gateway.address != "":
		return c.failed(err)
	default:
		c.log.Line(terminal.Yellow, "note: it is not known whether the gateway's secret opens it: %v", err)
	}
	return exitOK
}

func printRuleVersions(out *terminal.Screen, summary backup.Summary) {
	if summary.RuleVersions > 0 {
		out.Line(terminal.Plain, "It also holds %s of the rules.", spelling.Count(summary.RuleVersions, "version"))
	}
}

// holdings returns, for example, "2 accounts, 1 enrolment".
func holdings(summary backup.Summary) string {
	var parts []string
	for _, table := range slices.Sorted(maps.Keys(summary.Records)) {
		parts = append(parts, spelling.Count(summary.Records[table], table))
	}
	if parts == nil {
		return "no records"
	}
	return strings.Join(parts, ", ")
}
