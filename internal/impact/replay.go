package impact

import (
	"slices"
	"strings"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// maxMemory bounds, roughly and in bytes, what a [Replay] keeps of its judgements.
const maxMemory = 24 << 20

// A Replay puts recorded requests to two sets of rules.
//
// Traffic repeats itself, so each part of a request is judged once for each pair of views,
// and after that only its users are counted.
type Replay struct {
	before, after *webaccess.Source

	answers map[question]*answer
	memory  int
	totals  map[Difference]map[string]int // requests by user
}

// A question is one part of a request: an operation, a named field, or one pane of a reply.
type question struct {
	views
	op          policy.Operation
	named       string
	reply, pane int
}

type answer struct {
	judgement
	requests map[string]int // by user; not yet in the totals
}

// NewReplay returns a replay of no requests yet. A nil source has no rules.
func NewReplay(before, after *webaccess.Source) *Replay {
	return &Replay{before: before, after: after, answers: map[question]*answer{}, totals: map[Difference]map[string]int{}}
}

// Add replays a request, whatever came of it at the time.
func (r *Replay) Add(request *audit.Request) {
	if r.memory > maxMemory {
		r.settle()
	}
	whole := views{r.before.Rules(request.Installation).For(request.Groups), r.after.Rules(request.Installation).For(request.Groups)}
	moot := false
	for _, op := range request.Operations {
		moot = r.count(r.operation(whole, op), request.User) || moot
	}
	if moot {
		return
	}
	for _, name := range request.Named {
		container, _, _ := strings.Cut(name, "/")
		if v, open := r.viewsOf(whole, request, container); open {
			named := r.ask(question{views: v, named: name}, func() judgement { return v.namedField(name) })
			moot = r.count(named, request.User) || moot
		}
	}
	if moot {
		return
	}
	for i, fields := range request.Replied {
		if v, open := r.viewsOf(whole, request, fields.Container); open {
			r.count(r.ask(question{views: v, reply: request.ReplyID, pane: i}, func() judgement { return v.replyFields(fields) }), request.User)
		}
	}
}

// viewsOf returns the views that rule a container's fields, as [policy.Policy] finds them.
func (r *Replay) viewsOf(whole views, request *audit.Request, container string) (v views, open bool) {
	reaching := policy.Operation{Container: container, Endpoint: policy.Entry}
	for _, op := range request.Operations {
		if op.Container == container {
			reaching = op
		}
	}
	a := r.operation(whole, reaching)
	return a.narrowed, !a.moot
}

func (r *Replay) operation(v views, op policy.Operation) *answer {
	return r.ask(question{views: v, op: op}, func() judgement { return v.operation(op) })
}

// The sizes by which memory is reckoned.
const (
	answerSize     = 400
	differenceSize = 160
	counterSize    = 64
)

func (r *Replay) ask(q question, judge func() judgement) *answer {
	a := r.answers[q]
	if a == nil {
		a = &answer{judgement: judge()}
		r.answers[q] = a
		r.memory += answerSize + differenceSize*len(a.differences)
	}
	return a
}

// count notes a user's request, and reports whether the rest of it is moot.
func (r *Replay) count(a *answer, user string) (moot bool) {
	if len(a.differences) > 0 {
		if a.requests == nil {
			a.requests = map[string]int{}
		}
		if a.requests[user]++; a.requests[user] == 1 {
			r.memory += counterSize
		}
	}
	return a.moot
}

// settle moves the counts into the totals, and forgets the judgements.
func (r *Replay) settle() {
	for _, a := range r.answers {
		if a.requests == nil {
			continue
		}
		for _, difference := range a.differences {
			total := r.totals[difference]
			if total == nil {
				total = map[string]int{}
				r.totals[difference] = total
			}
			for user, n := range a.requests {
				total[user] += n
			}
		}
	}
	clear(r.answers)
	r.memory = 0
}

// Changes returns what the requests so far would lose or gain, the worst first.
func (r *Replay) Changes() []Change {
	r.settle()
	changes := make([]Change, 0, len(r.totals))
	for difference, requests := range r.totals {
		changes = append(changes, newChange(difference, requests))
	}
	slices.SortFunc(changes, worstFirst)
	return changes
}
