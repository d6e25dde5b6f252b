package traffic

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/impact"
	"example.com/postern/internal/policy"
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
	answer := Impact{Status: s.Status}
	lists := s.byContainer(period, &answer)
	// Two cores keep the editor quick, and any others are left to the gateway.
	first, second := impact.NewReplay(before, after), impact.NewReplay(before, after)
	half := halfway(lists, answer.Requests)
	failure := make(chan error, 1)
	go func() {
		defer close(failure)
		defer func() { // net/http does this only for the request's own goroutine
			if cause := recover(); cause != nil {
				failure <- fmt.Errorf("the replay failed: %v", cause)
			}
		}()
		s.replay(ctx, second, lists[half:])
	}()
	s.replay(ctx, first, lists[:half])
	if err := cmp.Or(<-failure, ctx.Err()); err != nil {
		return Impact{}, err
	}
	answer.Summary = impact.SummaryOfBoth(first, second, MaxChanges)
	return answer, ctx.Err()
}

// halfway returns how many of the lists hold about half of all requests.
func halfway(lists [][]replayed, all int) (count int) {
	for held := 0; 2*held+len(lists[count]) < all; count++ {
		held += len(lists[count])
	}
	return count
}

// replay stops early if the context ends.
func (s *Snapshot) replay(ctx context.Context, replay *impact.Replay, lists [][]replayed) {
	callers := make([]impact.Caller, len(s.callers))
	var request audit.Request
	for _, requests := range lists {
		for _, r := range requests {
			if ctx.Err() != nil {
				return
			}
			if callers[r.caller] == (impact.Caller{}) {
				s.fillCaller(&request, r.caller)
				callers[r.caller] = replay.Caller(&request)
			}
			s.fillDescription(&request, r.request, r.reply)
			request.Format = int(r.format)
			replay.AddFor(callers[r.caller], &request)
		}
	}
}

// A replayed is what a replay needs of a row.
type replayed struct{ caller, request, reply, format int32 }

// noFacts is the list of the requests that say nothing of what they reach.
const noFacts = 0

// byContainer returns the requests that reached the rules, in a list for each container, and counts
// them. Taken one container at a time, they are replayed several times quicker, since all that they
// need stays in the processor's cache.
func (t *tables) byContainer(period audit.Period, counts *Impact) [][]replayed {
	lists, listOf := t.emptyLists(period)
	first, last := int64(untimed), int64(untimed)
	isDecision := make([]bool, len(t.outcomes))
	for i := range t.outcomes {
		isDecision[i] = t.outcomes[i].event == audit.Decision
	}
	for row := range t.rowsIn(period) {
		o, list, reply := &t.outcomes[row.outcome], listOf[row.request], &t.replies[row.reply]
		if !isDecision[row.outcome] || list == noFacts && len(reply.Panes)+len(reply.Parts) == 0 {
			continue
		}
		lists[list] = append(lists[list], replayed{row.caller, row.request, row.reply, int32(o.format)})
		counts.count(o)
		if row.time != untimed {
			first, last = row.time, max(last, row.time)
		}
	}
	counts.From, counts.Until = timeOf(first), timeOf(last)
	return lists
}

// emptyLists makes a list for each container, with room for its rows, and says which list each of
// t.requests belongs in. The lists are in the order of the names, since rules treat neighbours alike.
func (t *tables) emptyLists(period audit.Period) (lists [][]replayed, listOf []int32) {
	byName, listOf := map[string]int32{}, make([]int32, len(t.requests))
	for i := range t.requests {
		byName[containerOf(&t.requests[i])] = 0
	}
	for i, name := range slices.Sorted(maps.Keys(byName)) {
		byName[name] = int32(i + 1)
	}
	for i := range t.requests {
		if facts := &t.requests[i]; !facts.Empty() {
			listOf[i] = byName[containerOf(facts)]
		}
	}
	sizes := make([]int, len(byName)+1)
	for row := range t.rowsIn(period) {
		sizes[listOf[row.request]]++
	}
	for _, size := range sizes {
		lists = append(lists, make([]replayed, 0, size))
	}
	return lists, listOf
}

func containerOf(facts *policy.Facts) string {
	if len(facts.Operations) == 0 {
		return ""
	}
	return facts.Operations[0].Container
}

func (i *Impact) count(o *outcome) {
	i.Requests++
	if o.format == 1 {
		i.Format1++
	}
	if o.incomplete {
		i.Incomplete++
	}
}
