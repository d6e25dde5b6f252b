package impact

import (
	"encoding/binary"
	"slices"
)

// A ledger counts who meets which differences.
//
// One rule can take hundreds of fields out of a reply. So a request is counted once, for the
// whole set of differences that it meets, and the sets are taken apart only at the end.
type ledger struct {
	templates   numbering[Difference] // without their names
	differences []namedTemplate
	numbers     map[paneTemplate]map[string]int32 // of the differences, by the ends of their names
	users       numbering[string]
	counts      map[string]*changeCount // by their differences' numbers
	size        int                     // of the counts of several differences, roughly, in bytes
}

type paneTemplate struct {
	template int32
	prefix   string
}

// A namedTemplate is a difference, in a form in which hundreds of thousands cost little.
type namedTemplate struct {
	paneTemplate
	member string
}

// A changeCount is who has met one set of differences, and how often.
type changeCount struct {
	differences []int32
	requests    map[int32]int32 // by user
	total       int
}

func newLedger() ledger {
	return ledger{numbers: map[paneTemplate]map[string]int32{}, counts: map[string]*changeCount{}}
}

// A numbering gives values the numbers 0, 1, 2 and so on.
type numbering[T comparable] struct {
	values  []T
	numbers map[T]int32
}

func (n *numbering[T]) of(value T) int32 {
	number, known := n.numbers[value]
	if !known {
		if n.numbers == nil {
			n.numbers = map[T]int32{}
		}
		number = int32(len(n.values))
		n.values, n.numbers[value] = append(n.values, value), number
	}
	return number
}

// appendNumbers adds those of the differences that a template makes with each name of a slot.
func (l *ledger) appendNumbers(numbers []int32, template int32, s *slot) []int32 {
	if own, known := s.numbers[template]; known {
		return append(numbers, own...)
	}
	pane := paneTemplate{template, s.prefix}
	byMember := l.numbers[pane]
	if byMember == nil {
		byMember = make(map[string]int32, len(s.members))
		l.numbers[pane] = byMember
	}
	own := make([]int32, len(s.members))
	for i, member := range s.members {
		number, known := byMember[member]
		if !known {
			number = int32(len(l.differences))
			l.differences, byMember[member] = append(l.differences, namedTemplate{pane, member}), number
		}
		own[i] = number
	}
	if len(own) > 1 {
		if s.numbers == nil {
			s.numbers = map[int32][]int32{}
		}
		slices.Sort(own)
		s.numbers[template] = own
	}
	return append(numbers, own...)
}

func (l *ledger) templateOf(number int32) *Difference {
	return &l.templates.values[l.differences[number].template]
}

func (l *ledger) difference(number int32) Difference {
	difference := *l.templateOf(number)
	difference.Name = l.differences[number].prefix + l.differences[number].member
	return difference
}

// countOf returns the one count for a set of differences, and may keep the slice.
func (l *ledger) countOf(numbers []int32) *changeCount {
	slices.Sort(numbers)
	numbers = slices.Compact(numbers)
	key := keyOf(numbers)
	count := l.counts[key]
	if count == nil {
		count = &changeCount{differences: numbers, requests: map[int32]int32{}}
		if l.counts[key] = count; len(numbers) > 1 {
			l.size += 128 + 2*len(key)
		}
	}
	return count
}

func keyOf(numbers []int32) string {
	key, _ := binary.Append(nil, binary.NativeEndian, numbers) // fails only for other types
	return string(key)
}

// add notes a user's request.
func (l *ledger) add(count *changeCount, user int32) {
	users := len(count.requests)
	count.total++
	if count.requests[user]++; len(count.requests) > users && len(count.differences) > 1 {
		l.size += 16
	}
}

// split takes the sets apart now, for traffic with so many that they would fill the memory.
// Counts that were handed out earlier are void.
func (l *ledger) split() {
	for key, count := range l.counts {
		if len(count.differences) == 1 {
			continue
		}
		delete(l.counts, key)
		for _, number := range count.differences {
			single := l.countOf([]int32{number})
			single.total += count.total
			for user, n := range count.requests {
				single.requests[user] += n
			}
		}
	}
	l.size = 0
}
