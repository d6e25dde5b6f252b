package impact

import (
	"maps"
	"slices"
)

// totals are what one ledger has counted, or two.
type totals struct {
	templates   []Difference
	prefixes    []string
	differences []namedTemplate
	users       []string
	counts      []*changeCount // several may be for one set of differences
}

func (l *ledger) totals() totals {
	return totals{l.templates.values, l.prefixes.values, l.differences, l.users.values, slices.Collect(maps.Values(l.counts))}
}

// SummaryOfBoth is [Replay.Summary] for traffic that has been replayed in two parts at once, under
// the same rules. Neither replay is of any use afterwards.
func SummaryOfBoth(first, second *Replay, most int) Summary {
	return first.ledger.totalsWith(&second.ledger).summary(most)
}

// totalsWith gives the other ledger's counts the numbers that this one has for users and differences.
func (l *ledger) totalsWith(other *ledger) totals {
	users := l.users.ofAll(other.users.values)
	templates, prefixes := l.templates.ofAll(other.templates.values), l.prefixes.ofAll(other.prefixes.values)
	differences := make([]int32, len(other.differences))
	l.differences = slices.Grow(l.differences, len(other.differences))
	for i, difference := range other.differences {
		difference.paneTemplate = paneTemplate{templates[difference.template], prefixes[difference.prefix]}
		number, found := l.numbers[difference.paneTemplate][difference.member]
		if !found {
			number, l.differences = int32(len(l.differences)), append(l.differences, difference)
		}
		differences[i] = number
	}
	both := l.totals()
	for _, count := range other.counts {
		count.renumber(differences, users)
		both.counts = append(both.counts, count)
	}
	return both
}

func (n *numbering[T]) ofAll(values []T) []int32 {
	numbers := make([]int32, len(values))
	for i, value := range values {
		numbers[i] = n.of(value)
	}
	return numbers
}

// renumber takes the new numbers, by the old ones.
func (c *changeCount) renumber(differences, users []int32) {
	for i, number := range c.differences {
		c.differences[i] = differences[number]
	}
	for i, user := range c.recent {
		c.recent[i] = users[user]
	}
	older := c.older
	c.older = nil
	for user, n := range older {
		c.addOlder(users[user], n)
	}
}
