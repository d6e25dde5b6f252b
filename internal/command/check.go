package command

import (
	"errors"

	"github.com/spf13/cobra"

	"example.com/postern/internal/plain"
	"example.com/postern/internal/review"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

type check struct {
	backend        backendFlags
	config         configFile
	strict, asJSON bool
}

func defineCheck(parent *cobra.Command, host Host) {
	k := check{config: configFile{host: host}}
	cmd := host.define(parent, &cobra.Command{
		Use:   "check PATH",
		Short: "Reports a rule file's faults, and what is legal but likely wrong",
		Long: `Reads a webaccess.ini or a CustomizationDir, and prints FILE:LINE: message for each
fault and warning. An expectation that does not hold is a fault.

With --config, it also compares the rules with the sites that use them, and warns of sections
without members, of groups that nothing uses, and of patterns for another dialect.

With --backend, it also reads a Maconomy server's specifications, and warns of patterns
that match nothing, of hidden key fields, and of hidden fields that show elsewhere. The
password is read from standard input. Name the server itself: the gateway takes hidden
fields out of specifications.

Exits 0 if the gateway would load the rules, 1 if not, and 2 if it could not check.`,
		Example: `  postern rules check /etc/postern/webaccess.ini
  postern rules check webaccess.ini --config /etc/postern/Caddyfile
  postern rules check webaccess.ini --backend https://maconomy.internal/containers/demo --user alice`,
	}, k.run)
	k.backend.define(cmd)
	cmd.Flags().StringVar(&k.config.path, "config", "", "check against the sites in this Caddyfile or JSON `FILE`")
	cmd.Flags().BoolVar(&k.strict, "strict", false, "exit 1 on warnings too")
	jsonFlag(cmd, &k.asJSON)
}

func (k *check) run(c *call) int {
	server, err := k.backend.server(c)
	if err != nil {
		return c.misused("%v", err)
	}
	if c.cmd.Flags().Changed("config") && k.config.path == "" {
		return c.misused("--config is empty")
	}
	var found review.Findings
	var sites []review.Site
	source, err := review.Open(c.args[0])
	if err == nil && k.config.path != "" {
		if sites, err = k.config.sites(c); err == nil {
			source, err = review.Open(c.args[0], sites...)
		}
	}
	faults, isFaults := errors.AsType[webaccess.Faults](err)
	switch {
	case isFaults:
	case err != nil:
		return c.unusable(err)
	case server == nil:
		found.Warnings = review.Warnings(source, sites)
	default:
		if found, err = k.backend.review(c, server, source, sites); err != nil {
			return c.unusable(err)
		}
	}
	k.print(c, faults, found)
	if len(faults) > 0 || k.strict && len(found.Warnings) > 0 {
		return exitNo
	}
	return exitOK
}

func (k *check) print(c *call, faults webaccess.Faults, found review.Findings) {
	if k.asJSON {
		terminal.JSON(c.out, struct {
			Faults     []finding `json:"faults"`
			Warnings   []finding `json:"warnings"`
			NotChecked []string  `json:"not_checked"`
		}{findings(faults), findings(found.Warnings), found.NotChecked})
		return
	}
	for _, fault := range faults {
		c.out.Line(terminal.Red, "%s", plain.Message(fault.String()))
	}
	for _, warning := range found.Warnings {
		warning.Message = "warning: " + warning.Message
		c.out.Line(terminal.Yellow, "%s", warning)
	}
	for _, gap := range found.NotChecked {
		c.out.Line(terminal.Plain, "not checked: %s", gap)
	}
	if len(faults) == 0 {
		c.out.Line(terminal.Green, "%s: no faults, %s", c.args[0], spelling.Count(len(found.Warnings), "warning"))
	}
}

type finding struct {
	File    string `json:"file"`
	Line    int    `json:"line,omitzero"`
	Message string `json:"message"`
}

func findings(faults webaccess.Faults) []finding {
	list := make([]finding, len(faults))
	for i, fault := range faults {
		list[i] = finding(fault)
	}
	return list
}
