package traffic

import (
	"context"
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
	var request audit.Request
	for row := range s.rowsIn(period) {
		if s.fill(&request, row); request.Event != audit.Decision || request.Empty() {
			continue
		}
		if answer.Requests%256 == 0 && ctx.Err() != nil {
			return Impact{}, ctx.Err()
		}
		answer.count(&request)
		replay.Add(&request)
	}
	answer.Summary = replay.Summary(MaxChanges)
	return answer, ctx.Err()
}

// count takes the requests from the newest on.
func (i *Impact) count(r *audit.Request) {
	i.Requests++
	if r.Format == 1 {
		i.Format1++
	}
	if r.Incomplete {
		i.Incomplete++
	}
	if !r.Time.IsZero() {
		i.From = r.Time
	}
	if i.Until.IsZero() {
		i.Until = r.Time
	}
}
