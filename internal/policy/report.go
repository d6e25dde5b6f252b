package policy

import (
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// A Report is what one request asked of the rules. It holds names, never values.
type Report struct {
	Operations []Operation
	Named      []string // fields that the request used, by their full names
	Replied    []Fields // fields that the backend's reply held
	Rule       webaccess.Verdict

	// Under report_only: what would have been refused, and the first field to be taken out.
	Finding, Hiding *refusal.Refusal
}

// Fields are the names in one pane's records.
type Fields struct {
	Container string   `json:"container"`
	Pane      string   `json:"pane"`
	Shown     []string `json:"shown,omitempty"`
	Hidden    []string `json:"hidden,omitempty"`
}

// Close ends the policy's work and returns its report.
func (p *Policy) Close() Report {
	report := Report{Operations: p.operations, Named: p.named, Rule: p.last.Verdict, Finding: p.finding}
	for _, pane := range p.panes {
		pane.remember()
		if !p.mode.KeepFields && !p.mode.ReportOnly {
			continue
		}
		fields := pane.replied()
		if len(fields.Shown)+len(fields.Hidden) > 0 {
			report.Replied = append(report.Replied, fields)
		}
		if p.mode.ReportOnly && report.Hiding == nil && len(fields.Hidden) > 0 {
			report.Hiding = p.field(fields.Container, fields.Pane, Fold(fields.Hidden[0])).refusal()
		}
	}
	return report
}

func (p *Pane) replied() Fields {
	fields := Fields{Container: p.key.container, Pane: p.key.pane, Shown: make([]string, 0, len(p.fields))}
	for i, field := range p.fields {
		switch {
		case !p.seen[i]:
		case field.hidden:
			fields.Hidden = append(fields.Hidden, field.name)
		default:
			fields.Shown = append(fields.Shown, field.name)
		}
	}
	return fields
}
