package javaregex

import (
	"cmp"
	"slices"
	"sync"
	"unicode"
)

// A set holds characters as sorted spans that neither overlap nor touch.
// It is never changed, so it can be shared.
type set []span

type span struct{ lo, hi rune }

// spans makes a set of the bounds "lo hi lo hi ...".
func spans(bounds string) set {
	var s set
	for pair := range slices.Chunk([]rune(bounds), 2) {
		s = append(s, span{pair[0], pair[1]})
	}
	return union(s)
}

// union also brings unordered spans into a set's form.
func union(sets ...set) set {
	all := slices.Concat(sets...)
	slices.SortFunc(all, func(a, b span) int { return cmp.Compare(a.lo, b.lo) })
	merged := all[:0]
	for _, next := range all {
		if last := len(merged) - 1; last >= 0 && next.lo <= merged[last].hi+1 {
			merged[last].hi = max(merged[last].hi, next.hi)
		} else {
			merged = append(merged, next)
		}
	}
	return merged
}

func (s set) complement() set {
	var gaps set
	var next rune
	for _, x := range s {
		if x.lo > next {
			gaps = append(gaps, span{next, x.lo - 1})
		}
		next = x.hi + 1
	}
	if next <= unicode.MaxRune {
		gaps = append(gaps, span{next, unicode.MaxRune})
	}
	return gaps
}

func (s set) intersect(t set) set { return union(s.complement(), t.complement()).complement() }

func (s set) contains(r rune) bool {
	return slices.ContainsFunc(s, func(x span) bool { return x.contains(r) })
}

func (x span) contains(r rune) bool { return x.lo <= r && r <= x.hi }

func fromTables(tables ...*unicode.RangeTable) set {
	var s set
	add := func(lo, hi, stride rune) {
		if stride == 1 {
			s = append(s, span{lo, hi})
			return
		}
		for r := lo; r <= hi; r += stride {
			s = append(s, span{r, r})
		}
	}
	for _, table := range tables {
		for _, r := range table.R16 {
			add(rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
		for _, r := range table.R32 {
			add(rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
	}
	return union(s)
}

const caseGap = 'a' - 'A'

func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + caseGap
	}
	return r
}

// withASCIICases returns x with the other case of its ASCII letters.
func (x span) withASCIICases() set {
	if r := lowerASCII(x.lo); x.lo == x.hi && 'a' <= r && r <= 'z' { // most of any pattern
		return set{{r - caseGap, r - caseGap}, {r, r}}
	}
	s := set{x}
	if lo, hi := max(x.lo, 'A'), min(x.hi, 'Z'); lo <= hi {
		s = append(s, span{lo + caseGap, hi + caseGap})
	}
	if lo, hi := max(x.lo, 'a'), min(x.hi, 'z'); lo <= hi {
		s = append(s, span{lo - caseGap, hi - caseGap})
	}
	return union(s)
}

// withUnicodeCases returns x with each character whose upper case, or the
// lower case of that, is in x.
func (x span) withUnicodeCases() set {
	s := set{x}
	for _, c := range casedRunes() {
		if x.contains(c.upper) || x.contains(c.folded) {
			s = append(s, span{c.self, c.self})
		}
	}
	return union(s)
}

type casedRune struct{ self, upper, folded rune }

var casedRunes = sync.OnceValue(func() []casedRune {
	var runes []casedRune
	for _, cases := range unicode.CaseRanges {
		for r := rune(cases.Lo); r <= rune(cases.Hi); r++ {
			runes = append(runes, casedRune{r, unicode.ToUpper(r), foldUnicode(r)})
		}
	}
	return runes
})

func foldUnicode(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }

// tellsCase reports whether s holds some ASCII letter in one case only.
func (s set) tellsCase() bool {
	for r := 'a'; r <= 'z'; r++ {
		if s.contains(r) != s.contains(r-caseGap) {
			return true
		}
	}
	return false
}
