package policy

import (
	"slices"

	"example.com/postern/internal/refusal"
)

// Keeps reports whether a part may stay in the reply, and notes that the reply had it.
func (p *Policy) Keeps(part Part) bool {
	keeps := p.judge(&part).Allowed
	p.parts.lostOne = p.parts.lostOne || !keeps
	if p.Recording() {
		p.note(part.key(), &part, keeps)
	}
	return keeps
}

// Requires is Keeps for the whole reply. It returns the refusal, if the rules withhold it.
func (p *Policy) Requires(facts Facts) error {
	part := Part{Kind: WholeReply}
	if part.Need(facts); p.Keeps(part) {
		return nil
	}
	if p.withheld = true; p.timeout != nil {
		return p.timeout
	}
	return p.judge(&part).Refusal()
}

// Unreadable notes that a reply's body could not be filtered. Under any of the conditions it
// is withheld: the whole reply or, if that is an error or a redirect, its body alone.
// Otherwise it passes as it came, which is what Unreadable reports.
//
// It is too late for that if a part was taken out of a block that has been sent: see
// [Policy.NextBlock]. So the whole reply needs each part of those blocks.
func (p *Policy) Unreadable(isError bool, conditions []Condition) (passes bool) {
	if p.withheld || p.timeout != nil {
		return false // it is the rules that have stopped the filter
	}
	part := Part{Kind: WholeReply}
	if isError {
		part.Kind = ErrorBody
	}
	var facts Facts
	facts.AddObstacle(errUnreadable, slices.Concat(conditions, p.guards)...)
	part.Need(facts)
	sent := p.parts.sent
	if slices.Contains(conditions, AnyRule) {
		sent = partMark{} // any rule withholds the reply anyway
	}
	p.parts = partList{parts: p.parts.parts[:sent.parts], sent: sent}
	for i := range p.parts.parts {
		p.parts.parts[i].Kind = WholeReply
	}
	return p.Keeps(part) && !sent.lostOne
}

// NextBlock notes that the filter has come to another block of a long reply. The block that has
// just ended may be held back, but what the filter has made of those before it is sent.
func (p *Policy) NextBlock() {
	list := &p.parts
	list.sent, list.held = list.held, partMark{len(list.parts), list.lostOne}
}

// Guard adds to the conditions of [Policy.Unreadable], for a reply that has turned out to hold
// more than its request told.
func (p *Policy) Guard(conditions ...Condition) {
	for _, condition := range conditions {
		if !slices.Contains(p.guards, condition) {
			p.guards = append(p.guards, condition)
		}
	}
}

var errUnreadable = refusal.Because(refusal.UnreadableReply, "The reply is in a form that the gateway cannot filter.")

func (p *Policy) judge(part *Part) Ruling {
	switch {
	case !p.enforcing:
		return Ruling{Verdict: allowed}
	case p.timeout != nil:
		return Ruling{}
	}
	return p.watch(p.rights.decidePart(part))
}

// maxPartBytes bounds the descriptions of one reply's parts.
const maxPartBytes = 512 << 10

// A partList holds each of a reply's parts once.
type partList struct {
	parts   []Part
	lastKey string          // most replies have one part, again and again
	keys    map[string]bool // the earlier ones
	bytes   int
	lostOne bool // the rules have taken a part out; unlike the others, this is kept without a log

	sent, held partMark
}

// A partMark is how a partList stood at the end of a block.
type partMark struct {
	parts   int
	lostOne bool
}

func (p *Policy) note(key string, part *Part, keeps bool) {
	switch list := &p.parts; {
	case key == list.lastKey || list.keys[key] || len(part.Needs)+len(part.OneOf) == 0:
	case list.bytes+len(key) > maxPartBytes:
		p.incomplete = true
	default:
		if list.lastKey != "" {
			if list.keys == nil {
				list.keys = map[string]bool{}
			}
			list.keys[list.lastKey] = true
		}
		list.lastKey, list.bytes = key, list.bytes+len(key)
		list.parts = append(list.parts, Part{Kind: part.Kind, Needs: part.Needs, OneOf: part.OneOf, Removed: !keeps})
	}
}

// key is the same only for parts that are judged the same.
func (p *Part) key() string {
	key := make([]byte, 0, 256)
	add := func(texts ...string) {
		for _, text := range texts {
			key = append(append(key, text...), 0)
		}
	}
	add(string(p.Kind))
	for i, facts := range slices.Concat(p.Needs, p.OneOf) {
		if add("needs"); i >= len(p.Needs) {
			add("one of")
		}
		for _, op := range facts.Operations {
			if add("operation", op.Container, string(op.Endpoint), op.Pane, op.Action); op.Writes {
				add("writes")
			}
		}
		for _, field := range facts.Fields {
			add("field", field.Name, string(field.Use))
		}
		for _, obstacle := range facts.Obstacles {
			add("obstacle", string(obstacle.Reason))
			for _, condition := range obstacle.If {
				add(string(condition.List), condition.Name, condition.Prefix)
			}
		}
	}
	return string(key)
}
