package traffic

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/impact"
	"example.com/postern/webaccess"
)

// MaxChanges is how many losses an [Impact] lists, and how many gains. One new include list can
// take away hundreds of thousands of fields.
const MaxChanges = 1000

// An Impact is what a change of the rules would do to the recorded requests.
type Impact struct {
	impact.Summary

	Requests    int       // that were replayed
	From, Until time.Time // the times of the first and the last of them
	// The log cannot tell all about the requests of format 1, nor about those that lack some names.
	Format1, Incomplete int

	// Status says whether the log is still loading, and from when on it is kept.
	Status
}

// Impact gives the answer of `postern rules impact`. It fails only if the context ends.
func (l *Log) Impact(ctx context.Context, before, after *webaccess.Source, period audit.Period) (Impact, error) {
	return l.Snapshot(ctx).Impact(ctx, before, after, period)
}

// Impact is as for a [Log].
func (s *Snapshot) Impact(ctx context.Context, before, after *webaccess.Source, period audit.Period) (Impact, error) {
	answer, replay := Impact{Status: s.Status}, impact.NewReplay(before, after)
	callers := make([]impact.Caller, len(s.callers))
	var request audit.Request
	s.countReplayed(period, &answer)
	for _, r := range slices.Concat(s.byContainer(period)...) {
		if err := ctx.Err(); err != nil {
			return Impact{}, err
		}
		if callers[r.caller] == (impact.Caller{}) {
			s.fillCaller(&request, r.caller)
			callers[r.caller] = replay.Caller(&request)
		}
		s.fillDescription(&request, r.request, r.reply)
		request.Format = int(r.format)
		replay.AddFor(callers[r.caller], &request)
	}
	answer.Summary = replay.Summary(MaxChanges)
	return answer, ctx.Err()
}

// A replayed is what a replay needs of a row.
type replayed struct{ caller, request, reply, format int32 }

// rowsToReplay yields the requests that reached the rules.
func (t *tables) rowsToReplay(period audit.Period) iter.Seq[*row] {
	return func(yield func(*row) bool) {
		for row := range t.rowsIn(period) {
			reply := &t.replies[row.reply]
			reachedRules := !t.requests[row.request].Empty() || len(reply.Panes)+len(reply.Parts) > 0
			if t.outcomes[row.outcome].event == audit.Decision && reachedRules && !yield(row) {
				return
			}
		}
	}
}

func (t *tables) countReplayed(period audit.Period, counts *Impact) {
	first, last := int64(untimed), int64(untimed)
	for row := range t.rowsToReplay(period) {
		outcome := &t.outcomes[row.outcome]
		counts.Requests++
		if outcome.format == 1 {
			counts.Format1++
		}
		if outcome.incomplete {
			counts.Incomplete++
		}
		if row.time != untimed {
			first, last = row.time, max(last, row.time)
		}
	}
	counts.From, counts.Until = timeOf(first), timeOf(last)
}

// byContainer returns the requests to replay, in a list for each container. Taken one container at
// a time, they are replayed several times quicker, since all that they need stays in the
// processor's cache.
func (t *tables) byContainer(period audit.Period) [][]replayed {
	numbers, numberOf := map[string]int32{}, make([]int32, len(t.requests)) // 0 is for no container
	for i, facts := range t.requests {
		if len(facts.Operations) > 0 {
			container := facts.Operations[0].Container
			numbers[container] = cmp.Or(numbers[container], int32(len(numbers)+1))
			numberOf[i] = numbers[container]
		}
	}
	lists := make([][]replayed, len(numbers)+1)
	for row := range t.rowsToReplay(period) {
		list := &lists[numberOf[row.request]]
		*list = append(*list, replayed{row.caller, row.request, row.reply, int32(t.outcomes[row.outcome].format)})
	}
	return lists
}
