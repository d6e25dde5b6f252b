package caddymodule

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"os"

	"github.com/caddyserver/caddy/v2"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"example.com/postern/internal/command"
)

func init() {
	host := command.Host{Admin: callAdmin, Sites: readSites, AdminAddress: readAdminAddress, Run: runWithExitCode}
	for _, c := range []struct {
		name, short string
		define      func(*cobra.Command, command.Host)
	}{
		{"audit", "Searches Postern's audit log: who did what, and who got a field", command.Audit},
		{"console", "Makes a link that signs somebody in to Postern's console", command.Console},
		{"init", "Checks a Maconomy server, and writes a Caddyfile and rules that fit it", command.Init},
		{"keys", "Creates, lists, rotates and revokes Postern's API keys", command.Keys},
		{"rules", "Checks and explains Postern's rule files, and shows what a change would do", command.Rules},
		{"sessions", "Lists and revokes Postern's sessions", command.Sessions},
		{"store", "Exports, imports and checks Postern's accounts and second factors", command.Store},
		{"users", "Manages Postern's accounts, lockouts and second factors", command.Users},
	} {
		caddycmd.RegisterCommand(caddycmd.Command{Name: c.name, Short: c.short, CobraFunc: func(cmd *cobra.Command) {
			c.define(cmd, host)
			command.RefuseRepeats(cmd)
		}})
	}
}

func callAdmin(address, method, uri string, body io.Reader) (*http.Response, error) {
	return caddycmd.AdminAPIRequest(cmp.Or(address, os.Getenv("CADDY_ADMIN"), caddy.DefaultAdminListen), method, uri, nil, body)
}

// runWithExitCode ends the process with a command's code, and adds nothing to what it has printed.
func runWithExitCode(run func(*cobra.Command, []string) int) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		cmd.SilenceErrors, cmd.SilenceUsage = true, true
		code := run(cmd, args)
		if code == 1 {
			return errors.New("exit status 1") // Caddy's wrapper takes 1 only with an error, which it logs
		}
		return caddycmd.WrapCommandFuncForCobra(func(caddycmd.Flags) (int, error) { return code, nil })(cmd, args)
	}
}
