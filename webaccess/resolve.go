package webaccess

import (
	"cmp"
	"maps"
	"slices"
)

// maxReferences bounds the references that are followed for all keys together.
const maxReferences = 10_000_000

// resolve ties each $list to its definition. Nothing here recurses: a chain of
// lists can be as long as the file.
func (p *parser) resolve() {
	var known []string
	for _, name := range slices.Sorted(maps.Keys(p.named)) {
		known = append(known, "$"+name)
	}
	for _, d := range p.rules.definitions {
		for i := range d.references {
			ref := &d.references[i]
			if ref.target = p.named[listName(ref.text[1:])]; ref.target == nil {
				p.add(ref.line, "unknown list %s%s", quote(ref.text), p.didYouMean(fold(ref.text), known))
			}
		}
	}
	p.findCircles()
	if len(p.faults) == 0 {
		p.findReach()
	}
}

func (p *parser) findCircles() {
	const unseen, onPath, done = 0, 1, 2
	type step struct {
		*definition
		next int
	}
	state := make([]byte, len(p.rules.definitions))
	for _, root := range p.rules.definitions {
		if state[root.id] != unseen {
			continue
		}
		for path := []step{{root, 0}}; len(path) > 0; {
			at := &path[len(path)-1]
			state[at.id] = onPath
			if at.next == len(at.references) {
				state[at.id] = done
				path = path[:len(path)-1]
				continue
			}
			ref := at.references[at.next]
			at.next++
			switch {
			case ref.target == nil:
			case state[ref.target.id] == onPath:
				p.add(ref.line, "circular list: %s leads back to %s", quote(ref.text), quote(at.key))
			case state[ref.target.id] == unseen:
				path = append(path, step{ref.target, 0})
			}
		}
	}
}

func (p *parser) findReach() {
	reachedFrom := make([]*definition, len(p.rules.definitions))
	followed := 0
	for _, d := range p.rules.definitions {
		if d.isNamed {
			continue
		}
		d.reach = []*definition{d}
		for i := 0; i < len(d.reach); i++ {
			for _, ref := range d.reach[i].references {
				followed++
				if reachedFrom[ref.target.id] != d {
					reachedFrom[ref.target.id] = d
					d.reach = append(d.reach, ref.target)
				}
			}
		}
		if followed > maxReferences {
			p.add(d.line, "the keys so far follow more than %d references to lists", maxReferences)
			return
		}
		slices.SortFunc(d.reach, byID)
	}
}

func byID(a, b *definition) int { return cmp.Compare(a.id, b.id) }

// holds reports whether pat is in d, directly or through a named list.
func (d *definition) holds(pat *pattern) bool {
	_, found := slices.BinarySearchFunc(d.reach, pat.owner, byID)
	return found
}

// allPatterns yields, in file order, the patterns that d holds. d may be nil.
func (d *definition) allPatterns(yield func(*pattern) bool) {
	if d == nil {
		return
	}
	for _, list := range d.reach {
		for _, pat := range list.patterns {
			if !yield(pat) {
				return
			}
		}
	}
}

func (d *definition) isEmpty() bool {
	for range d.allPatterns {
		return false
	}
	return true
}
