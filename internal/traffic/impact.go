package traffic

import (
	"cmp"
	"context"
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
	for _, r := range s.byContainer(period, &answer) {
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

// byContainer returns the requests that reached the rules, and counts them. Taken one container
// at a time, they are replayed several times quicker, since all that they need stays in the
// processor's cache.
func (t *tables) byContainer(period audit.Period, counts *Impact) []replayed {
	const noFacts = 0
	places, placeOf := map[string]int32{}, make([]int32, len(t.requests))
	for i, facts := range t.requests {
		container := ""
		if len(facts.Operations) > 0 {
			container = facts.Operations[0].Container
		}
		if !facts.Empty() {
			places[container] = cmp.Or(places[container], int32(len(places)+1))
			placeOf[i] = places[container]
		}
	}
	next := make([]int32, len(places)+2) // for each place, where its next request goes
	for row := range t.rowsIn(period) {
		next[placeOf[row.request]+1]++
	}
	for place := range len(places) {
		next[place+2] += next[place+1]
	}
	requests := make([]replayed, next[len(places)+1])
	first, last := int64(untimed), int64(untimed)
	for row := range t.rowsIn(period) {
		o, place := &t.outcomes[row.outcome], placeOf[row.request]
		if o.event != audit.Decision || place == noFacts && len(t.replies[row.reply].Panes)+len(t.replies[row.reply].Parts) == 0 {
			continue
		}
		requests[next[place]] = replayed{row.caller, row.request, row.reply, int32(o.format)}
		next[place]++
		if counts.Requests++; o.format == 1 {
			counts.Format1++
		}
		if o.incomplete {
			counts.Incomplete++
		}
		if row.time != untimed {
			first, last = row.time, max(last, row.time)
		}
	}
	counts.From, counts.Until = timeOf(first), timeOf(last)
	return slices.DeleteFunc(requests, func(r replayed) bool { return r.format == 0 }) // the places of other entries
}
