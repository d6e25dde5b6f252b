package command

import "github.com/spf13/cobra"

// Rules adds the commands that read rule files to cmd.
func Rules(cmd *cobra.Command, host Host) {
	host.group(cmd, `Checks and explains rule files, and shows what a change would do. Only "history" and
"show" need a running gateway. "who" lists API keys too if one is running.`,
		`  postern rules check webaccess.ini
  postern rules explain webaccess.ini data maconomy:payroll
  postern rules impact webaccess.ini new.ini --log audit.log`)
	defineCheck(cmd, host)
	defineExplain(cmd, host)
	defineHistory(cmd, host)
	defineImpact(cmd, host)
	defineSuggest(cmd, host)
	defineWho(cmd, host)
}
