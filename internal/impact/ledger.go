package impact

import (
	"encoding/binary"
	"maps"
	"slices"
)

// A ledger counts who meets which differences.
//
// One rule can take hundreds of fields out of a reply. So a request is counted once, for the
// whole set of differences that it meets, and the sets are taken apart only at the end.
type ledger struct {
	templates   numbering[Difference] // without their names
	prefixes    numbering[string]     // of their names
	differences []namedTemplate
	numbers     map[paneTemplate]map[string]int32 // of the differences, by the ends of their names
	users       numbering[string]
	counts      map[string]*changeCount // by their differences' numbers
	size        int                     // of the counts of several differences, roughly, in bytes
	key         []byte                  // for building one of counts
}

type paneTemplate struct{ template, prefix int32 }

// A namedTemplate is a difference, in a form in which hundreds of thousands cost little.
type namedTemplate struct {
	paneTemplate
	member string
}

// A changeCount is who has met one set of differences, and how often.
type changeCount struct {
	differences []int32
	total       int
	// Most counts stay small, and a list is then much quicker than a map.
	recent []int32         // the user of each request
	older  map[int32]int32 // the requests of each user
}

// requests yields users with numbers of their requests. A user may come several times.
func (c *changeCount) requests(yield func(user, n int32) bool) {
	for _, user := range c.recent {
		if !yield(user, 1) {
			return
		}
	}
	maps.All(c.older)(yield)
}

func (c *changeCount) size() int { return 4*cap(c.recent) + 16*len(c.older) }

func (c *changeCount) addOlder(user, n int32) {
	if c.older == nil {
		c.older = map[int32]int32{}
	}
	c.older[user] += n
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
	pane := paneTemplate{template, l.prefixes.of(s.prefix)}
	byMember := l.numbers[pane]
	if byMember == nil {
		byMember = make(map[string]int32, len(s.members))
		l.numbers[pane] = byMember
	}
	own := make([]int32, len(s.members))
	if free := cap(l.differences) - len(l.differences); free < len(own) {
		l.differences = slices.Grow(l.differences, len(l.differences)+len(own)) // append would copy it more often
	}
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

// countOf returns the one count for a set of differences, which it sorts.
func (l *ledger) countOf(numbers []int32) *changeCount {
	slices.Sort(numbers)
	numbers = slices.Compact(numbers)
	l.key = appendKeyOf(l.key[:0], numbers)
	count := l.counts[string(l.key)]
	if count == nil {
		count = &changeCount{differences: slices.Clone(numbers)}
		if l.counts[string(l.key)] = count; len(numbers) > 1 {
			l.size += 128 + 2*len(l.key)
		}
	}
	return count
}

func keyOf(numbers []int32) string { return string(appendKeyOf(make([]byte, 0, 256), numbers)) }

func appendKeyOf(key []byte, numbers []int32) []byte {
	for _, number := range numbers {
		key = binary.LittleEndian.AppendUint32(key, uint32(number))
	}
	return key
}

// add notes a user's request.
func (l *ledger) add(count *changeCount, user int32) {
	const mostRecent = 1024
	size := count.size()
	if len(count.recent) == mostRecent {
		for _, earlier := range count.recent {
			count.addOlder(earlier, 1)
		}
		count.recent = count.recent[:0]
	}
	count.total++
	if count.recent = append(count.recent, user); len(count.differences) > 1 {
		l.size += count.size() - size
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
				single.addOlder(user, n)
			}
		}
	}
	l.size = 0
}
