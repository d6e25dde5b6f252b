package impact

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"testing"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
)

// A plainReplay puts each request to the policy just as it was recorded.
type plainReplay struct {
	before, after ruleFiles
	comparer
	requests map[Difference]map[string]int
}

func (p *plainReplay) add(r *audit.Request) {
	note := func(differences []found) {
		seen := map[Difference]bool{}
		for _, d := range differences {
			if p.requests[d.Difference] == nil {
				p.requests[d.Difference] = map[string]int{}
			}
			if !seen[d.Difference] {
				p.requests[d.Difference][r.User]++
			}
			seen[d.Difference] = true
		}
	}
	differences, rights, replyTells := p.compareRequest(viewPair{p.before.viewOf(r), p.after.viewOf(r)}, &r.Request)
	if note(differences); replyTells {
		differences, _ = p.compareReply(rights, &r.Reply)
		note(differences)
	}
}

func (p *plainReplay) changes(wanted listing) (changes []Change) {
	for difference, users := range p.requests {
		change := Change{Difference: difference}
		for name, n := range users {
			change.Requests, change.Users = change.Requests+n, append(change.Users, User{name, n})
		}
		slices.SortFunc(change.Users, func(a, b User) int { return cmp.Or(b.Requests-a.Requests, cmp.Compare(a.Name, b.Name)) })
		if listingOf(&difference) == wanted {
			changes = append(changes, change)
		}
	}
	slices.SortFunc(changes, worstFirst)
	return changes
}

func (p *plainReplay) summary(most int) Summary {
	s := Summary{Changes: []Change{}, Links: []Change{}}
	for i, total := range []*Total{&s.Losses, &s.Gains} {
		changes, links := p.changes(listing{[]Effect{Loses, Gains}[i], false}), p.changes(listing{[]Effect{Loses, Gains}[i], true})
		s.Changes, s.Links = append(s.Changes, changes[:min(most, len(changes))]...), append(s.Links, links[:min(most, len(links))]...)
		touched, sure := map[string]bool{}, map[string]bool{}
		for _, change := range changes {
			for _, user := range change.Users {
				if touched[user.Name] = true; !change.Unsure {
					sure[user.Name] = true
				}
			}
		}
		*total = Total{len(changes), slices.Sorted(maps.Keys(touched)), len(sure)}
	}
	return s
}

// If this fails after a change of the policy, a verdict depends on something that a shape leaves out.
func TestShapesGiveTheAnswerOfTheRequestsThemselves(t *testing.T) {
	random := audittest.NewRandom(1)
	entries := make([]audit.Entry, 1200)
	for i := range entries {
		entries[i] = random.Request()
	}
	var requests []audit.Request
	feed(t, func(r *audit.Request) {
		requests = append(requests, *r)
		requests[len(requests)-1].Reply.Panes = slices.Clone(r.Reply.Panes)
	}, entries...)
	for round := range 16 {
		old, edited := random.Rules(), random.Rules()
		before, after := source(t, "old", old), source(t, "new", edited)
		if round%8 == 0 {
			before = nil
		}
		replay, plain := NewReplay(before, after), plainReplay{filesOf(before), filesOf(after), comparer{map[string]bool{}}, map[Difference]map[string]int{}}
		parts := [...]*Replay{NewReplay(before, after), NewReplay(before, after)}
		for i := range requests {
			parts[i%3%2].Add(&requests[i])
			if replay.Add(&requests[i]); round%5 == 0 && i == 500 {
				replay.shapes.size = maxShapesSize + 1
			} else if round%5 == 0 && i == 1000 {
				replay.cases.size = maxCasesSize + 1
			}
			plain.add(&requests[i])
		}
		if got, want := SummaryOfBoth(parts[0], parts[1], 1<<30), replay.Summary(1<<30); !reflect.DeepEqual(got, want) {
			t.Errorf("from\n%s\nto\n%s\nin two parts, the totals are %v %v, want %v %v", old, edited, got.Losses, got.Gains, want.Losses, want.Gains)
		}
		for _, most := range []int{1 << 30, 5} {
			if got, want := replay.Summary(most), plain.summary(most); !reflect.DeepEqual(got, want) || len(want.Changes) == 0 {
				gotLines, wantLines := described(slices.Concat(got.Changes, got.Links)), described(slices.Concat(want.Changes, want.Links))
				t.Fatalf("from\n%s\nto\n%s\nonly got %q\nonly wanted %q\ntotals %v %v, want %v %v", old, edited,
					without(gotLines, wantLines), without(wantLines, gotLines), got.Losses, got.Gains, want.Losses, want.Gains)
			}
		}
	}
}

func without(these, others []string) []string {
	return slices.DeleteFunc(slices.Clone(these), func(line string) bool { return slices.Contains(others, line) })
}

func TestACountKeepsEachUsersRequests(t *testing.T) {
	l, got := newLedger(), map[int32]int32{}
	count := l.countOf([]int32{0})
	for i := range 3000 {
		l.add(count, int32(i%3))
	}
	for user, n := range count.requests {
		got[user] += n
	}
	if !maps.Equal(got, map[int32]int32{0: 1000, 1: 1000, 2: 1000}) || count.total != 3000 {
		t.Error(got, count.total)
	}
}
