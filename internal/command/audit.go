package command

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/inquiry"
	"example.com/postern/internal/terminal"
)

type auditSearch struct {
	logs                      logs
	question                  inquiry.Question
	events                    []string
	asCSV, semicolons, asJSON bool
}

// Audit makes cmd the command that searches the audit log.
func Audit(cmd *cobra.Command, host Host) {
	cmd.Long = `Lists the audit log's requests and events, the oldest first. It needs no running gateway.
An entry must meet all the flags that are given, and any one value of a flag that is repeated.

With --field, it lists the requests in which that field was delivered or masked, and those
of which the log cannot tell. With --request-id, it tells that request's story in words.

Exits 0, also if nothing is listed; 1 if the log has no request with that id; and 2 if the
log could not be read.`
	cmd.Example = `  postern audit --log audit.log --field basicsalary --since 30d
  postern audit --log audit.log --user alice --since 2030-01-01 --until 2030-03-31 --csv > alice.csv
  postern audit --log audit.log --event changes
  postern audit --log audit.log --request-id 74780fb9-22a3-4530-9f10-ee0cead0f4fa`
	a := auditSearch{logs: logs{reader: audit.Reader{AllEvents: true}}}
	host.refuseBadFlags(cmd)
	cmd.RunE = host.run(a.run)
	a.logs.define(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&a.question.Users, "user", nil, "only what the user with this `NAME` did, in any role, or what was done to them; may be repeated")
	flags.StringArrayVar(&a.question.Containers, "container", nil, "only the requests that reached this `CONTAINER`; may be repeated")
	flags.StringArrayVar(&a.question.Fields, "field", nil, "only the requests that delivered this `FIELD`, such as basicsalary or maconomy:employees/card.basicsalary; may be repeated")
	flags.StringVar(&a.question.RequestID, "request-id", "", "tell the story of the request with this `ID`")
	flags.StringSliceVar(&a.events, "event", nil, "only this `EVENT`, such as decision, sign_in or rules_change, or changes for all changes; may be repeated")
	flags.StringVar((*string)(&a.question.Verdict), "verdict", "", "only the entries with this `VERDICT`: allowed, refused, would_refuse or would_hide")
	flags.StringVar((*string)(&a.question.Reason), "reason", "", "only the entries with this reason `CODE`, such as field_hidden")
	flags.BoolVar(&a.asCSV, "csv", false, "print CSV, for a spreadsheet")
	flags.BoolVar(&a.semicolons, "semicolons", false, "divide the CSV by semicolons, as Excel expects where the decimal mark is a comma")
	jsonFlag(cmd, &a.asJSON)
}

func (a *auditSearch) run(c *call) int {
	// A script's unset variable must not widen the search.
	for _, name := range []string{"user", "container", "field", "request-id", "event", "verdict", "reason"} {
		if flag := c.cmd.Flag(name); flag.Changed && hasEmptyValue(flag) {
			return c.misused("--%s is empty", name)
		}
	}
	switch {
	case len(c.args) > 0:
		return c.misused("unexpected argument %q", c.args[0])
	case len(a.logs.paths) == 0:
		return c.misused("%v", errNoLog)
	case a.asCSV && a.asJSON:
		return c.misused("give --csv or --json, not both")
	case a.semicolons && !a.asCSV:
		return c.misused("--semicolons needs --csv")
	}
	for _, event := range a.events {
		a.question.Events = append(a.question.Events, audit.Event(strings.ToLower(event)))
	}
	search, err := inquiry.New(a.question)
	if err != nil {
		return c.misused("%v", err)
	}
	if err := a.logs.read(c, search.Add); err != nil {
		return c.unusable(err)
	}
	findings, summary := search.Findings(), search.FieldSummary()
	c.out.Buffered(func() { a.print(c.out, findings, summary) })
	if summary != nil {
		printFieldSummary(c.log, summary, &a.logs.coverage)
		if len(a.question.Fields) > 1 {
			c.log.Line(terminal.Yellow, "note: these counts are for all the fields together. To check the spelling of one, or for its own counts, give it alone.")
		}
	} else if len(findings) == 0 {
		c.log.Line(terminal.Plain, "No entry matches.")
		if a.question.RequestID != "" {
			c.log.Line(terminal.Plain, "Give the whole id, and the log of the gateway that answered.")
		}
	}
	c.log.Line(terminal.Plain, "%s", a.logs.period())
	if len(findings) == 0 && a.question.RequestID != "" && summary == nil {
		return exitNo
	}
	return exitOK
}

func (a *auditSearch) print(out *terminal.Screen, findings []inquiry.Finding, summary *inquiry.FieldSummary) {
	switch {
	case a.asJSON:
		printAnswerAsJSON(out, auditAnswer{a.logs.coverage, summary, findings})
	case a.asCSV:
		a.printCSV(out, findings)
	case len(findings) == 0:
	case a.question.RequestID != "":
		for i, finding := range findings {
			if i > 0 {
				out.Line(terminal.Plain, "")
			}
			for _, sentence := range finding.Story {
				out.Line(terminal.Plain, "%s", sentence)
			}
		}
	case summary != nil:
		printFindings(out, findings, "FIELD", func(f *inquiry.Outline) (string, string) { return string(f.Delivery), cmp.Or(f.Fields, f.Why) })
	default:
		printFindings(out, findings, "WHAT", resultAndDeed)
	}
}

func printFindings(out *terminal.Screen, findings []inquiry.Finding, lastHeading string, describe func(*inquiry.Outline) (result, last string)) {
	out.LongTable([]string{"TIME", "USER", "ADDRESS", "REQUEST", "RESULT", lastHeading}, func(yield func(terminal.Row) bool) {
		var cells []string
		for _, f := range findings {
			result, last := describe(f.Outline)
			cells = append(cells[:0], inquiry.ToTheSecond(f.Time), cmp.Or(f.RoleLogin, f.User), f.Address, f.RequestID, result, last)
			if !yield(terminal.Row{Cells: cells}) {
				return
			}
		}
	})
}

func resultAndDeed(f *inquiry.Outline) (result, deed string) {
	if result = string(f.Verdict); f.Reason != "" {
		result += " " + string(f.Reason)
	}
	switch f.Event {
	case audit.Decision:
		return result, f.Method + " " + f.Route + " " + strconv.Itoa(f.Status)
	case audit.RulesChange:
		return result, fmt.Sprintf("%s: %s, version %s", f.Event, f.RuleFile, f.RulesVersion)
	}
	if deed = string(f.Event); f.By != "" {
		deed += " by " + f.By
	}
	if f.Detail != "" {
		deed += ": " + f.Detail
	}
	return result, deed
}

func (a *auditSearch) printCSV(out *terminal.Screen, findings []inquiry.Finding) {
	separator := ','
	if a.semicolons {
		separator = ';'
	}
	heading, rows := inquiry.Spreadsheet(findings, len(a.question.Fields) > 0)
	out.CSV(separator, heading, rows)
}

func printFieldSummary(out *terminal.Screen, s *inquiry.FieldSummary, read *coverage) {
	out.Line(terminal.Plain, "%s", s.Sentence())
	for _, note := range s.Notes(read.Format1, read.Skipped) {
		out.Line(terminal.Yellow, "note: %s", note)
	}
}
