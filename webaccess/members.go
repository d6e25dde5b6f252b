package webaccess

import (
	"slices"
	"strings"
)

// Members is a quick [Pattern.Match] for the many fields of one pane. It takes the start of their
// names, such as "maconomy:jobs/card.", and returns nil if p matches none of them.
//
// The function that it returns takes the rest of a name, which must be in lower case and hold no
// '.', '/' or ':'. It fails only for a Java pattern that had to give up.
func (p Pattern) Members(prefix string) func(member string) (bool, error) {
	if p.compiled == nil {
		return nil
	}
	rests := restsAfter(p.compiled.glob, fold(qualify(prefix)))
	if rests == nil {
		return nil
	}
	// Most patterns leave one text that a name must start with, and other names need no closer look.
	start, _, _ := strings.Cut(rests[0], "*")
	if len(rests) > 1 {
		start = ""
	}
	return func(member string) (bool, error) {
		matched := strings.HasPrefix(member, start) && slices.ContainsFunc(rests, func(rest string) bool { return matchGlob(rest, member) })
		if !matched || p.compiled.java == nil {
			return matched, nil
		}
		return p.compiled.match(p.List.subject(prefix + member))
	}
}

// restsAfter returns each end of a glob that can be left when its start has matched a prefix that
// ends in a dot. A name without separators follows, so the prefix must use up all of the glob's.
// It then ends on the last of them, or within a star after that.
func restsAfter(glob, prefix string) (rests []string) {
	cut := strings.LastIndexAny(glob, "./:") + 1
	if !strings.HasPrefix(glob[cut:], "*") && matchGlob(glob[:cut], prefix) {
		rests = append(rests, glob[cut:])
	}
	for i := cut; i < len(glob); i++ {
		if glob[i] == '*' && matchGlob(glob[:i+1], prefix) {
			rests = append(rests, glob[i:])
		}
	}
	return rests
}
