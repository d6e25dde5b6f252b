package policy

import (
	"slices"

	"example.com/postern/internal/refusal"
)

// What a [Report] holds at the most, so that its line in the log has a bound.
const (
	maxLoggedFields      = 4096
	maxLoggedReplyFields = 16384
)

// A Description is all that the rules are asked about one request and its reply.
type Description struct {
	Request Facts
	Reply   Reply
	// Incomplete says that names were left out: there were too many, one was too long, or it
	// may have been part of a value.
	Incomplete bool
}

// Empty reports whether no rule could have a say.
func (d *Description) Empty() bool {
	return d.Request.Empty() && len(d.Reply.Panes)+len(d.Reply.Parts) == 0
}

// A Report is what the log is told of one request. It holds names, never values.
type Report struct {
	Description
	Rule refusal.Rule // the line that allowed the request's last operation

	// Under report_only: why the request or its whole reply would have been refused, and the
	// first thing that would have been taken out of the reply.
	WouldRefuse, WouldHide *refusal.Refusal
}

// Origin returns the path and the version of the rule file that judges the request.
func (p *Policy) Origin() (path, version string) { return p.reported.user.Origin() }

// Close ends the policy's work and returns its report. It is told whether the client got the
// reply's body.
func (p *Policy) Close(delivered bool) Report {
	for _, pane := range p.panes.all {
		pane.remember()
	}
	if !p.Recording() {
		return Report{}
	}
	report := Report{Description: Description{p.request, p.reply(delivered), p.incomplete}, WouldRefuse: p.finding}
	if ops := p.request.Operations; len(ops) > 0 {
		_, last := decideOperation(p.reported.request, ops[len(ops)-1])
		report.Rule = refusal.Rule{File: last.File, Line: last.Line}
	}
	if p.mode.ReportOnly {
		report.predict(p.reported)
	}
	report.makeLoggable()
	return report
}

func (p *Policy) reply(delivered bool) Reply {
	reply, room := Reply{Parts: p.parts.parts}, maxLoggedReplyFields
	for _, pane := range p.panes.all {
		fields, complete := pane.describe(delivered, room)
		p.incomplete = p.incomplete || !complete
		if count := len(fields.Shown) + len(fields.Masked) + len(fields.Hidden); count > 0 {
			reply.Panes, room = append(reply.Panes, fields), room-count
		}
	}
	return reply
}

// predict marks what the rules would have taken out of the reply, as a replay would find it.
func (r *Report) predict(rights Rights) {
	removals, whole := rights.DecideReply(&r.Reply)
	for _, removal := range removals {
		if !r.Reply.mark(removal) && !whole {
			continue
		}
		switch {
		case whole && r.WouldRefuse == nil:
			r.WouldRefuse = removal.Refusal()
		case !whole && r.WouldHide == nil && removal.Kind != Link:
			r.WouldHide = removal.Refusal()
		}
	}
}

// mark notes what a removal would do, and reports whether a scope has not done that already.
func (r *Reply) mark(removal Removal) bool {
	at := removal.Place
	if at.Pane < 0 {
		part := &r.Parts[at.Index]
		part.WouldRemove = !part.Removed
		return part.WouldRemove
	}
	switch pane, masks := &r.Panes[at.Pane], removal.Kind == MaskedField; {
	case at.Index < len(pane.Shown) && masks:
		pane.WouldMask = append(pane.WouldMask, pane.Shown[at.Index])
	case at.Index < len(pane.Shown):
		pane.WouldHide = append(pane.WouldHide, pane.Shown[at.Index])
	case at.Index < len(pane.Shown)+len(pane.Masked) && !masks:
		pane.WouldHide = append(pane.WouldHide, pane.Masked[at.Index-len(pane.Shown)])
	default:
		return false
	}
	r.Panes[at.Pane].addRuleLine(removal.Line)
	return true
}

// makeLoggable leaves out the names that a log may not keep. Parts share their facts with other
// requests, so it changes copies.
func (r *Report) makeLoggable() {
	r.Request = r.loggable(r.Request)
	for i := range r.Reply.Parts {
		part := &r.Reply.Parts[i]
		for _, list := range [...]*[]Facts{&part.Needs, &part.OneOf} {
			if slices.ContainsFunc(*list, Facts.hasUnloggable) {
				*list = slices.Clone(*list)
				for n, facts := range *list {
					(*list)[n] = r.loggable(facts)
				}
			}
		}
	}
}

func (r *Report) loggable(facts Facts) Facts {
	kept := Facts{Operations: facts.Operations, Fields: facts.Fields, Obstacles: facts.Obstacles}
	if facts.hasUnloggable() {
		r.Incomplete = true
		kept.Operations = slices.DeleteFunc(slices.Clone(facts.Operations), Operation.isUnloggable)
		kept.Fields = slices.DeleteFunc(slices.Clone(facts.Fields), Field.isUnloggable)
		kept.Fields = kept.Fields[:min(len(kept.Fields), maxLoggedFields)]
	}
	return kept
}

// forgetUnloggedFields lets go of the names that no report will have. A request can hold
// megabytes of them, which would otherwise stay until the backend has answered.
func (p *Policy) forgetUnloggedFields() {
	if fields := p.request.Fields; len(fields) > maxLoggedFields {
		fields = slices.DeleteFunc(slices.Clone(fields), Field.isUnloggable)
		p.request.Fields, p.request.index = slices.Clone(fields[:min(len(fields), maxLoggedFields)]), nil
		p.incomplete = true
	}
}

func (f Facts) hasUnloggable() bool {
	return len(f.Fields) > maxLoggedFields || slices.ContainsFunc(f.Fields, Field.isUnloggable) || slices.ContainsFunc(f.Operations, Operation.isUnloggable)
}

func (f Field) isUnloggable() bool {
	container, _, path := splitName(f.Name)
	return f.InValue || refusal.Clip(path) != path || len(container) > maxContainerLength
}

const maxContainerLength = 1024

func (op Operation) isUnloggable() bool { return len(op.Container)+len(op.Action) > maxContainerLength }
