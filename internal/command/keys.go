package command

import (
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/terminal"
)

type keyCommands struct {
	gateway *gateway
	request admin.KeyRequest
	asJSON  bool
}

// Keys adds the commands that manage API keys to cmd.
func Keys(cmd *cobra.Command, host Host) {
	host.group(cmd, `Manages the API keys of a running gateway, through Caddy's admin API. A key lets an
integration do what one [scope NAME] of the rules includes, and nothing else.`,
		`  postern keys create powerbi --scope reports
  postern keys revoke powerbi`)
	k := &keyCommands{gateway: newGateway(cmd, host)}
	create := host.define(cmd, &cobra.Command{
		Use:   "create NAME",
		Short: "Makes a key, and prints it once",
		Long: `Makes a key, and prints it and nothing else on standard output. It cannot be shown again.
Clients send it as "Authorization: Bearer KEY", or as the password of the user NAME.` + changeExitCodes,
		Example: `  postern keys create powerbi --scope reports --from 192.0.2.0/24
  postern keys create payroll-export --scope pay --group hr --backend-user export < password.txt`,
	}, k.create)
	flags := create.Flags()
	flags.StringVar(&k.request.Scope, "scope", "", "the `SCOPE` of the rules that says what the key may do")
	flags.StringSliceVar(&k.request.Groups, "group", nil, "a `GROUP` whose rules hold for the key; may be repeated")
	flags.StringVar(&k.request.Expires, "expires", "", "the `TIME` after which the key ends, such as 12h, or its date (default "+admin.DefaultExpiry+")")
	flags.StringSliceVar(&k.request.From, "from", nil, "an address or a network (`CIDR`) that the key may come from; may be repeated")
	flags.StringVar(&k.request.Site, "site", "", "the `HOST` at which the key is good, with a port or a path if sites share it; needed only with several sites")

	flags = host.define(cmd, &cobra.Command{
		Use:   "rotate NAME",
		Short: "Prints a new key, and leaves the old one good for a while",
		Long: `Makes a new key with the same settings, and prints it and nothing else on standard output.
The old key and its sessions end when --grace is over.` + changeExitCodes,
		Example: `  postern keys rotate powerbi --grace 7d
  postern keys rotate powerbi --grace 0`,
	}, k.rotate).Flags()
	flags.StringVar(&k.request.Grace, "grace", admin.DefaultGrace, "the `TIME` for which the old key stays good")
	flags.StringVar(&k.request.Expires, "expires", "", "the `TIME` after which the new key ends, or its date (default: as long as the old one had)")

	set := host.define(cmd, &cobra.Command{
		Use:   "set NAME",
		Short: "Changes a key's backend user, or that user's password",
		Long: `Changes who a key is at the backend. The password is read from standard input. The key
itself stays the same.` + changeExitCodes,
		Example: "  postern keys set powerbi --backend-user reports < password.txt",
	}, k.set)
	for _, cmd := range []*cobra.Command{create, set} {
		cmd.Flags().StringVar(&k.request.BackendUser, "backend-user", "", "the `USER` that the key is at the backend; the password is read from standard input")
	}

	host.define(cmd, &cobra.Command{
		Use:     "revoke NAME",
		Short:   "Ends a key and its sessions",
		Long:    "Ends a key, the old key of a rotation, and their sessions, on every node within a second." + changeExitCodes,
		Example: "  postern keys revoke powerbi",
	}, func(c *call) int { return k.apply(c, admin.RevokeKey, nil) })
	jsonFlag(host.define(cmd, &cobra.Command{
		Use:   "list",
		Short: "Lists the keys, with their scope, expiry and last use",
		Long: `Lists the keys, with those that have expired or been revoked.

Exits 0, or 2 if the gateway could not be asked.`,
		Example: "  postern keys list --json",
	}, k.list), &k.asJSON)
}

func (k *keyCommands) create(c *call) int {
	if !c.cmd.Flags().Changed("scope") {
		return c.misused("--scope is missing: a key may do only what a [scope NAME] of the rules includes")
	}
	return k.apply(c, admin.CreateKey, func() error {
		_, err := k.request.Key()
		return err
	})
}

func (k *keyCommands) rotate(c *call) int {
	return k.apply(c, admin.RotateKey, func() error {
		_, _, err := k.request.Times()
		return err
	})
}

func (k *keyCommands) set(c *call) int {
	if !c.cmd.Flags().Changed("backend-user") {
		return c.misused("--backend-user is missing")
	}
	return k.apply(c, admin.SetKey, nil)
}

// emptyFlag finds a flag to which a script has given an unset variable. An empty --from must not
// make a key that works from anywhere.
func emptyFlag(cmd *cobra.Command) string {
	for _, name := range []string{"scope", "group", "expires", "from", "site", "backend-user", "grace"} {
		if flag := cmd.Flag(name); flag != nil && flag.Changed && hasEmptyValue(flag) {
			return name
		}
	}
	return ""
}

// apply checks the arguments before it asks for a password, and then asks the gateway.
func (k *keyCommands) apply(c *call, action admin.KeyAction, check func() error) int {
	request := &k.request
	request.Action, request.Name, request.By = action, strings.TrimPrefix(c.args[0], apikey.UserPrefix), operator()
	if name := emptyFlag(c.cmd); name != "" {
		return c.misused("--%s is empty", name)
	}
	err := apikey.CheckName(request.Name)
	if err == nil && check != nil {
		err = check()
	}
	if err != nil {
		return c.misused("%v", err)
	}
	if request.BackendUser != "" {
		if request.BackendPassword, err = c.password("The backend user's password: "); err != nil {
			return c.unusable(err)
		}
	}
	done, err := post[admin.KeyAnswer](k.gateway, admin.KeysPath, *request)
	if err != nil {
		return c.failed(err)
	}
	printKeyChange(c, action, &done)
	return exitOK
}

func printKeyChange(c *call, action admin.KeyAction, done *admin.KeyAnswer) {
	switch action {
	case admin.RevokeKey:
		c.out.Line(terminal.Plain, "Revoked %s.", done.Name)
	case admin.SetKey:
		c.out.Line(terminal.Plain, "Changed %s.", done.Name)
	default:
		c.out.Line(terminal.Plain, "%s", done.Text)
		c.log.Line(terminal.Plain, "This is the only time that the key is shown. It expires on %s.", clockTime(done.Expires))
	}
	switch {
	case action != admin.RotateKey:
	case done.OldUntil.IsZero():
		c.log.Line(terminal.Plain, "The old key no longer works.")
	default:
		c.log.Line(terminal.Plain, "The old key works until %s.", clockTime(done.OldUntil))
	}
	for _, warning := range done.Warnings {
		c.log.Line(terminal.Yellow, "warning: %s", warning)
	}
}

func (k *keyCommands) list(c *call) int {
	keys, err := ask[[]apikey.Listing](k.gateway, http.MethodGet, admin.KeysPath, nil)
	switch {
	case err != nil:
		return c.unusable(err)
	case k.asJSON:
		terminal.JSON(c.out, keys)
	case len(keys) == 0:
		c.out.Line(terminal.Plain, "No keys.")
	default:
		rows := make([]terminal.Row, len(keys))
		for i := range keys {
			rows[i] = keyRow(&keys[i])
		}
		c.out.Table([]string{"NAME", "STATE", "SCOPE", "GROUPS", "SITE", "FROM", "BACKEND USER", "EXPIRES", "LAST USE", "OLD KEY UNTIL"}, rows)
	}
	return exitOK
}

func keyRow(key *apikey.Listing) (row terminal.Row) {
	networks := make([]string, len(key.From))
	for i, network := range key.From {
		networks[i] = network.String()
	}
	state := key.State(time.Now())
	if state != apikey.Active {
		row.Colour = terminal.Red
	}
	row.Cells = []string{
		key.Name, state, key.Scope, strings.Join(key.Groups, ","), key.Site, strings.Join(networks, ","), key.BackendUser,
		clockTime(key.Expires), clockTime(key.At), clockTime(key.OldUntil),
	}
	return row
}
