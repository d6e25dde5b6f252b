package impact

import (
	"math"
	"slices"

	"example.com/postern/internal/policy"
)

// A Summary is the worst of a replay's changes, and the totals of all.
type Summary struct {
	// Changes and Links are those of [Replay.Changes], up to a number for each effect.
	Changes, Links []Change
	Losses, Gains  Total // without the links
}

// A Total is about all the changes of one effect, be they listed or not.
type Total struct {
	Changes int
	Users   []string // whom they touch, sorted
	Surely  int      // how many of those are touched by a change that is not unsure
}

// Changes returns what the requests so far would lose or gain, the worst first.
//
// Links come apart from the rest. One that goes because the rules refuse what it leads to costs
// nobody anything: if somebody has followed it, that request is among the changes.
func (r *Replay) Changes() (changes, links []Change) {
	all := r.Summary(math.MaxInt)
	return all.Changes, all.Links
}

// A listing is the losses or the gains, of links or of all else.
type listing struct {
	effect Effect
	links  bool
}

func listingOf(d *Difference) listing { return listing{d.Effect, d.Kind == policy.Link} }

// Summary lists up to most losses, and as many gains.
func (r *Replay) Summary(most int) Summary { return r.ledger.totals().summary(most) }

func (t totals) summary(most int) Summary {
	all := t.changes(t.contenders(most))
	slices.SortFunc(all, worstFirst)
	s, listed := Summary{Changes: []Change{}, Links: []Change{}, Losses: t.total(Loses), Gains: t.total(Gains)}, map[listing]int{}
	for _, change := range all {
		list := listingOf(&change.Difference)
		switch listed[list]++; {
		case listed[list] > most:
		case list.links:
			s.Links = append(s.Links, change)
		default:
			s.Changes = append(s.Changes, change)
		}
	}
	return s
}

// contenders marks the differences that may be among the worst of their listing. It goes by their
// gravity and their requests, since the lists of users are what is costly.
func (t totals) contenders(most int) []bool {
	weights := make([]int64, len(t.differences))
	for _, count := range t.counts {
		for _, number := range count.differences {
			weights[number] += int64(count.total)
		}
	}
	byTemplate := make([][]int32, len(t.templates))
	for number, difference := range t.differences {
		byTemplate[difference.template] = append(byTemplate[difference.template], int32(number))
	}
	listings := map[listing][]int32{}
	for i, numbers := range byTemplate {
		template := &t.templates[i]
		grave := int64(gravity(template.Kind)) << 48
		for _, number := range numbers {
			weights[number] += grave
		}
		listings[listingOf(template)] = append(listings[listingOf(template)], numbers...)
	}
	marked := make([]bool, len(weights))
	for _, numbers := range listings {
		least := int64(math.MinInt64)
		if len(numbers) > most {
			sorted := make([]int64, len(numbers))
			for i, number := range numbers {
				sorted[i] = weights[number]
			}
			slices.Sort(sorted)
			least = sorted[len(sorted)-most]
		}
		for _, number := range numbers {
			marked[number] = weights[number] >= least
		}
	}
	return marked
}

// changes returns the wanted differences. Those that the same requests have met share one list of users.
func (t totals) changes(wanted []bool) (changes []Change) {
	within := map[int32][]int32{} // by difference, its places among the counts
	for place, count := range t.counts {
		for _, number := range count.differences {
			if wanted[number] {
				within[number] = append(within[number], int32(place))
			}
		}
	}
	adder := newAdder(t.users)
	sums := map[string]Change{}
	for number, places := range within {
		change, known := sums[keyOf(places)]
		if !known {
			change = adder.sum(t.counts, places)
			sums[keyOf(places)] = change
		}
		change.Difference = t.difference(number)
		changes = append(changes, change)
	}
	return changes
}

func (t totals) difference(number int32) Difference {
	named := t.differences[number]
	difference := t.templates[named.template]
	difference.Name = t.prefixes[named.prefix] + named.member
	return difference
}

// An adder adds up counts. It sorts users by numbers, which is many times quicker than by names.
type adder struct {
	names    []string // sorted
	ranks    []int    // in names, by the users' numbers
	requests []int    // by rank; all zero between two sums
}

func newAdder(users []string) adder {
	a := adder{slices.Sorted(slices.Values(users)), make([]int, len(users)), make([]int, len(users))}
	for number, name := range users {
		a.ranks[number], _ = slices.BinarySearch(a.names, name)
	}
	return a
}

func (a adder) sum(counts []*changeCount, places []int32) (sum Change) {
	var order []int64
	for _, place := range places {
		sum.Requests += counts[place].total
		for user, n := range counts[place].requests {
			rank := a.ranks[user]
			if a.requests[rank] == 0 {
				order = append(order, int64(rank))
			}
			a.requests[rank] += int(n)
		}
	}
	for i, rank := range order {
		order[i] = -int64(a.requests[rank])<<32 | rank // the most requests first, and then by name
	}
	slices.Sort(order)
	sum.Users = make([]User, len(order))
	for i, key := range order {
		rank := key & math.MaxUint32
		sum.Users[i], a.requests[rank] = User{a.names[rank], a.requests[rank]}, 0
	}
	return sum
}

func (t totals) total(effect Effect) (total Total) {
	const untouched, possibly, surely = 0, 1, 2
	certainties := make([]int, len(t.templates))
	for i, template := range t.templates {
		switch {
		case listingOf(&template) != listing{effect: effect}:
		case template.Unsure:
			certainties[i] = possibly
		default:
			certainties[i] = surely
		}
	}
	for _, difference := range t.differences {
		total.Changes += min(1, certainties[difference.template])
	}
	if total.Changes == 0 {
		return total
	}
	users := make([]int, len(t.users))
	for _, count := range t.counts {
		certainty := untouched
		for _, number := range count.differences {
			if certainty = max(certainty, certainties[t.differences[number].template]); certainty == surely {
				break
			}
		}
		if certainty == untouched {
			continue
		}
		for user := range count.requests {
			users[user] = max(users[user], certainty)
		}
	}
	for user, certainty := range users {
		if certainty != untouched {
			total.Users = append(total.Users, t.users[user])
		}
		if certainty == surely {
			total.Surely++
		}
	}
	slices.Sort(total.Users)
	return total
}
