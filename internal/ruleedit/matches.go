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
	return match(ctx, names, patterns, keep, math.MaxInt, func(name string) bool {
		containerName, _, _ := strings.Cut(name, "/")
		container := names.Container(containerName)
		return container == nil || container.From != catalog.Rules
	})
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
