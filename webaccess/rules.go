// Package webaccess reads Maconomy's webaccess.ini and answers whether it
// allows a container, a field or an action, and why.
//
// [Parse] turns one file into [Rules]. [Open] follows a file, or a folder of
// them, as it is edited. [Rules.For] gives the [View] of one user, and
// [Rules.ForScope] that of a key. [View.Decide] judges a name. All of them are safe for concurrent use.
package webaccess

import (
	"cmp"
	"encoding/binary"
	"iter"
	"slices"
	"sync"
)

// Rules are the rules of one file. They never change.
// A nil *Rules allows everything.
type Rules struct {
	file        string
	version     string // see [File]; "" unless a Source has loaded them
	definitions []*definition
	base        *section
	groups      []*section
	groupIndex  map[string]int // into groups, by folded name
	scopes      []*section
	scopeIndex  map[string]int // likewise

	expectations  []Expectation
	expectHeaders []header

	protects bool // some section has field.mask or field.readonly
	index    *index
	outcomes cache
	prefixes cache

	mu     sync.RWMutex
	unions map[string]*View // of several sections, by their positions
}

// A section is the start of the file, or what follows a [group NAME] or a [scope NAME].
type section struct {
	group, scope string
	line         int
	position     int                  // in Rules.groups or Rules.scopes
	pairs        [len(allLists)]*pair // nil where no list applies
	view         *View                // of this section alone
}

// A pair is an include list, an exclude list, or both.
type pair struct {
	id               int
	list             List
	group, scope     string
	include, exclude *definition
	ofAll            outcome // for the empty prefix, which every request asks about
}

// prepare readies freshly parsed rules for questions.
func (r *Rules) prepare() {
	r.index = newIndex(r.definitions)
	r.outcomes, r.prefixes = newCache(1<<15), newCache(1<<12)
	r.protects = slices.ContainsFunc(r.pairs(), func(p *pair) bool { return !p.list.isPair() })
	r.unions = make(map[string]*View)
	for _, p := range r.pairs() {
		p.ofAll = p.judgeTypedPrefix("")
	}
	for _, s := range r.sections() {
		for i, inherited := range r.base.pairs {
			s.pairs[i] = cmp.Or(s.pairs[i], inherited)
		}
		s.view = &View{rules: r, sections: []*section{s}}
	}
	for _, s := range r.scopes {
		s.view = &View{rules: r, sections: openView.sections, scope: s}
	}
}

func (r *Rules) sections() []*section { return append([]*section{r.base}, r.groups...) }

// pairs returns each pair of the file once, in file order.
func (r *Rules) pairs() []*pair {
	var pairs []*pair
	for _, s := range append(r.sections(), r.scopes...) {
		for _, p := range s.pairs {
			if p != nil && p.group == s.group {
				pairs = append(pairs, p)
			}
		}
	}
	slices.SortFunc(pairs, func(a, b *pair) int { return cmp.Compare(a.id, b.id) })
	return pairs
}

// For returns the view of a user who is in the given groups, whose letter case
// does not matter. Users to whom the same sections apply get the same pointer.
func (r *Rules) For(groups []string) *View {
	if r == nil {
		return openView
	}
	if len(groups) == 0 {
		return r.base.view
	}
	positions := make([]int, 0, 16)
	for _, group := range groups {
		if i, ok := lookupFolded(r.groupIndex, group); ok {
			positions = append(positions, i)
		}
	}
	slices.Sort(positions)
	return r.viewOf(slices.Compact(positions), nil)
}

// HasSection reports whether the rules have a section for any of the groups.
func (r *Rules) HasSection(groups ...string) bool { return r.For(groups) != r.For(nil) }

// viewOf returns the one view of the groups at the given ascending positions, within a scope or none.
func (r *Rules) viewOf(positions []int, scope *section) *View {
	key := make([]byte, 0, 32)
	switch {
	case scope != nil:
		key = binary.AppendUvarint(key, uint64(scope.position+1))
	case len(positions) == 0:
		return r.base.view
	case len(positions) == 1:
		return r.groups[positions[0]].view
	default:
		key = append(key, 0)
	}
	for _, i := range positions {
		key = binary.AppendUvarint(key, uint64(i))
	}
	r.mu.RLock()
	view := r.unions[string(key)]
	r.mu.RUnlock()
	if view != nil {
		return view
	}

	view = &View{rules: r, scope: scope}
	for _, i := range positions {
		view.sections = append(view.sections, r.groups[i])
		if len(positions) > 1 {
			view.parts = append(view.parts, r.viewOf([]int{i}, scope))
		}
	}
	if len(positions) == 0 {
		view.sections = []*section{r.base}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	view = cmp.Or(r.unions[string(key)], view)
	r.unions[string(key)] = view
	return view
}

// Groups returns the names of the groups that have a section, in file order.
func (r *Rules) Groups() []string {
	if r == nil {
		return nil
	}
	var names []string
	for _, s := range r.groups {
		names = append(names, s.group)
	}
	return names
}

// A Pattern is a literal, a wildcard or a Java pattern, as a pair uses it.
type Pattern struct {
	List List
	Text string // as written
	File string
	Line int

	compiled *pattern
}

// Match reports whether p matches name, which it reads as [View.Decide] does.
// A match that runs out of time counts as none.
func (p Pattern) Match(name string) bool {
	if p.compiled == nil {
		return false
	}
	matched, err := p.compiled.match(p.List.subject(name))
	return matched && err == nil
}

// Patterns yields the patterns that some pair holds, directly or through named
// lists. The same text comes once for each List that uses it.
func (r *Rules) Patterns() iter.Seq[Pattern] {
	return func(yield func(Pattern) bool) {
		if r == nil {
			return
		}
		seen := make(map[Pattern]bool)
		for _, p := range r.pairs() {
			for pat := range p.allPatterns {
				key := Pattern{List: p.list, Text: pat.text}
				if !seen[key] && !yield(Pattern{p.list, pat.text, r.file, pat.line, pat}) {
					return
				}
				seen[key] = true
			}
		}
	}
}

func (p *pair) allPatterns(yield func(*pattern) bool) {
	for _, half := range []*definition{p.exclude, p.include} {
		for pat := range half.allPatterns {
			if !yield(pat) {
				return
			}
		}
	}
}
