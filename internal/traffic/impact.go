package traffic

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync/atomic"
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

// Impact gives the answer of `postern rules impact`. It stops with an error if the context ends.
func (l *Log) Impact(ctx context.Context, before, after *webaccess.Source, period audit.Period) (Impact, error) {
	return l.Snapshot(ctx).Impact(ctx, before, after, period)
}

// Impact is as for a [Log].
func (s *Snapshot) Impact(ctx context.Context, before, after *webaccess.Source, period audit.Period) (Impact, error) {
	// Two cores keep the editor quick, and any others are left to the gateway. They begin at opposite
	// ends, since rules treat neighbouring containers alike, and stop where they meet.
	batches := s.batches()
	var taken atomic.Int64
	run := func(r *replayer, in iter.Seq2[int, []int32]) {
		for _, batch := range in {
			if taken.Add(1) > int64(len(batches)) || ctx.Err() != nil {
				return
			}
			r.add(batch)
		}
	}
	first, second := s.newReplayer(before, after, period), s.newReplayer(before, after, period)
	failure := make(chan error, 1)
	go func() {
		defer close(failure)
		defer func() { // net/http does this only for the request's own goroutine
			if cause := recover(); cause != nil {
				failure <- fmt.Errorf("the replay failed: %v", cause)
			}
		}()
		run(second, slices.Backward(batches))
	}()
	run(first, slices.All(batches))
	if err := cmp.Or(<-failure, ctx.Err()); err != nil {
		return Impact{}, err
	}
	answer := Impact{
		Summary: impact.SummaryOfBoth(first.replay, second.replay, MaxChanges), Status: s.Status,
		Requests: first.count + second.count, Format1: first.format1 + second.format1, Incomplete: first.incomplete + second.incomplete,
	}
	if from, until := min(first.from, second.from), max(first.until, second.until); from <= until {
		answer.From, answer.Until = timeOf(from), timeOf(until)
	}
	return answer, ctx.Err()
}

// batches returns the judged rows, container by container in the order of their names. Taken so, they
// are replayed several times quicker, since all that they need stays in the processor's cache.
func (t *tables) batches() (batches [][]int32) {
	const mostRows = 2048
	for _, container := range slices.SortedFunc(slices.Values(t.judged), func(a, b containerRows) int { return cmp.Compare(a.name, b.name) }) {
		batches = slices.AppendSeq(batches, slices.Chunk(container.rows, mostRows))
	}
	return batches
}

// A replayer replays those rows that are in a period, and counts them.
type replayer struct {
	*tables
	period audit.Period
	replay *impact.Replay
	known  []impact.Caller // by the callers' numbers
	batch  []row

	count, format1, incomplete int
	from, until                int64
}

func (t *tables) newReplayer(before, after *webaccess.Source, period audit.Period) *replayer {
	return &replayer{
		tables: t, period: period, replay: impact.NewReplay(before, after), known: make([]impact.Caller, len(t.callers)),
		from: math.MaxInt64, until: untimed,
	}
}

func (r *replayer) add(numbers []int32) {
	// The rows lie far apart. In a loop of its own, the processor fetches many at once.
	r.batch = r.batch[:0]
	for _, number := range numbers {
		r.batch = append(r.batch, r.rows[number])
	}
	var request audit.Request
	for _, row := range r.batch {
		if !r.period.Holds(timeOf(row.time)) {
			continue
		}
		if r.known[row.caller] == (impact.Caller{}) {
			r.fillCaller(&request, row.caller)
			r.known[row.caller] = r.replay.Caller(&request)
		}
		r.fillDescription(&request, row.request, row.reply)
		request.Format = r.outcomes[row.outcome].format
		r.replay.AddFor(r.known[row.caller], &request)
		r.note(row)
	}
}

func (r *replayer) note(replayed row) {
	o := &r.outcomes[replayed.outcome]
	if r.count++; o.format == 1 {
		r.format1++
	}
	if o.incomplete {
		r.incomplete++
	}
	if replayed.time != untimed {
		r.from, r.until = min(r.from, replayed.time), max(r.until, replayed.time)
	}
}
