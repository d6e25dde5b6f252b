package command

import (
	"cmp"
	"fmt"
	"os"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/internal/impact"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

type replay struct {
	logs   logs
	asJSON bool
}

func defineImpact(parent *cobra.Command, host Host) {
	var r replay
	cmd := host.define(parent, &cobra.Command{
		Use:   "impact OLD NEW",
		Short: "Replays the audit log, and says who would lose or gain what by a change",
		Long: `Puts each request in the audit log to the OLD rules and to the NEW, and lists the
differences, the worst first. Either may be a file or a CustomizationDir. For no rules,
OLD may be an empty file or /dev/null.

Losing a reply_field takes that field out of replies. Any other loss refuses requests.

Exits 0 if nobody loses anything, 1 if somebody does, and 2 if it could not tell.`,
		Example: `  postern rules impact webaccess.ini new.ini --log audit.log --log audit-1.log.gz
  postern rules impact /dev/null first.ini --log audit.log --json`,
	}, r.run)
	r.logs.define(cmd)
	jsonFlag(cmd, &r.asJSON)
}

func (r *replay) run(c *call) int {
	if len(r.logs.paths) == 0 {
		return c.misused("%v", errNoLog)
	}
	before, err := openOrNone(c.args[0])
	if err != nil {
		return c.unusable(err)
	}
	after, err := webaccess.Open(c.args[1])
	if err != nil {
		return c.unusable(err)
	}
	defer debug.SetGCPercent(debug.SetGCPercent(40)) // a little time for much less memory, beside a running gateway
	traffic := impact.NewReplay(before, after)
	if err := r.logs.read(c, traffic.Add); err != nil {
		return c.unusable(err)
	}
	changes := traffic.Changes()
	if r.asJSON {
		terminal.JSON(c.out, struct {
			Requests int             `json:"requests"`
			Skipped  int             `json:"skipped_lines"`
			Changes  []impact.Change `json:"changes"`
		}{r.logs.requests, r.logs.skipped, changes})
	} else {
		printChanges(c.out, changes, r.logs.requests)
	}
	if len(changes) > 0 && changes[0].Effect == impact.Loses {
		return exitNo
	}
	return exitOK
}

// openOrNone takes an empty file for no rules. The gateway does not, so NEW may not be one.
func openOrNone(path string) (*webaccess.Source, error) {
	if info, err := os.Stat(path); path == os.DevNull || err == nil && info.Mode().IsRegular() && info.Size() == 0 {
		return nil, nil
	}
	return webaccess.Open(path)
}

func printChanges(out *terminal.Screen, changes []impact.Change, requests int) {
	colours := map[impact.Effect]terminal.Colour{impact.Loses: terminal.Red, impact.Gains: terminal.Green}
	touched := map[impact.Effect]map[string]bool{impact.Loses: {}, impact.Gains: {}}
	rows := make([]terminal.Row, len(changes))
	for i, change := range changes {
		rows[i] = terminal.Row{Colour: colours[change.Effect], Cells: []string{
			string(change.Effect), string(change.Kind), change.Name, strconv.Itoa(change.Requests),
			fmt.Sprintf("%s:%d", change.File, change.Line), who(change.Users),
		}}
		for _, user := range change.Users {
			touched[change.Effect][user.Name] = true
		}
	}
	if len(rows) > 0 {
		out.Table([]string{"EFFECT", "KIND", "NAME", "REQUESTS", "RULE", "WHO"}, rows)
	}
	people := func(effect impact.Effect) string {
		if len(touched[effect]) == 0 {
			return "nobody"
		}
		return counted(len(touched[effect]), "user")
	}
	out.Line(terminal.Plain, "Replayed %s: %s would lose something, %s would gain.", counted(requests, "request"), people(impact.Loses), people(impact.Gains))
}

func who(users []impact.User) string {
	const most = 5
	var names []string
	for _, user := range users[:min(len(users), most)] {
		names = append(names, fmt.Sprintf("%s (%d)", cmp.Or(user.Name, "<unnamed>"), user.Requests))
	}
	if len(users) > most {
		names = append(names, fmt.Sprintf("and %d more", len(users)-most))
	}
	return strings.Join(names, ", ")
}
