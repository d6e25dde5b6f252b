package traffic

import (
	"cmp"
	"slices"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
)

// A Count is how some requests came out.
type Count struct {
	Requests, Refused int
	// Under report_only: those that would have been refused, and those whose reply would have lost something.
	WouldRefuse, WouldHide int
	Format1                int
}

// Count counts the requests of a period.
func (t *tables) Count(period audit.Period) (count Count) {
	for row := range t.rowsIn(period) {
		count.add(&t.outcomes[row.outcome])
	}
	return count
}

// CountTimed leaves out the requests without a time, which are in every period.
func (t *tables) CountTimed(period audit.Period) (count Count) {
	for row := range t.rowsIn(period) {
		if row.time == untimed {
			break
		}
		count.add(&t.outcomes[row.outcome])
	}
	return count
}

// HasReason reports whether any entry has the reason.
func (t *tables) HasReason(reason refusal.Reason) bool {
	return slices.ContainsFunc(t.outcomes, func(o outcome) bool { return o.reason == reason })
}

func (c *Count) add(o *outcome) {
	if o.event != audit.Decision {
		return
	}
	if c.Requests++; o.format == 1 {
		c.Format1++
	}
	switch o.verdict {
	case audit.Refused:
		c.Refused++
	case audit.WouldRefuse:
		c.WouldRefuse++
	case audit.WouldHide:
		c.WouldHide++
	case audit.Allowed:
	}
}

// A Refusal is the requests that were refused for one cause, or that report_only has let through.
type Refusal struct {
	Cause
	Requests, Users int
	// Of the last of them:
	Last                   time.Time
	RuleFile, RulesVersion string
	RuleLine               int
}

// A Cause has a detail only if a rule has decided. Other details differ from one request to the next.
type Cause struct {
	Verdict audit.Verdict
	Reason  refusal.Reason
	Detail  string
}

// Refusals returns those of a period, the commonest first.
func (t *tables) Refusals(period audit.Period) (refusals []Refusal) {
	type causeAndUser struct {
		place int
		user  string
	}
	places, users := map[Cause]int{}, map[causeAndUser]bool{}
	refused := make(answers, len(t.outcomes))
	for row := range t.rowsIn(period) {
		o := &t.outcomes[row.outcome]
		if !refused.of(row.outcome, func() bool { return o.event == audit.Decision && o.verdict != audit.Allowed }) {
			continue
		}
		cause := Cause{Verdict: o.verdict, Reason: o.reason}
		if o.ruleLine != 0 {
			cause.Detail = o.detail
		}
		place, known := places[cause]
		if !known {
			place, places[cause] = len(refusals), len(refusals)
			refusals = append(refusals, Refusal{Cause: cause, Last: timeOf(row.time), RuleFile: o.ruleFile, RulesVersion: o.rulesVersion, RuleLine: o.ruleLine})
		}
		refusals[place].Requests++
		if user := (causeAndUser{place, t.callers[row.caller].user}); user.user != "" && !users[user] {
			users[user] = true
			refusals[place].Users++
		}
	}
	slices.SortStableFunc(refusals, func(a, b Refusal) int { return cmp.Compare(b.Requests, a.Requests) })
	return refusals
}
