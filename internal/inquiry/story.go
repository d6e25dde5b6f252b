package inquiry

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

type story []string

func (s *story) say(format string, args ...any) { *s = append(*s, fmt.Sprintf(format, args...)) }

// list says nothing of an empty list.
func (s *story) list(label string, names []string) {
	if len(names) > 0 {
		s.say("%s: %s.", label, strings.Join(eachOnce(names), ", "))
	}
}

// Story tells an entry in sentences. They hold the log's text as it is.
func Story(r *audit.Request) []string {
	var s story
	when := "At a time that the log does not give"
	if !r.Time.IsZero() {
		when = "On " + r.Time.Local().Format(time.DateOnly+" at "+time.TimeOnly+" MST")
	}
	who := cmp.Or(r.RoleLogin, r.User, "somebody without a known name")
	if r.Event != audit.Decision {
		s.say("%s, %s %s. %s", when, who, deed(r), r.Detail)
		return []string{strings.TrimSpace(s[0])}
	}
	s.say("%s, %s sent %s to %s, from %s.", when, who, strings.TrimSpace(r.Method+" "+r.Route), cmp.Or(r.Site, "the gateway"), cmp.Or(r.Address, "an unknown address"))
	s.tellCaller(r)
	s.tellRequest(&r.Request)
	s.tellVerdict(r)
	s.tellRule(r)
	if wasServed(r) {
		s.tellReply(r)
	}
	s.tellGaps(r)
	return s
}

// Contents is the part of a request's story that says what was asked for, and what the client got.
func Contents(r *audit.Request) []string {
	var s story
	s.tellRequest(&r.Request)
	if wasServed(r) {
		if r.Verdict != audit.Allowed {
			s.tellVerdict(r)
		}
		s.tellReply(r)
	}
	s.tellGaps(r)
	return s
}

func (s *story) tellGaps(r *audit.Request) {
	if r.Format == 1 {
		s.say("The line is of format 1, which does not record all of a reply, so the log cannot tell what else the client got.")
	}
	if r.Incomplete {
		s.say("The line lacks some names: there were too many, or they may have been part of a value.")
	}
}

func deed(r *audit.Request) string {
	switch {
	case r.Event == audit.SignIn && r.Verdict == audit.Refused:
		return fmt.Sprintf("tried to sign in, and was refused with the reason %s", r.Reason)
	case r.Event == audit.SignIn:
		return "signed in"
	case r.Event == audit.SignOut:
		return "signed out"
	}
	return fmt.Sprintf("had the event %s (%s)", r.Event, r.Verdict)
}

func (s *story) tellCaller(r *audit.Request) {
	if r.Scheme != "" {
		s.say("The kind of sign-in was %s.", r.Scheme)
	}
	s.list("The caller's groups were", r.Groups)
	if r.Scope != "" {
		s.say("The key's scope was %s.", r.Scope)
	}
	if r.Installation != "" {
		s.say("The shortname was %s.", r.Installation)
	}
}

func (s *story) tellRequest(facts *policy.Facts) {
	for _, op := range facts.Operations {
		switch {
		case op.Endpoint == policy.Service:
			s.say("It asked for the service %s.", op.Container)
		case op.Action != "":
			s.say("It asked to run the action %s.", policy.Name(op.Container, op.Pane, op.Action))
		case op.Writes:
			s.say("It asked to write to %s.", op.Container)
		default:
			s.say("It asked to read the %s of %s.", op.Endpoint, op.Container)
		}
	}
	var named, written []string
	for _, field := range facts.Fields {
		switch field.Use {
		case policy.Named:
			named = append(named, field.Name)
		case policy.Written, policy.Changed, policy.Replaced, policy.ReplacedObject:
			written = append(written, field.Name)
		}
	}
	s.list("It named", named)
	s.list("It gave a value to", written)
	for _, obstacle := range facts.Obstacles {
		s.say("A part of it could not be inspected: %s", obstacle.Detail)
	}
}

func (s *story) tellVerdict(r *audit.Request) {
	switch {
	case r.Verdict == audit.Refused && wasServed(r):
		s.say("The reply, of status %d, broke off with the reason %s, after a part of it had gone out.", r.Status, r.Reason)
	case r.Verdict == audit.Refused:
		s.say("It was refused, with status %d and the reason %s.", r.Status, r.Reason)
	case r.Verdict == audit.WouldRefuse:
		s.say("Under report_only it was served, with status %d. The rules would have refused it, with the reason %s.", r.Status, r.Reason)
	case r.Verdict == audit.WouldHide:
		s.say("Under report_only it was served, with status %d. The rules would have taken something out of the reply.", r.Status)
	default:
		s.say("It was allowed, and answered with status %d.", r.Status)
	}
}

func (s *story) tellRule(r *audit.Request) {
	if r.Detail != "" {
		s.say("The gateway noted: %s", r.Detail)
	}
	switch {
	case r.RuleLine == 0:
	case r.Verdict == audit.Allowed:
		s.say("The rule at %s:%d let the request through.", r.RuleFile, r.RuleLine)
	default:
		s.say("The rule at %s:%d decided.", r.RuleFile, r.RuleLine)
	}
	if r.RulesVersion != "" {
		s.say("The rules were those of version %[1]s, which `postern rules show %[1]s` prints.", r.RulesVersion)
	} else if r.RuleFile != "" {
		s.say("The line does not name the version of the rules.")
	}
}

func (s *story) tellReply(r *audit.Request) {
	for _, pane := range r.Reply.Panes {
		if pane.Holds != policy.Values {
			continue
		}
		if listsDeliveredAsHidden(r) {
			pane.Shown, pane.WouldHide, pane.Hidden = slices.Concat(pane.Shown, pane.Hidden), pane.Hidden, nil
		}
		s.say("The reply had fields of %s/%s.", pane.Container, pane.Pane)
		if r.BodyWithheld() {
			s.list("  Withheld with the body", pane.Hidden)
			continue
		}
		s.list("  Delivered", pane.Shown)
		s.list("  Masked", pane.Masked)
		s.list("  Hidden", pane.Hidden)
		s.list("  Delivered, although the rules would have hidden them", pane.WouldHide)
		s.list("  Delivered, although the rules would have masked them", pane.WouldMask)
		var places []string
		for _, line := range slices.Sorted(slices.Values(pane.RuleLines)) {
			places = append(places, fmt.Sprintf("%s:%d", r.RuleFile, line))
		}
		s.list("  By the rules at", places)
	}
	switch {
	case slices.ContainsFunc(r.Reply.Parts, passedUnread):
		s.say("The reply could not be inspected and went out as it came, so the log cannot tell which fields it held.")
	case slices.ContainsFunc(r.Reply.Parts, func(part policy.Part) bool { return part.Removed }):
		s.say("Links or other parts were taken out of the reply.")
	}
}

func passedUnread(part policy.Part) bool {
	return !part.Removed && slices.ContainsFunc(part.Needs, func(facts policy.Facts) bool {
		return slices.ContainsFunc(facts.Obstacles, func(o policy.Obstacle) bool { return o.Reason == refusal.UnreadableReply })
	})
}
