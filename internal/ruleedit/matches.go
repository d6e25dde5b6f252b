package ruleedit

import (
	"context"
	"iter"
	"math"
	"slices"
	"strings"

	"example.com/postern/internal/catalog"
	"example.com/postern/webaccess"
)

// Matches are known names, of which only the first are kept.
type Matches struct {
	First []string
	Count int
	// AtLeast says that the counting was stopped at Count.
	AtLeast bool
	// Unfinished says that time ran out, so there may be more.
	Unfinished bool
}

// More returns how many are not among the first.
func (m Matches) More() int { return m.Count - len(m.First) }

// Match finds the known names that any of the patterns matches, and keeps so many. It leaves out
// the containers that only the rules know of, where a slip of the pen would match itself.
func Match(ctx context.Context, names *catalog.Names, patterns []webaccess.Pattern, keep int) Matches {
	return match(ctx, names, patterns, keep, math.MaxInt, existsIn(names))
}

func existsIn(names *catalog.Names) func(name string) bool {
	return func(name string) bool {
		containerName, _, _ := strings.Cut(name, "/")
		container := names.Container(containerName)
		return container == nil || container.From != catalog.Rules
	}
}

// Unmatched returns the patterns and the expected names that only after has, and that match no known
// name. It returns none where no container is known. It is unfinished if ctx has ended.
func Unmatched(ctx context.Context, names *catalog.Names, before, after *webaccess.Rules) (unmatched []webaccess.Pattern, finished bool) {
	if !slices.ContainsFunc(names.Containers, func(c catalog.Container) bool { return c.From != catalog.Rules }) {
		return nil, true
	}
	// A named list may serve several lists, and a word of it need match in only one of them.
	added, patterns := map[string][]webaccess.Pattern{}, spelledIn(after)
	for _, pattern := range patterns {
		added[pattern.Text] = append(added[pattern.Text], pattern)
	}
	for _, pattern := range spelledIn(before) {
		delete(added, pattern.Text)
	}
	for _, pattern := range patterns {
		uses := added[pattern.Text]
		if uses == nil {
			continue
		}
		delete(added, pattern.Text)
		found := match(ctx, names, uses, 0, 0, existsIn(names)) // which stops at the first name
		if ctx.Err() != nil {
			return unmatched, false
		}
		if !found.AtLeast {
			unmatched = append(unmatched, pattern)
		}
	}
	return unmatched, true
}

// spelledIn leaves out the services, whose names the check of a file knows by itself.
func spelledIn(rules *webaccess.Rules) []webaccess.Pattern {
	patterns := slices.Collect(rules.Patterns())
	for _, e := range rules.Expectations() {
		patterns = append(patterns, e.Pattern())
	}
	return slices.DeleteFunc(patterns, func(p webaccess.Pattern) bool { return p.List == webaccess.Service })
}

func match(ctx context.Context, names *catalog.Names, patterns []webaccess.Pattern, keep, most int, accept func(string) bool) (m Matches) {
	seen := map[string]bool{}
	for _, pattern := range patterns {
		for name := range candidates(names, pattern) {
			if m.Unfinished = ctx.Err() != nil; m.Unfinished {
				return m
			}
			if seen[name] || !pattern.Match(name) || !accept(name) {
				continue
			}
			if m.AtLeast = m.Count == most; m.AtLeast {
				return m
			}
			if len(patterns) > 1 {
				seen[name] = true
			}
			if m.Count++; m.Count <= keep {
				m.First = append(m.First, name)
			}
		}
	}
	return m
}

// candidates yields the names of the pattern's list, but spares most of those that it cannot match.
func candidates(names *catalog.Names, pattern webaccess.Pattern) iter.Seq[string] {
	if pattern.List == webaccess.Service {
		return slices.Values(names.Services)
	}
	head, _, _ := strings.Cut(pattern.Outline(), "*")
	// The words between stars and slashes each stand whole in the container's name, or in the member's.
	words := strings.FieldsFunc(pattern.Outline(), func(r rune) bool { return r == '*' || r == '/' })
	return func(yield func(string) bool) {
		for _, container := range names.Containers {
			if !strings.HasPrefix(container.Name, head) && !strings.HasPrefix(head, container.Name+"/") {
				continue
			}
			members := container.Fields
			if pattern.List == webaccess.Action {
				members = container.Actions
			} else if !pattern.List.JudgesFields() {
				if !yield(container.Name) {
					return
				}
				continue
			}
			needed := slices.DeleteFunc(slices.Clone(words), func(word string) bool { return strings.Contains(container.Name, word) })
			for _, member := range members {
				lacks := func(word string) bool { return !strings.Contains(member, word) }
				if !slices.ContainsFunc(needed, lacks) && !yield(container.Name+"/"+member) {
					return
				}
			}
		}
	}
}
