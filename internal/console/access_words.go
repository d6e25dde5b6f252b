package console

import (
	"path/filepath"
	"strings"

	"example.com/postern/internal/audience"
	"example.com/postern/internal/webui"
	"example.com/postern/webaccess"
)

// This file puts the gateway's verdicts into words.

// A verdictWord is a verdict in a word or two.
type verdictWord struct {
	Text  string
	Tone  string // its class
	Rule  string // the address of the line that decides; "" if none does
	Cause string // what `rules explain` says
}

func (v *accessView) wordFor(text, tone string, verdict audience.Verdict) verdictWord {
	word := verdictWord{Text: text, Tone: tone}
	if verdict.Line != 0 {
		word.Rule = verdictURL(verdict.File, v.version, verdict.Line)
	}
	return word
}

// A gridCell is what one column gets of a container.
type gridCell struct {
	Now   cellSummary
	Would *cellSummary // without report_only
	Same  bool         // as everybody gets
}

type cellSummary struct {
	Words  []verdictWord
	Limits []string
}

func (v *accessView) summaryOf(cell *audience.Cell) (summary cellSummary) {
	add := func(text, tone string, verdict audience.Verdict) {
		if verdict.Allowed && verdict.Pattern == "" {
			verdict.Line = 0 // no line says anything of this container
		}
		summary.Words = append(summary.Words, v.wordFor(text, tone, verdict))
	}
	switch {
	case cell.Filter.Allowed && cell.Data.Allowed:
		add("read", "good", cell.Data)
	case cell.Filter.Allowed:
		add("search only", "warn", cell.Data)
	case cell.Data.Allowed:
		add("record only", "warn", cell.Filter)
	default:
		add("closed", "off", cell.Data)
	}
	if cell.Write.Allowed {
		add("write", "info", cell.Write)
	} else if cell.Data.Allowed {
		add("no write", "off", cell.Write)
	}
	for _, limit := range []struct {
		count int
		text  string
	}{{cell.Hidden, "hidden"}, {cell.Masked, "masked"}, {cell.ReadOnly, "read-only"}, {cell.Uneven, "partly hidden"}} {
		if limit.count > 0 {
			summary.Limits = append(summary.Limits, webui.Number(limit.count)+" "+limit.text)
		}
	}
	if cell.RefusedActions > 0 {
		summary.Limits = append(summary.Limits, webui.Count(cell.RefusedActions, "action")+" refused")
	}
	if cell.OwnRecord {
		summary.Limits = append(summary.Limits, "own record shown")
	}
	return summary
}

// A verdictRow is what each column gets of one name.
type verdictRow struct {
	Title, Detail string
	Cells         []verdictCell
}

type verdictCell struct {
	Now   verdictWord
	Would *verdictWord // without report_only
	Same  bool         // as everybody gets
	Hide  string       // the address of an edit that hides the field

	ruled audience.Verdict // by all the rules, enforced or not
}

func (v *accessView) verdictRow(title string, list webaccess.List, container, member string) verdictRow {
	row := verdictRow{Title: title}
	for i, outcome := range v.grid.Verdicts(list, container, member) {
		cell := verdictCell{Now: v.explained(list, outcome.Now), ruled: outcome.Now}
		if outcome.Would != nil {
			cell.Would, cell.ruled = new(v.explained(list, *outcome.Would)), *outcome.Would
		}
		cell.Same = i > 0 && v.Person == nil && cell.Now.Text == row.Cells[0].Now.Text && cell.ruled.Access == row.Cells[0].ruled.Access
		row.Cells = append(row.Cells, cell)
	}
	return row
}

func (v *accessView) explained(list webaccess.List, verdict audience.Verdict) verdictWord {
	text, tone := string(verdict.Access), "warn"
	switch isField := list == webaccess.Field; {
	case verdict.Access == audience.Allowed && isField:
		text, tone = "shown", "good"
	case verdict.Access == audience.Allowed:
		tone = "good"
	case verdict.Access == audience.ReadOnly:
		tone = "info"
	case verdict.Access != audience.Denied:
		text = strings.TrimSuffix(text, ", by /environment")
	case verdict.Closed():
		text, tone = "closed", "off"
	case isField:
		text, tone = "hidden", "bad"
	default:
		text, tone = "refused", "bad"
	}
	word := v.wordFor(text, tone, verdict)
	if !verdict.Allowed || verdict.Pattern != "" {
		verdict.File = filepath.Base(verdict.File)
		word.Cause = verdict.String()
	}
	return word
}
