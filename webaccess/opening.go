package webaccess

import (
	"iter"
	"slices"
	"strings"
)

// An Opening is names that a list allows after a change, and refused before it.
// Its pattern may match other names too. Its line is of the rule that was removed or added.
type Opening struct {
	Pattern
	Removed bool // the line is in the rules from before the change
	Unsure  bool // a Java pattern is involved, so the patterns alone cannot tell whether any name is opened
}

// Openings compares the patterns of two views. Every name that v allows in a list, and before
// refuses, is matched by one of the openings. Before must be of one group at most.
func (v *View) Openings(before *View, list List) iter.Seq[Opening] {
	return func(yield func(Opening) bool) {
		seen := map[string]bool{}
		keep := func(o Opening) bool {
			if seen[o.Text] || o.compiled.isLiteral() && (before.Decide(list, o.compiled.glob).Allowed || !v.Decide(list, o.compiled.glob).Allowed) {
				return true
			}
			seen[o.Text] = true
			return v.keepsFrom(list, o.compiled.glob) || yield(o)
		}
		for _, s := range v.sections {
			if !findOpenings(before.limitsOf(before.sections[0], list), v.limitsOf(s, list), keep) {
				return
			}
		}
		findOpenings(before.limitsOf(before.scope, list), v.limitsOf(v.scope, list), keep)
	}
}

// keepsFrom reports whether v surely refuses all that a glob matches, in the list or by a stricter one.
func (v *View) keepsFrom(list List, glob string) bool {
	refuses := func(list List, glob string) bool {
		return v.limitsOf(v.scope, list).refusesAll(glob) ||
			!slices.ContainsFunc(v.sections, func(s *section) bool { return !v.limitsOf(s, list).refusesAll(glob) })
	}
	if container, _, found := strings.Cut(glob, "/"); found && v.scope != nil && list.JudgesFields() &&
		refuses(Data, container) && refuses(Filter, container) && refuses(Specification, container) && refuses(Service, "environment") {
		return true
	}
	return refuses(list, glob) || !list.isPair() && refuses(Field, glob) || list == ReadOnly && refuses(Mask, glob)
}

// limits are a section's pair in one form: a name is refused if it matches exclude, and not include.
type limits struct {
	list             List
	file             string
	exclude, include []*pattern
}

// limitsOf takes nil for no section.
func (v *View) limitsOf(s *section, list List) limits {
	l := limits{list: list}
	if v.rules != nil {
		l.file = v.rules.file
	}
	everything := func(line int) []*pattern { return []*pattern{{word: word{"*", line}, glob: "*"}} }
	if s == nil {
		return l
	}
	switch p := s.pairs[list.position()]; {
	case s.closes(list.position()):
		l.exclude = everything(s.line)
	case p == nil:
	case p.exclude == nil:
		l.exclude, l.include = everything(p.include.line), slices.Collect(p.include.allPatterns)
	default:
		l.exclude, l.include = slices.Collect(p.exclude.allPatterns), slices.Collect(p.include.allPatterns)
	}
	return l
}

func (l limits) refusesAll(glob string) bool {
	return covers(l.exclude, glob) && !slices.ContainsFunc(l.include, func(pat *pattern) bool { return meet(pat.glob, glob) != "" })
}

// covers reports whether one of the patterns surely matches all that a glob does. A wildcard does
// if it matches the glob's own text, in which only its stars can match the stars.
func covers(patterns []*pattern, glob string) bool {
	return slices.ContainsFunc(patterns, func(pat *pattern) bool { return pat.java == nil && matchGlob(pat.glob, glob) })
}

// findOpenings finds the two ways in which a pair opens names: an exclusion goes, or an exception
// comes. It returns false as soon as yield does.
func findOpenings(before, after limits, yield func(Opening) bool) bool {
	for _, gone := range without(before.exclude, after.exclude) {
		if covers(after.exclude, gone.glob) || covers(before.include, gone.glob) {
			continue
		}
		unsure := gone.java != nil || javaMayMatch(after.exclude, gone) || javaMayMatch(before.include, gone)
		if !yield(Opening{Pattern{before.list, gone.text, before.file, gone.line, gone}, true, unsure}) {
			return false
		}
	}
	for _, added := range without(after.include, before.include) {
		if slices.ContainsFunc(before.include, added.narrows) {
			continue
		}
		for _, excluded := range before.exclude {
			glob := meet(added.glob, excluded.glob)
			if glob == "" || covers(before.include, glob) {
				continue
			}
			names := added
			if added.java == nil && glob != added.glob {
				names = &pattern{word: word{text: glob}, glob: glob}
			}
			unsure := added.java != nil || excluded.java != nil && !names.isLiteral() || javaMayMatch(before.include, names)
			if !yield(Opening{Pattern{after.list, names.text, after.file, added.line, names}, false, unsure}) {
				return false
			}
		}
	}
	return true
}

// javaMayMatch reports whether a Java pattern may match some of what a wildcard does.
func javaMayMatch(patterns []*pattern, wildcard *pattern) bool {
	return !wildcard.isLiteral() && slices.ContainsFunc(patterns, func(pat *pattern) bool { return pat.java != nil && globsOverlap(pat.glob, wildcard.glob) })
}

// without returns the patterns whose text is not among the others.
func without(patterns, others []*pattern) []*pattern {
	// Most edits leave the start and the end of a list as they were.
	rest := others
	for len(patterns) > 0 && len(rest) > 0 && patterns[0].text == rest[0].text {
		patterns, rest = patterns[1:], rest[1:]
	}
	for len(patterns) > 0 && len(rest) > 0 && patterns[len(patterns)-1].text == rest[len(rest)-1].text {
		patterns, rest = patterns[:len(patterns)-1], rest[:len(rest)-1]
	}
	missing := make(map[string]bool, len(patterns))
	for _, pat := range patterns {
		missing[pat.text] = true
	}
	for _, pat := range others {
		delete(missing, pat.text)
	}
	return slices.DeleteFunc(slices.Clone(patterns), func(pat *pattern) bool { return !missing[pat.text] })
}

// meet returns a glob for the names that two globs both match, or "" if there are none. Where
// both have stars, it may match other names too.
func meet(a, b string) string {
	switch {
	case matchGlob(a, b):
		return b
	case matchGlob(b, a):
		return a
	case !globsOverlap(a, b):
		return ""
	}
	containerA, memberA, hasA := strings.Cut(a, "/")
	containerB, memberB, hasB := strings.Cut(b, "/")
	if !hasA || !hasB || strings.Contains(memberA+memberB, "/") {
		return a
	}
	container, member := meet(containerA, containerB), meet(memberA, memberB)
	if container == "" || member == "" {
		return ""
	}
	return container + "/" + member
}
