package main

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"os"
	_ "unsafe" // for go:linkname

	"github.com/caddyserver/caddy/v2"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"example.com/postern/internal/command"
	"example.com/postern/internal/plain"
	"example.com/postern/internal/terminal"
)

// Caddy exports these commands only inside a wrapper that logs their error as it is: in JSON, behind
// the names of all modules on the way, and into the log's file, if there is one, where nobody
// at the terminal sees it. Should Caddy rename one of them, the program no longer links.

//go:linkname caddyRun github.com/caddyserver/caddy/v2/cmd.cmdRun
func caddyRun(caddycmd.Flags) (int, error)

//go:linkname caddyStart github.com/caddyserver/caddy/v2/cmd.cmdStart
func caddyStart(caddycmd.Flags) (int, error)

//go:linkname caddyStop github.com/caddyserver/caddy/v2/cmd.cmdStop
func caddyStop(caddycmd.Flags) (int, error)

//go:linkname caddyReload github.com/caddyserver/caddy/v2/cmd.cmdReload
func caddyReload(caddycmd.Flags) (int, error)

//go:linkname caddyValidate github.com/caddyserver/caddy/v2/cmd.cmdValidateConfig
func caddyValidate(caddycmd.Flags) (int, error)

//go:linkname caddyAdapt github.com/caddyserver/caddy/v2/cmd.cmdAdaptConfig
func caddyAdapt(caddycmd.Flags) (int, error)

//go:linkname caddyFormat github.com/caddyserver/caddy/v2/cmd.cmdFmt
func caddyFormat(caddycmd.Flags) (int, error)

// A serverCommand is one of Caddy's, with Postern's help and errors.
type serverCommand struct {
	run         caddycmd.CommandFunc
	short, long string
}

const whichFile = "\n\nIt reads the Caddyfile in this folder, or the file that --config names."

var serverCommands = map[string]serverCommand{
	"run": {caddyRun, "Runs the gateway in this window, until Ctrl-C", `Runs the gateway, and prints its log, until Ctrl-C or "postern stop" ends it.` + whichFile + `
--envfile sets environment variables first, from lines such as NAME=value.`},
	"start": {caddyStart, "Starts the gateway in the background", `Starts the gateway in the background. On Windows it ends when this window is closed,
so run it as a service for real use.` + whichFile},
	"stop": {caddyStop, "Stops the running gateway", `Stops the running gateway, once its requests are answered. If the Caddyfile has an
"admin" line, name the file with --config, or that address with --address.`},
	"reload": {caddyReload, "Puts an edited Caddyfile in force, and logs nobody out", `Gives the running gateway an edited Caddyfile. If that has an error, the gateway goes
on as before. A rule file needs no reload: it is in force once it is saved.` + whichFile},
	"validate": {caddyValidate, "Checks a Caddyfile, and the files that it names", `Checks a Caddyfile and the files that it names, and starts nothing. It works beside a
running gateway too. It does not try the ports, the store or the backend.` + whichFile},
	"adapt": {caddyAdapt, "Prints a Caddyfile as JSON", `Prints a Caddyfile as the JSON that Caddy makes of it. It reads no rule file, unless
--validate is given.` + whichFile},
	"fmt": {caddyFormat, "Prints a Caddyfile with even indentation", `Prints the Caddyfile in this folder, or the one at <path>, with even indentation.
With --overwrite, it changes the file itself.`},
}

func (s serverCommand) define(cmd *cobra.Command) {
	cmd.GroupID, cmd.Short, cmd.Long = "server", s.short, s.long
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Name() == "stop" {
			caddy.BufferedLog() // never flushed: all that stop logs is its error, in Go's words
		}
		err := findCaddyfile(cmd, args)
		if err == nil {
			_, err = s.run(caddycmd.Flags{FlagSet: cmd.Flags()}) // the code is 1 with every error
		}
		if err == nil && cmd.Name() == "reload" {
			fmt.Fprintln(cmd.OutOrStdout(), "The settings are in force. Any warnings are in the gateway's log.")
			warnOfRefusedRules(cmd)
		}
		if err != nil && cmd.Name() == "run" && !term.IsTerminal(int(os.Stderr.Fd())) {
			caddy.Log().Error(plain.Message(err.Error())) // of a service, only the log is read
		}
		return err
	}
}

// warnOfRefusedRules follows a reload. If the Caddyfile has not changed, Caddy has loaded nothing,
// and so has not met a broken rule file.
func warnOfRefusedRules(cmd *cobra.Command) {
	flags := caddycmd.Flags{FlagSet: cmd.Flags()}
	address, config := flags.String("address"), cmp.Or(flags.String("config"), "Caddyfile")
	if info, err := os.Stat(config); address == "" && (err != nil || !info.Mode().IsRegular()) {
		return // a pipe can be read only once
	}
	caddy.BufferedLog() // never flushed: the reload has logged its reading of the file
	if address, err := caddycmd.DetermineAdminAPIAddress(address, nil, config, flags.String("adapter")); err == nil {
		host := command.Host{Admin: func(address, method, uri string, body io.Reader) (*http.Response, error) {
			return caddycmd.AdminAPIRequest(address, method, uri, nil, body)
		}}
		command.WarnOfRefusedRules(terminal.New(cmd.ErrOrStderr()), host, address)
	}
}
