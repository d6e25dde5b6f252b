package impact

import (
	"maps"
	"slices"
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

// Summary lists up to most losses, and as many gains.
func (r *Replay) Summary(most int) (s Summary) {
	changes, links := r.Changes()
	for effect, total := range map[Effect]*Total{Loses: &s.Losses, Gains: &s.Gains} {
		sure := map[string]bool{}
		for _, change := range changes {
			if change.Effect != effect {
				continue
			}
			total.Changes++
			for _, user := range change.Users {
				if !change.Unsure && !sure[user.Name] {
					total.Surely++
				}
				sure[user.Name] = sure[user.Name] || !change.Unsure
			}
		}
		total.Users = slices.Sorted(maps.Keys(sure))
	}
	first := func(all []Change) []Change {
		listed := map[Effect]int{}
		return slices.DeleteFunc(all, func(change Change) bool { listed[change.Effect]++; return listed[change.Effect] > most })
	}
	s.Changes, s.Links = first(changes), first(links)
	return s
}
