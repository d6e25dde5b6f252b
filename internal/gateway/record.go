package gateway

import (
	"cmp"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
)

// note keeps an event for the log. It is written with the decision, when the request's id
// and session are known.
func (x *exchange) note(event audit.Event, user string, err error) {
	entry := audit.Entry{Event: event, User: user, Verdict: audit.Allowed}
	if err != nil {
		describe(&entry, audit.Refused, refusal.From(err))
	}
	x.events = append(x.events, entry)
}

// record reports the request's events and its decision.
func (x *exchange) record(refused *refusal.Refusal) {
	decision := &x.decision
	decision.Event, decision.Verdict, decision.Status = audit.Decision, audit.Allowed, x.status
	if x.scene.Policy != nil {
		report := x.scene.Policy.Close()
		decision.Operations, decision.Named, decision.Replied = report.Operations, report.Named, report.Replied
		decision.RuleFile, decision.RuleLine = report.Rule.File, report.Rule.Line
		if report.Hiding != nil {
			describe(decision, audit.WouldHide, report.Hiding)
		}
		if report.Finding != nil {
			describe(decision, audit.WouldRefuse, report.Finding)
		}
	}
	if refused != nil {
		describe(decision, audit.Refused, refused)
	}
	for i := range x.events {
		x.observe(&x.events[i])
	}
	x.observe(decision)
}

func (x *exchange) observe(entry *audit.Entry) {
	entry.User = refusal.Clip(cmp.Or(entry.User, x.userName()))
	entry.Groups, entry.Scheme, entry.Session = x.caller.groups, string(x.caller.Scheme), x.caller.session.ID
	entry.Address, entry.Site, entry.Installation = x.server.ClientIP(), refusal.Clip(x.site()), x.target.Installation
	entry.Method, entry.Route = x.r.Method, x.target.Label
	entry.RequestID = refusal.Clip(x.Dialect.RequestID(x.w.Header()))
	x.Observe(entry)
}

func describe(entry *audit.Entry, verdict audit.Verdict, refused *refusal.Refusal) {
	entry.Verdict, entry.Reason, entry.Detail = verdict, refused.Reason, refused.Error()
	entry.RuleFile, entry.RuleLine = refused.Rule.File, refused.Rule.Line
}
