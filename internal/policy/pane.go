package policy

import (
	"maps"
	"slices"

	"example.com/postern/webaccess"
)

type paneKey struct {
	view            *webaccess.View
	container, pane string
}

// A layout is a pane's fields in the order first seen. Once in a Memory, it never changes.
type layout struct {
	fields []field
	index  map[string]int
}

type field struct {
	name   string
	hidden bool
}

// A Pane judges the fields of one pane's records. Records repeat their fields in one order,
// so it nearly always answers by comparing a name with the one it expected next.
type Pane struct {
	layout
	policy  *Policy
	key     paneKey
	next    int
	seen    []bool // by position in fields; nil if no report needs it
	learned bool   // layout is our own copy, with more in it than the Memory's
}

// Pane returns the judge of the records that the reply holds for one pane.
func (p *Policy) Pane(container, pane string) *Pane {
	for _, known := range p.panes {
		if known.key.pane == pane && known.key.container == container {
			return known
		}
	}
	judge := &Pane{policy: p, key: paneKey{p.viewOf(container), container, pane}}
	judge.layout, _ = p.memory.layouts.Get(judge.key)
	if p.mode.KeepFields || p.mode.ReportOnly {
		judge.seen = make([]bool, len(judge.fields))
	}
	if len(p.panes) < maxPanes {
		p.panes = append(p.panes, judge)
	}
	return judge
}

// Hides reports whether the field is hidden, and notes that the reply had it.
func (p *Pane) Hides(name []byte) bool {
	i := p.next
	if i >= len(p.fields) || p.fields[i].name != string(name) {
		var known bool
		if i, known = p.index[string(name)]; !known {
			return p.learn(string(name))
		}
	}
	if p.next = i + 1; p.seen != nil {
		p.seen[i] = true
	}
	return p.fields[i].hidden
}

func (p *Pane) learn(name string) bool {
	hidden := p.policy.Hides(p.key.container, p.key.pane, Fold(name))
	if p.policy.timeout != nil || len(p.fields) >= maxNames || len(name) > maxNameLength {
		return hidden
	}
	if !p.learned {
		shared := p.layout
		p.layout, p.learned = layout{slices.Clone(shared.fields), map[string]int{}}, true
		maps.Copy(p.index, shared.index)
	}
	p.index[name] = len(p.fields)
	if p.fields = append(p.fields, field{name, hidden}); p.seen != nil {
		p.seen = append(p.seen, true)
	}
	return hidden
}

// remember hands what the pane has learned to later requests.
func (p *Pane) remember() {
	if p.learned {
		p.policy.memory.layouts.Add(p.key, p.layout)
		p.learned = false
	}
}
