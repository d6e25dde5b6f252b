package command

import (
	"errors"

	"github.com/spf13/cobra"

	"example.com/postern/internal/review"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

type check struct {
	strict, asJSON bool
}

func defineCheck(parent *cobra.Command, host Host) {
	var k check
	cmd := host.define(parent, &cobra.Command{
		Use:   "check PATH",
		Short: "Reports a rule file's faults, and what is legal but likely wrong",
		Long: `Reads a webaccess.ini or a CustomizationDir, and prints FILE:LINE: message for each
fault and warning.

Exits 0 if the gateway would load the rules, 1 if not, and 2 if it could not check.`,
		Example: `  postern rules check /etc/postern/webaccess.ini`,
	}, k.run)
	cmd.Flags().BoolVar(&k.strict, "strict", false, "exit 1 on warnings too")
	jsonFlag(cmd, &k.asJSON)
}

func (k *check) run(c *call) int {
	var warnings webaccess.Faults
	source, err := webaccess.Open(c.args[0])
	faults, isFaults := errors.AsType[webaccess.Faults](err)
	switch {
	case isFaults:
	case err != nil:
		return c.unusable(err)
	default:
		warnings = review.Warnings(source)
	}
	k.print(c, faults, warnings)
	if len(faults) > 0 || k.strict && len(warnings) > 0 {
		return exitNo
	}
	return exitOK
}

func (k *check) print(c *call, faults, warnings webaccess.Faults) {
	if k.asJSON {
		terminal.JSON(c.out, struct {
			Faults   []finding `json:"faults"`
			Warnings []finding `json:"warnings"`
		}{findings(faults), findings(warnings)})
		return
	}
	for _, fault := range faults {
		c.out.Line(terminal.Red, "%s", fault)
	}
	for _, warning := range warnings {
		warning.Message = "warning: " + warning.Message
		c.out.Line(terminal.Yellow, "%s", warning)
	}
	if len(faults) == 0 {
		c.out.Line(terminal.Green, "%s: no faults, %s", c.args[0], counted(len(warnings), "warning"))
	}
}

type finding struct {
	File    string `json:"file"`
	Line    int    `json:"line,omitempty"`
	Message string `json:"message"`
}

func findings(faults webaccess.Faults) []finding {
	list := make([]finding, len(faults))
	for i, fault := range faults {
		list[i] = finding(fault)
	}
	return list
}
