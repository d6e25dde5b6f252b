package policy

import (
	"maps"
	"slices"
	"strings"

	"example.com/postern/webaccess"
)

// What one reply's description holds at the most.
const (
	maxPanes      = 4096
	maxPaneFields = 4096
	maxNameLength = 200
)

type paneKey struct {
	Source
	view *webaccess.View // nil where nothing is enforced
}

// A layout is a pane's fields in the order first seen. Once in a Memory, it never changes.
type layout struct {
	fields []paneField
	index  map[string]int
	report *Fields // for a reply that has delivered them all; nil if it was learned from none
}

type paneField struct {
	name   string
	access Access
	line   int // of the rule that hides or masks it; 0 for none
}

// A Pane judges the fields that a reply has from one source. Records repeat their fields in one
// order, so it nearly always answers by comparing a name with the one it expected next.
type Pane struct {
	layout
	policy  *Policy
	key     paneKey
	closed  bool // no group may read the container
	next    int
	seen    []bool   // by position in fields; nil if no report needs it
	learned bool     // layout is our own copy, with more in it than the Memory's
	alone   [1]*Pane // the pane itself, as [Panes]
}

// Pane returns the judge of a source's fields.
func (p *Policy) Pane(source Source) *Pane {
	if known := p.panes.find(source); known != nil {
		return known
	}
	pane := &Pane{policy: p, key: paneKey{Source: source}}
	pane.alone[0] = pane
	if p.enforcing {
		view, reading := p.rights.readers(source)
		pane.key.view, pane.closed = view, !p.watch(reading).Allowed
	}
	if !pane.closed {
		pane.layout, _ = p.memory.layouts.Get(pane.key)
	}
	if p.Recording() {
		pane.seen = make([]bool, len(pane.fields))
	}
	if len(p.panes.all) < maxPanes {
		p.panes.add(pane)
	} else {
		p.incomplete = true
	}
	return pane
}

// A paneList holds a reply's panes in the order first seen.
type paneList struct {
	all   []*Pane
	index map[Source]*Pane // once they are many, as in a specification with its foreign keys
}

func (l *paneList) find(source Source) *Pane {
	if l.index != nil {
		return l.index[source]
	}
	for _, pane := range l.all {
		if pane.key.Source == source {
			return pane
		}
	}
	return nil
}

func (l *paneList) add(pane *Pane) {
	const few = 16
	if l.all == nil {
		l.all = pane.alone[:]
	} else {
		l.all = append(l.all, pane)
	}
	if len(l.all) <= few {
		return
	}
	if l.index == nil {
		l.index = map[Source]*Pane{}
	}
	for _, pane := range l.all[len(l.index):] {
		l.index[pane.key.Source] = pane
	}
}

// Panes judge a field together, where a reply does not show which of them it is from.
type Panes []*Pane

// Panes returns the judges of a container's fields that may be from any of the named panes.
func (p *Policy) Panes(container string, holds Holding, names []string) Panes {
	if len(names) == 1 {
		return p.Pane(Source{Container: container, Pane: names[0], Holds: holds}).alone[:]
	}
	panes := make(Panes, len(names))
	for i, name := range names {
		others := strings.Join(slices.Concat(names[:i], names[i+1:]), " ")
		panes[i] = p.Pane(Source{Container: container, Pane: name, SharedWith: others, Holds: holds})
	}
	return panes
}

// Hides is [Pane.Hides] for each of them.
func (panes Panes) Hides(name []byte) bool { return panes.Note(name).Hides() }

// Note is [Pane.Note] for each of them.
func (panes Panes) Note(name []byte) Access {
	least := Open
	for _, pane := range panes {
		least = min(least, pane.Note(name))
	}
	return least
}

// Hides is [Pane.Note] for a caller that cannot mask. It reports whether the field must go.
func (p *Pane) Hides(name []byte) bool { return p.Note(name).Hides() }

// Note notes that the reply had a field, and returns how much of it may stay: a value is Open,
// Masked or less, and a name is never Masked.
func (p *Pane) Note(name []byte) Access {
	i, access := p.find(name)
	switch {
	case i < 0:
		p.policy.incomplete = true
	case p.seen != nil:
		p.seen[i] = true
	}
	return access
}

// Access returns how much of a field may stay, and notes nothing. It is for a field that may
// have members: a replay goes by those, so only one without any is put to [Pane.Hides].
func (p *Pane) Access(name []byte) Access {
	_, access := p.find(name)
	return access
}

// find returns a field's position, or -1 if there is no room for it.
func (p *Pane) find(name []byte) (int, Access) {
	i := p.next
	if i >= len(p.fields) || p.fields[i].name != string(name) {
		var known bool
		if i, known = p.index[string(name)]; !known {
			return p.learn(string(name))
		}
	}
	p.next = i + 1
	return i, p.fields[i].access
}

func (p *Pane) learn(name string) (int, Access) {
	access, line := p.judge(name)
	if p.policy.timeout != nil || len(p.fields) >= maxPaneFields || len(name) > maxNameLength {
		return -1, access
	}
	if !p.learned {
		shared := p.layout
		p.layout, p.learned = layout{fields: slices.Clone(shared.fields), index: map[string]int{}}, true
		maps.Copy(p.index, shared.index)
	}
	p.index[name] = len(p.fields)
	p.fields = append(p.fields, paneField{name, access, line})
	if p.seen != nil {
		p.seen = append(p.seen, false)
	}
	return len(p.fields) - 1, access
}

// judge also returns the line of the rule that limits the field, or 0.
func (p *Pane) judge(name string) (_ Access, line int) {
	switch {
	case !p.policy.enforcing:
		return Open, 0
	case p.closed || p.policy.timeout != nil:
		return Hidden, 0
	}
	ruling := p.policy.watch(decideReplyField(p.key.view, p.key.Source, name))
	switch {
	case ruling.Allowed:
		return Open, 0
	case ruling.TimedOut || p.key.Holds == Updatable:
		return Hidden, ruling.Line
	case ruling.Kind == MaskedField:
		return Masked, ruling.Line
	}
	for group := range p.key.view.Split() {
		if leftToMembers(group, ruling.Name) {
			return MembersOnly, ruling.Line
		}
	}
	return Hidden, ruling.Line
}

// remember hands what the pane has learned to later requests.
func (p *Pane) remember() {
	if p.learned && !p.closed && len(p.fields) <= maxLayoutSize {
		if p.sawAll() {
			all, _ := p.describe(true, maxLayoutSize)
			p.report = &all
		}
		p.policy.memory.layouts.Add(p.key, p.layout)
		p.learned = false
	}
}

func (p *Pane) sawAll() bool { return p.seen != nil && !slices.Contains(p.seen, false) }

// describe returns the fields that the reply has had, up to the most, and whether those are all.
// Other requests may share the lists.
func (p *Pane) describe(delivered bool, most int) (_ Fields, complete bool) {
	if p.report != nil && delivered && len(p.fields) <= most && p.sawAll() {
		return *p.report, true
	}
	fields := Fields{Source: p.key.Source}
	for i, field := range p.fields {
		switch {
		case !p.seen[i]:
			continue
		case most == 0:
			return fields, false
		case field.access == Masked && delivered:
			fields.Masked = append(fields.Masked, field.name)
		case field.access.Hides() || !delivered:
			fields.Hidden = append(fields.Hidden, field.name)
		default:
			fields.Shown = append(slices.Grow(fields.Shown, len(p.fields)-i), field.name)
		}
		fields.addRuleLine(field.line)
		most--
	}
	fields.RuleLines = slices.Clip(fields.RuleLines) // report_only adds to them
	return fields, true
}
