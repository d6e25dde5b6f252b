package webaccess

import (
	"iter"
	"strings"
)

// A View is the rules as they apply to one user. It allows what any of the
// user's sections allows, as far as the scope allows it too, if there is one.
type View struct {
	rules    *Rules
	sections []*section
	scope    *section // nil for none
	parts    []*View  // one for each of the sections, if there are several
}

var openView = &View{sections: []*section{{}}}

// Decide judges name by one pair of lists. A name whose container has no
// namespace is taken to be in "maconomy:". A list that this package does not
// define allows nothing.
//
// Java patterns share one time limit for the whole call.
func (v *View) Decide(list List, name string) Verdict {
	q := question{rules: v.rules, position: list.position()}
	if q.position < 0 {
		return Verdict{}
	}
	var inScope outcome
	if v.scope != nil {
		if inScope = q.ask(v.scope, name); !inScope.allowed {
			return v.verdict(inScope)
		}
	}
	var refusal outcome
	for i, s := range v.sections {
		o := q.ask(s, name)
		if o.allowed && inScope.pattern != nil {
			return v.verdict(inScope)
		}
		if o.allowed {
			return v.verdict(o)
		}
		if i == 0 || o.timedOut && !refusal.timedOut {
			refusal = o
		}
	}
	return v.verdict(refusal)
}

// Narrow returns the view of those of the user's groups that allow name, or v
// if none does. Judging a container's fields by the narrowed view keeps one
// group's open container from combining with another group's laxer field rules.
func (v *View) Narrow(list List, name string) *View {
	q := question{rules: v.rules, position: list.position()}
	if len(v.sections) == 1 || q.position < 0 {
		return v
	}
	positions := make([]int, 0, 16)
	for _, s := range v.sections {
		if q.ask(s, name).allowed {
			positions = append(positions, s.position)
		}
	}
	if len(positions) == 0 {
		return v
	}
	return v.rules.viewOf(positions, v.scope)
}

// positions returns those of the view's groups.
func (v *View) positions() (positions []int) {
	for _, s := range v.sections {
		if s.group != "" {
			positions = append(positions, s.position)
		}
	}
	return positions
}

// Split yields a view for each of the user's groups that has a section, as if the user were in
// that group alone. For a user in none, it yields the base rules.
func (v *View) Split() iter.Seq[*View] {
	return func(yield func(*View) bool) {
		if len(v.sections) == 1 {
			yield(v)
			return
		}
		for _, part := range v.parts {
			if !yield(part) {
				return
			}
		}
	}
}

// Select returns the view of those groups of [View.Split] that keep accepts, or nil if it
// accepts none.
func (v *View) Select(keep func(group *View) bool) *View {
	if len(v.sections) == 1 {
		if keep(v) {
			return v
		}
		return nil
	}
	positions := make([]int, 0, 16)
	for i, s := range v.sections {
		if keep(v.parts[i]) {
			positions = append(positions, s.position)
		}
	}
	if len(positions) == 0 {
		return nil
	}
	return v.rules.viewOf(positions, v.scope)
}

// DecidePrefix is [View.MayRefuse] with the rule behind it. Its verdict allows only if the
// rules allow every name that starts with prefix.
func (v *View) DecidePrefix(list List, prefix string) Verdict {
	position := list.position()
	if position < 0 {
		return Verdict{}
	}
	if v.scope != nil {
		if o := v.rules.judgePrefix(v.scope, position, prefix); !o.allowed {
			return v.verdict(o)
		}
	}
	for _, s := range v.sections {
		if v.rules.judgePrefix(s, position, prefix).allowed {
			return Verdict{Allowed: true}
		}
	}
	return v.verdict(v.rules.judgePrefix(v.sections[0], position, prefix))
}

// MayRefuse returns false only if the rules allow every name that starts with
// prefix, so that a caller need not ask about each. After a prefix that ends in
// '/', names are taken to hold no further '/' or ':'.
func (v *View) MayRefuse(list List, prefix string) bool { return v.MayRefuseAny(prefix, list) }

// MayRefuseAny is MayRefuse for lists that are asked one after another, with [View.Narrow]
// between them. So it is false only if one and the same section leaves them all open.
func (v *View) MayRefuseAny(prefix string, lists ...List) bool {
	if v.scope != nil && v.rules.mayRefuseAny(v.scope, prefix, lists) {
		return true
	}
	for _, s := range v.sections {
		if !v.rules.mayRefuseAny(s, prefix, lists) {
			return false
		}
	}
	return true
}

func (r *Rules) mayRefuseAny(s *section, prefix string, lists []List) bool {
	for _, list := range lists {
		if position := list.position(); position < 0 || !r.judgePrefix(s, position, prefix).allowed {
			return true
		}
	}
	return false
}

// MayProtect is false only if [Mask] and [ReadOnly] allow every name, so that a caller need not ask them.
func (v *View) MayProtect() bool { return v.rules != nil && v.rules.protects }

// Empty reports whether the view can refuse nothing at all.
func (v *View) Empty() bool { return v == openView || !v.MayRefuseAny("", allLists[:]...) }

func (r *Rules) judgePrefix(s *section, position int, prefix string) outcome {
	p := s.pairs[position]
	if p == nil {
		return s.withoutPair(position)
	}
	if prefix == "" {
		return p.ofAll
	}
	o, ok := r.prefixes.get(p, prefix)
	if !ok {
		prefix := strings.Clone(prefix)
		o = p.judgeTypedPrefix(prefix)
		r.prefixes.put(p, prefix, o)
	}
	return o
}

// judgeTypedPrefix takes a prefix in any letter case, with a namespace or without.
func (p *pair) judgeTypedPrefix(prefix string) outcome {
	folded := fold(prefix)
	o := p.judgePrefix(qualify(folded))
	if p.list == Service || o.allowed && !strings.ContainsAny(folded, ":/") { // it may also be the start of a namespace
		o = p.judgePrefix(folded)
	}
	return o
}
