package command

import (
	"cmp"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/internal/impact"
	"example.com/postern/internal/review"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

type replay struct {
	logs   logs
	failOn string
	asJSON bool
}

func defineImpact(parent *cobra.Command, host Host) {
	var r replay
	cmd := host.define(parent, &cobra.Command{
		Use:   "impact OLD NEW",
		Short: "Replays the audit log, and says who would lose or gain what by a change",
		Long: `Judges each request in the audit log by the OLD rules and by the NEW, and lists the
differences, the worst first. Either may be a file or a CustomizationDir. If there are
no rules yet, give an empty file as OLD.

A loss of the kind reply_field, reply_part or error_body takes that out of replies, and
masked_field masks a value. Any other loss refuses requests. "may lose" is a write that
holds a field which becomes read-only or masked: the log does not tell whether it changed it.

Exits 0 if nobody loses anything, 1 if somebody does or may, and 2 if it could not tell.
With --fail-on gain it exits 1 for a gain instead, and with --fail-on any for either.`,
		Example: `  postern rules impact webaccess.ini new.ini --log audit.log --fail-on any
  postern rules impact empty.ini first.ini --log logs --json`,
	}, r.run)
	r.logs.define(cmd)
	cmd.Flags().StringVar(&r.failOn, "fail-on", "loss", "exit 1 for this `CHANGE`: loss, gain or any")
	jsonFlag(cmd, &r.asJSON)
}

var failingEffects = map[string][]impact.Effect{"loss": {impact.Loses}, "gain": {impact.Gains}, "any": {impact.Loses, impact.Gains}}

func (r *replay) run(c *call) int {
	if len(r.logs.paths) == 0 {
		return c.misused("%v", errNoLog)
	}
	failing, known := failingEffects[r.failOn]
	if !known {
		return c.misused("--fail-on takes loss, gain or any, not %q", r.failOn)
	}
	before, err := openOrNone(c.args[0])
	if err != nil {
		return c.unusable(err)
	}
	after, err := review.Open(c.args[1])
	if err != nil {
		return c.unusable(err)
	}
	defer debug.SetGCPercent(debug.SetGCPercent(40)) // a little time for much less memory, beside a running gateway
	traffic := impact.NewReplay(before, after)
	if err := r.logs.read(c, traffic.Add); err != nil {
		return c.unusable(err)
	}
	changes, links := traffic.Changes()
	if r.asJSON {
		terminal.JSON(c.out, struct {
			coverage
			Changes []impact.Change `json:"changes"`
			Links   []impact.Change `json:"links"`
		}{r.logs.coverage, changes, links})
	} else {
		printChanges(c.out, changes)
		printSummary(c.out, changes, links, r.logs.Requests)
		c.log.Line(terminal.Plain, "%s", r.logs.period())
	}
	r.logs.printGaps(c.log)
	if slices.ContainsFunc(changes, func(change impact.Change) bool { return slices.Contains(failing, change.Effect) }) {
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

func printChanges(out *terminal.Screen, changes []impact.Change) {
	if len(changes) == 0 {
		return
	}
	colours := map[impact.Effect]terminal.Colour{impact.Loses: terminal.Red, impact.Gains: terminal.Green}
	rows := make([]terminal.Row, len(changes))
	var causes []string
	for i, change := range changes {
		name := change.Name
		if change.Why != "" {
			if !slices.Contains(causes, change.Why) {
				causes = append(causes, change.Why)
			}
			name = strings.TrimSpace(fmt.Sprintf("%s [%d]", name, slices.Index(causes, change.Why)+1))
		}
		rows[i] = terminal.Row{Colour: colours[change.Effect], Cells: []string{
			change.Verb(), string(change.Kind), name, strconv.Itoa(change.Requests),
			strings.TrimSuffix(fmt.Sprintf("%s:%d", change.File, change.Line), ":0"), who(change.Users),
		}}
	}
	out.Table([]string{"EFFECT", "KIND", "NAME", "REQUESTS", "RULE", "WHO"}, rows)
	for i, cause := range causes {
		out.Line(terminal.Plain, "[%d] %s", i+1, cause)
	}
}

func printSummary(out *terminal.Screen, changes, links []impact.Change, requests int) {
	sure := slices.DeleteFunc(slices.Clone(changes), func(change impact.Change) bool { return change.Unsure })
	outcome := func(effect impact.Effect, verb string) string {
		switch surely, possibly := people(sure, effect), people(changes, effect); surely {
		case possibly:
			return surely + " would " + verb
		case nobody:
			return possibly + " may " + verb
		default:
			return fmt.Sprintf("%s may %s (%s surely would)", possibly, verb, surely)
		}
	}
	out.Line(terminal.Plain, "Replayed %s: %s, %s.", spelling.Count(requests, "request"), outcome(impact.Loses, "lose something"), outcome(impact.Gains, "gain"))
	if len(sure) < len(changes) {
		out.Line(terminal.Plain, `Where a row says "may", a write held a read-only or masked field, and the log does not tell whether it changed the value. `+
			"A client that only sends back what it got is still served. To find out, run the new rules with report_only.")
	}
	if len(links) > 0 && links[0].Effect == impact.Loses {
		out.Line(terminal.Plain, "Replies to %s would no longer link to what the new rules refuse; --json lists those links.", people(links, impact.Loses))
	}
}

const nobody = "nobody"

// people counts the users whom the changes of one effect touch.
func people(changes []impact.Change, effect impact.Effect) string {
	touched := map[string]bool{}
	for _, change := range changes {
		for _, user := range change.Users {
			if change.Effect == effect {
				touched[user.Name] = true
			}
		}
	}
	if len(touched) == 0 {
		return nobody
	}
	return spelling.Count(len(touched), "user")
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
