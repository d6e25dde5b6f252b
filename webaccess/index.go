package webaccess

import (
	"slices"
	"strings"
)

// An index narrows all the patterns of a file to the few that can match a
// name, so that a long file is as fast as a short one.
type index struct {
	patterns []*pattern       // in file order; the other fields point into it
	literals map[string][]int // by their whole text
	byGram   map[gram][]int   // the others, each under one gram that it requires
	rest     []int            // those that require no gram
}

// A gram is a few adjacent bytes of a name.
type gram [gramSize]byte

const gramSize = 4

func gramAt(s string, i int) (g gram) {
	copy(g[:], s[i:])
	return g
}

func newIndex(definitions []*definition) *index {
	x := &index{literals: make(map[string][]int), byGram: make(map[gram][]int)}
	for _, d := range definitions {
		for _, pat := range d.patterns {
			id := len(x.patterns)
			x.patterns = append(x.patterns, pat)
			if pat.isLiteral() {
				x.literals[pat.glob] = append(x.literals[pat.glob], id)
			} else if g, ok := x.rarestGram(pat.glob); ok {
				x.byGram[g] = append(x.byGram[g], id)
			} else {
				x.rest = append(x.rest, id)
			}
		}
	}
	return x
}

func (x *index) rarestGram(glob string) (rarest gram, ok bool) {
	fewest := 0
	for piece := range strings.SplitSeq(glob, "*") {
		for i := range len(piece) - gramSize + 1 {
			g := gramAt(piece, i)
			if n := len(x.byGram[g]); !ok || n <= fewest {
				rarest, fewest, ok = g, n, true
			}
		}
	}
	return rarest, ok
}

// candidates returns, in file order, the patterns that may match a folded name.
func (x *index) candidates(folded string) []int {
	ids := slices.Concat(x.literals[folded], x.rest)
	seen := make(map[gram]bool)
	for i := range len(folded) - gramSize + 1 {
		g := gramAt(folded, i)
		if more := x.byGram[g]; more != nil && !seen[g] {
			seen[g] = true
			ids = append(ids, more...)
		}
	}
	slices.Sort(ids)
	return ids
}

// find returns the first pattern of d that matches s, or nil. With an error,
// it returns the pattern that gave up.
func (x *index) find(d *definition, s subject) (*pattern, error) {
	for _, id := range x.candidates(s.folded) {
		if pat := x.patterns[id]; d.holds(pat) {
			if matched, err := pat.match(s); matched || err != nil {
				return pat, err
			}
		}
	}
	return nil, nil
}
