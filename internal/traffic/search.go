package traffic

import (
	"iter"

	"example.com/postern/internal/audit"
)

// A Sieve says which entries a search can pass over. Each method is given an entry with only one of
// its parts, and is asked about that part once. Package inquiry has the meaning of each.
type Sieve interface {
	WantsID(string) bool
	WantsCaller(*audit.Request) bool
	WantsOutcome(*audit.Request) bool
	MayWantFacts(*audit.Request) bool
	MayWantReply(*audit.Request) bool
}

// answers remember a yes or a no for each number.
type answers []struct{ known, yes bool }

func (a answers) of(number int32, ask func() bool) bool {
	if !a[number].known {
		a[number].known, a[number].yes = true, ask()
	}
	return a[number].yes
}

// NewestFirst yields those entries of a period that pass the sieve. Each is good until the next,
// and lacks its session and its count of records.
func (t *tables) NewestFirst(period audit.Period, sieve Sieve) iter.Seq[*audit.Request] {
	return func(yield func(*audit.Request) bool) {
		callers, outcomes, vague := make(answers, len(t.callers)), make(answers, len(t.outcomes)), make(answers, len(t.outcomes))
		requests, replies := make(answers, len(t.requests)), make(answers, len(t.replies))
		var r audit.Request
		anyID := sieve.WantsID("")
		for row := range t.rowsIn(period) {
			if !anyID && !sieve.WantsID(t.idOf(row)) ||
				!callers.of(row.caller, func() bool { t.fillCaller(&r, row.caller); return sieve.WantsCaller(&r) }) ||
				!outcomes.of(row.outcome, func() bool { t.fillOutcome(&r, row.outcome); return sieve.WantsOutcome(&r) }) {
				continue
			}
			if !vague.of(row.outcome, func() bool {
				return t.outcomes[row.outcome].incomplete || t.outcomes[row.outcome].format != audit.Format
			}) &&
				!requests.of(row.request, func() bool { t.fillDescription(&r, row.request, row.reply); return sieve.MayWantFacts(&r) }) &&
				!replies.of(row.reply, func() bool { t.fillDescription(&r, row.request, row.reply); return sieve.MayWantReply(&r) }) {
				continue
			}
			t.fill(&r, row)
			if r.RequestID = t.idOf(row); !yield(&r) {
				return
			}
		}
	}
}

func (t *tables) idOf(row *row) string { return string(t.ids[row.idStart:row.idEnd]) }
