package command

import (
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/plain"
	"example.com/postern/internal/terminal"
)

func defineHistory(parent *cobra.Command, host Host) {
	var lister, shower *gateway
	var asJSON bool
	list := host.define(parent, &cobra.Command{
		Use:   "history",
		Short: "Lists the versions of the rules that have been in force",
		Long: `Lists the last 100 versions of the rules that came into force, the newest first. It asks a
running gateway, through Caddy's admin API. "rules show" prints one of them. BY is who saved
a version in the console, and "-" for one that was saved by other means.

Exits 0, or 2 if the gateway could not be asked.`,
		Example: "  postern rules history",
	}, func(c *call) int { return listVersions(c, lister, asJSON) })
	jsonFlag(list, &asJSON)
	show := host.define(parent, &cobra.Command{
		Use:   "show VERSION",
		Short: "Prints a version of the rules, byte for byte",
		Long: `Prints a rule file as it was saved. VERSION is one from "rules history" or from the audit
log; its first four characters may be enough. To roll back, put the output in the rule
file's place.

Exits 0, 1 if no such version is kept, and 2 if the gateway could not be asked.`,
		Example: "  postern rules show 3f9a1c07be52 > old.ini && mv old.ini webaccess.ini",
	}, func(c *call) int { return showVersion(c, shower) })
	lister, shower = newGateway(list, host), newGateway(show, host)
}

func listVersions(c *call, g *gateway, asJSON bool) int {
	versions, err := ask[[]admin.RuleVersion](g, http.MethodGet, admin.RulesPath, nil)
	switch {
	case err != nil:
		return c.unusable(err)
	case asJSON:
		terminal.JSON(c.out, versions)
	case len(versions) == 0:
		c.out.Line(terminal.Plain, "No rules have been in force.")
	default:
		rows := make([]terminal.Row, len(versions))
		for i, v := range versions {
			rows[i].Cells = []string{v.Version, v.Since.Local().Format(time.DateTime), yesOrNo(v.InForce), strconv.Itoa(v.Bytes), v.File, v.By}
		}
		c.out.Table([]string{"VERSION", "SINCE", "IN FORCE", "BYTES", "FILE", "BY"}, rows)
	}
	WarnOfRefusedRules(c.log, g.host, g.address)
	return exitOK
}

// WarnOfRefusedRules says so if the gateway at an address does not use its rule files as they are
// on disk. It says nothing if the gateway cannot be asked.
func WarnOfRefusedRules(log *terminal.Screen, host Host, address string) {
	faults, _ := ask[[]string](&gateway{host, address}, http.MethodGet, admin.RuleFaultsPath, nil)
	if len(faults) > 0 {
		log.Line(terminal.Yellow, "warning: the rules on disk are not in force. The last good ones stay, but the gateway will not start again until this is mended:")
	}
	for _, fault := range faults {
		log.Line(terminal.Yellow, "%s", plain.Message(fault))
	}
}

func showVersion(c *call, g *gateway) int {
	text, err := ask[admin.RuleText](g, http.MethodGet, admin.RulesPath+"?version="+url.QueryEscape(c.args[0]), nil)
	if err != nil {
		return c.failed(err)
	}
	c.out.File(text.Content)
	return exitOK
}
