package inquiry

import (
	"slices"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
)

// Each of these methods looks at one part of an entry. A log in memory holds each part once, so it
// can ask about that once, and pass over most of its entries.

// WantsID looks at a request's id.
func (s *Search) WantsID(id string) bool {
	return s.question.RequestID == "" || strings.EqualFold(s.question.RequestID, id)
}

// WantsCaller looks at the user and the administrator.
func (s *Search) WantsCaller(r *audit.Request) bool {
	names := [...]string{r.User, r.RoleLogin, r.By}
	return len(s.question.Users) == 0 || s.users.get(names, func() bool {
		return slices.ContainsFunc(names[:], func(name string) bool {
			return name != "" && slices.ContainsFunc(s.question.Users, func(user string) bool { return authn.MayMean(user, name) })
		})
	})
}

// WantsOutcome looks at the event, and at how it came out.
func (s *Search) WantsOutcome(r *audit.Request) bool {
	q := &s.question
	isChange := r.Event != audit.Decision && r.Event != audit.SignIn && r.Event != audit.SignOut
	return (len(q.Events) == 0 || slices.Contains(q.Events, r.Event) || isChange && slices.Contains(q.Events, Changes)) &&
		(q.Verdict == "" || q.Verdict == r.Verdict) && (q.Reason == "" || q.Reason == r.Reason) && (q.Detail == "" || q.Detail == r.Detail) &&
		(s.field == nil || r.Event == audit.Decision && wasServed(r))
}

// MayWantFacts looks at what was asked for. If it is false, and [Search.MayWantReply] is too, then an
// entry that is complete and of the present format is neither found nor counted.
func (s *Search) MayWantFacts(r *audit.Request) bool {
	if s.field != nil {
		trace := s.field.requestOf(r)
		return trace.obstacle != "" || trace.names || trace.service
	}
	return s.container == nil || len(r.Request.Operations) == 0 || s.reaches(&policy.Description{Request: r.Request})
}

// MayWantReply looks at what the reply had.
func (s *Search) MayWantReply(r *audit.Request) bool {
	if s.field != nil {
		return s.field.panesOf(r) != paneTrace{} || s.field.partsOf(r) != ""
	}
	return s.container == nil || s.reaches(&policy.Description{Reply: r.Reply})
}
