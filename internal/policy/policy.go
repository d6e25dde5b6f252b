// Package policy is the one judge. A dialect describes a request as [Facts], and its reply as
// a [Reply], without knowing the rules. [DecideRequest] and [Rights.DecideReply] turn those and
// a user's rules into a verdict. The audit log keeps the description, so that a replay under
// other rules gets the answer that the gateway would give.
//
// A reply streams, so it is described and judged piece by piece, through a [Policy]. For a
// replay to be true, a filter must keep to two things: it changes a reply only on the policy's
// word, and it asks only about what it will take out if the answer is no.
package policy

import (
	"slices"
	"time"

	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// Mode says what a [Policy] does besides enforcing.
type Mode struct {
	ReportOnly bool // only a scope refuses or removes anything, and the [Report] says what would have been
	Audit      bool // the [Report] has the whole description
}

// A Policy serves one request, and is not safe for concurrent use.
type Policy struct {
	rights    Rights // those that are enforced
	reported  Rights // the same, but under report_only those of all the rules
	mode      Mode
	memory    *Memory
	enforcing bool
	began     time.Time

	request    Facts
	finding    *refusal.Refusal // under report_only: what would have refused the request
	timeout    *refusal.Refusal
	panes      paneList
	parts      partList
	guards     []Condition // see [Policy.Guard]
	withheld   bool        // the rules have refused the whole reply
	incomplete bool

	comparedForScope []Field // see [Policy.MayCompare]
}

// New returns the policy for one request under a user's rules.
func New(rules *webaccess.View, mode Mode, memory *Memory) *Policy {
	enforced := rules
	if mode.ReportOnly {
		enforced = rules.ScopeAlone() // trying out new rules must not widen a key
	}
	return &Policy{
		rights: Rights{enforced, enforced}, reported: Rights{rules, rules},
		mode: mode, memory: memory, enforcing: !enforced.Empty(), began: time.Now(),
	}
}

// Recording reports whether the description is wanted for its own sake.
func (p *Policy) Recording() bool { return p.mode.Audit || p.mode.ReportOnly }

// Matters reports whether anybody needs facts that count only under one of the conditions.
// It lets a dialect spare itself work, such as reading a body, and never changes a verdict.
func (p *Policy) Matters(conditions ...Condition) bool {
	return p.Recording() || p.Affects(conditions...)
}

// Affects reports whether such facts may change what the client gets. If they matter and do
// not, they are for the log alone.
func (p *Policy) Affects(conditions ...Condition) bool {
	if !p.enforcing {
		return false
	}
	for group := range p.rights.user.Split() {
		if !decideConditions(conditions, group, p.rights.user).Allowed {
			return true
		}
	}
	return false
}

// AlreadyRefuses reports whether the facts so far refuse the request. The backend must then
// not be asked for more.
func (p *Policy) AlreadyRefuses(facts *Facts) bool {
	return p.enforcing && !p.watch(p.rights.decideNeed(facts)).Allowed
}

// Decide judges the request. If the rules refuse it, word picks and words the refusal from
// the first few reasons. Under report_only, that becomes a finding, unless a scope refuses.
func (p *Policy) Decide(facts Facts, word func(reasons []*refusal.Refusal) *refusal.Refusal) error {
	p.request = facts
	var reasons []*refusal.Refusal
	if p.rights, reasons = p.rights.firstReasons(&p.request); !p.mode.ReportOnly {
		p.reported = p.rights
	} else if len(reasons) == 0 {
		var findings []*refusal.Refusal
		reported := p.request
		reported.Fields = append(slices.Clip(reported.Fields), p.comparedForScope...)
		if p.reported, findings = p.reported.firstReasons(&reported); len(findings) > 0 {
			p.finding = word(findings)
		}
	}
	if p.forgetUnloggedFields(); len(reasons) > 0 {
		return word(reasons)
	}
	return p.Err()
}

func (r Rights) firstReasons(facts *Facts) (_ Rights, reasons []*refusal.Refusal) {
	const few = 8
	r = r.decide(facts, func(ruling Ruling) bool {
		reasons = append(reasons, ruling.Refusal())
		return len(reasons) < few
	})
	return r, reasons
}

// Withdraw takes an obstacle out of the description of a request that has been served, because
// the server's answer was the one that the obstacle's refusal would have given.
func (p *Policy) Withdraw(err error) {
	withdrawn := refusal.From(err)
	p.request.Obstacles = slices.DeleteFunc(slices.Clone(p.request.Obstacles), func(o Obstacle) bool { return o.refused == withdrawn })
	if p.finding == nil || p.finding.Reason != withdrawn.Reason {
		return
	}
	p.finding = nil
	if next := p.reported.decideNeed(&p.request); !next.Allowed {
		p.finding = next.Refusal()
	}
}

// Restricts reports whether one of the conditions holds, under rules that are enforced, for
// every group that allows the request.
func (p *Policy) Restricts(conditions ...Condition) bool {
	return p.enforcing && !p.rights.decideConditions(conditions).Allowed
}

// Err refuses the request if a match ran out of time. From then on, everything is hidden.
func (p *Policy) Err() error {
	if p.timeout == nil {
		return nil
	}
	return p.timeout
}

func (p *Policy) watch(ruling Ruling) Ruling {
	if ruling.TimedOut && p.timeout == nil {
		p.timeout = ruling.Refusal()
	}
	return ruling
}
