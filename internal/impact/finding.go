package impact

import (
	"cmp"
	"encoding/binary"
	"slices"

	"example.com/postern/internal/policy"
)

// A finding is the differences in a shape.
type finding struct {
	items    []findingItem
	hasGains bool
}

type findingItem struct {
	template      int32 // in the ledger
	section, slot int
	name          string // if it has no slot
}

type countedFinding struct {
	finding *finding
	count   *changeCount
}

// findingOf returns the one finding for some differences, or nil for none.
func (r *Replay) findingOf(differences []found, locate func(policy.Removal) (section, slot int)) *finding {
	if len(differences) == 0 {
		return nil
	}
	f := new(finding)
	for _, difference := range differences {
		var item findingItem
		if item.section, item.slot = locate(difference.from); item.slot == noSlot {
			item.name = difference.Name
		}
		difference.Name = ""
		item.template = r.ledger.templates.of(difference.Difference)
		f.items, f.hasGains = append(f.items, item), f.hasGains || difference.Effect == Gains
	}
	return r.theOne(f)
}

// joined returns the finding that has the differences of two, of which either may be nil.
func (r *Replay) joined(a, b *finding) *finding {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return r.theOne(&finding{slices.Concat(a.items, b.items), a.hasGains || b.hasGains})
}

// theOne returns the first finding that had the same items.
func (r *Replay) theOne(f *finding) *finding {
	var key []byte
	for _, item := range f.items {
		for _, n := range [...]int{int(item.template), item.section, item.slot, len(item.name)} {
			key = binary.AppendVarint(key, int64(n))
		}
		key = append(key, item.name...)
	}
	if r.cases.findings[string(key)] == nil {
		r.cases.findings[string(key)] = f
		r.cases.size += 128 + 2*len(key) + 48*len(f.items)
	}
	return r.cases.findings[string(key)]
}

// count notes that a user has met a finding, with the names of the user's own request or reply.
func (r *Replay) count(f *finding, d *recorded, user int32) {
	if f == nil {
		return
	}
	place := slices.IndexFunc(d.counts, func(known countedFinding) bool { return known.finding == f })
	if place < 0 {
		numbers := r.numbers[:0]
		for _, item := range f.items {
			if item.slot == noSlot {
				prefix, member := splitName(item.name)
				numbers = r.ledger.appendNumbers(numbers, item.template, &slot{prefix: prefix, members: []string{member}})
			} else {
				numbers = r.ledger.appendNumbers(numbers, item.template, &d.sections[item.section].slots[item.slot])
			}
		}
		place, d.counts = len(d.counts), append(d.counts, countedFinding{f, r.ledger.countOf(numbers)})
		r.numbers = numbers
		r.shapes.size += 32
	}
	r.ledger.add(d.counts[place].count, user)
}
