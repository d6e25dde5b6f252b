package main

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"

	"github.com/caddyserver/caddy/v2"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"example.com/postern/internal/plain"
)

var (
	caddyCommands = []string{
		"build-info", "environ", "file-server", "hash-password", "list-modules", "respond", "reverse-proxy", "storage", "trust", "untrust",
	}
	// These download a binary from Caddy's build server, which has no Postern, and put it in this one's place.
	replacingCommands = []string{"upgrade", "add-package", "remove-package"}
)

// rootCommand has the commands that are registered with Caddy. Caddy's own root has no way to
// leave one out, or to change its help and its version.
func rootCommand() *cobra.Command {
	caddy.CustomBinaryName = "postern"
	root := &cobra.Command{
		Use: "postern",
		Long: `Postern is a security gateway for ERP web APIs, built on Caddy. It serves HTTPS,
signs callers in, and applies the rules of a webaccess.ini to each request and reply.`,
		Example: `  postern demo    see it work, with a sample backend
  postern init --backend http://maconomy.internal:8080 --user alice --host erp.example.com
                  check your own server, and write the first files
  postern run     run it, with the Caddyfile in this folder`,
		SilenceUsage:  true,
		SilenceErrors: true,
		Version:       versionText(),
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%s\nSee '%s --help'.", plain.Message(err.Error()), cmd.CommandPath()) //nolint:revive,staticcheck // these are whole sentences
	})
	root.AddGroup(
		&cobra.Group{ID: "postern", Title: "Setting up and managing the gateway:"},
		&cobra.Group{ID: "server", Title: "Running it:"},
		&cobra.Group{ID: "caddy", Title: "Caddy's tools:"},
	)
	root.AddCommand(versionCommand(), manpageCommand())
	for name, registered := range caddycmd.Commands() {
		switch {
		case name == "version":
		case slices.Contains(replacingCommands, name):
			root.AddCommand(withdrawnCommand(name))
		default:
			root.AddCommand(adopt(registered))
		}
	}
	return root
}

var caddyProgram = regexp.MustCompile(`(^|[\s'"])caddy( [a-z])`)

// adopt makes a registered command one of this program's.
func adopt(registered caddycmd.Command) *cobra.Command {
	cmd := &cobra.Command{Use: registered.Name + " " + registered.Usage, Short: registered.Short, Long: registered.Long, GroupID: "postern"}
	if registered.CobraFunc != nil {
		registered.CobraFunc(cmd)
	} else {
		cmd.RunE = caddycmd.WrapCommandFuncForCobra(registered.Func)
		cmd.Flags().AddGoFlagSet(registered.Flags)
	}
	cmd.Long = caddyProgram.ReplaceAllString(cmd.Long, "${1}postern$2")
	if server, ok := serverCommands[registered.Name]; ok {
		server.define(cmd)
	} else if slices.Contains(caddyCommands, registered.Name) {
		cmd.GroupID = "caddy"
	}
	return cmd
}

// withdrawnCommand tells whoever knows the command from Caddy why it is gone.
func withdrawnCommand(name string) *cobra.Command {
	const why = "this command of Caddy's would replace Postern with plain Caddy, so it is not offered. " +
		"To upgrade, install a newer Postern; to add Caddy modules, build with xcaddy"
	return &cobra.Command{
		Use: name, Long: why, Hidden: true, DisableFlagParsing: true,
		RunE: func(*cobra.Command, []string) error { return errors.New(why) },
	}
}

func manpageCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "manpage --directory <path>", Short: "Writes a manual page for each command", Args: cobra.NoArgs}
	dir := cmd.Flags().StringP("directory", "o", "", "the folder to write them to")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *dir == "" {
			return errors.New("--directory is missing; name the folder to write the pages to")
		}
		if err := os.MkdirAll(*dir, 0o755); err != nil {
			return err
		}
		return doc.GenManTree(cmd.Root(), &doc.GenManHeader{Title: "Postern", Section: "8"}, *dir)
	}
	return cmd
}
