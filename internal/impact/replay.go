package impact

import (
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

const (
	maxAnswers    = 1 << 15
	maxLedgerSize = 32 << 20
)

// A Replay puts recorded requests to two sets of rules.
//
// Traffic repeats itself, so each part of a request is judged once for each pair of views,
// and after that only its users are counted.
type Replay struct {
	before, after *webaccess.Source
	answers       *lru.Cache[question, answer]
	ledger        ledger
}

// A question is one part of a request: an operation, a named field, or one pane of a reply.
type question struct {
	views
	op          policy.Operation
	named       string
	reply, pane int
}

// An answer is a [judgement], with the tally of its differences in their place.
type answer struct {
	tally    *tally
	narrowed views
	moot     bool
}

// NewReplay returns a replay of no requests yet. A nil source has no rules.
func NewReplay(before, after *webaccess.Source) *Replay {
	answers, _ := lru.New[question, answer](maxAnswers) // fails only for a size below one
	return &Replay{before, after, answers, ledger{tallies: map[string]*tally{}}}
}

// Add replays a request, whatever came of it at the time.
func (r *Replay) Add(request *audit.Request) {
	if r.ledger.size > maxLedgerSize {
		r.ledger.split()
		r.answers.Purge()
	}
	whole := views{r.before.Rules(request.Installation).For(request.Groups), r.after.Rules(request.Installation).For(request.Groups)}
	moot, left := false, whole
	var room [4]reached
	containers := room[:0]
	for _, op := range request.Operations {
		a := r.operation(left, op)
		moot, left = r.count(a, request.User) || moot, a.narrowed
		containers = append(containers, reached{op.Container, a})
	}
	if moot {
		return
	}
	for _, name := range request.Named {
		container, _, _ := strings.Cut(name, "/")
		if v, open := r.viewsOf(whole, containers, container); open {
			named := r.ask(question{views: v, named: name}, func() judgement { return v.namedField(name) })
			moot = r.count(named, request.User) || moot
		}
	}
	if moot {
		return
	}
	for i, fields := range request.Replied {
		if v, open := r.viewsOf(whole, containers, fields.Container); open {
			r.count(r.ask(question{views: v, reply: request.ReplyID, pane: i}, func() judgement { return v.replyFields(fields) }), request.User)
		}
	}
}

// reached is a container that the request has reached, and how that came out.
type reached struct {
	container string
	answer
}

// viewsOf returns the views that rule a container's fields, as [policy.Policy] finds them.
func (r *Replay) viewsOf(whole views, containers []reached, container string) (v views, open bool) {
	for _, c := range slices.Backward(containers) {
		if c.container == container {
			return c.narrowed, !c.moot
		}
	}
	a := r.operation(whole, policy.Operation{Container: container, Endpoint: policy.Entry})
	return a.narrowed, !a.moot
}

func (r *Replay) operation(v views, op policy.Operation) answer {
	return r.ask(question{views: v, op: op}, func() judgement { return v.operation(op) })
}

func (r *Replay) ask(q question, judge func() judgement) answer {
	a, known := r.answers.Get(q)
	if !known {
		j := judge()
		a = answer{r.ledger.tallyOf(j.differences), j.narrowed, j.moot}
		r.answers.Add(q, a)
	}
	return a
}

// count notes a user's request, and reports whether the rest of it is moot.
func (r *Replay) count(a answer, user string) (moot bool) {
	if a.tally != nil {
		r.ledger.count(a.tally, user)
	}
	return a.moot
}

// Changes returns what the requests so far would lose or gain, the worst first.
func (r *Replay) Changes() []Change {
	changes := r.ledger.changes()
	slices.SortFunc(changes, worstFirst)
	return changes
}
