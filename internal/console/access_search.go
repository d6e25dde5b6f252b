package console

import (
	"slices"
	"strings"
	"unicode"

	"example.com/postern/internal/catalog"
	"example.com/postern/internal/policy"
)

// A nameSearch is words that a name must all have, in its container or in its member.
type nameSearch []string

// parseNameSearch also takes a whole name or a simple pattern, such as maconomy:jobs/*.cost*.
func parseNameSearch(text string) nameSearch {
	const mostWords = 16
	words := strings.FieldsFunc(policy.Fold(text), func(r rune) bool { return unicode.IsSpace(r) || r == '/' || r == '*' })
	return words[:min(len(words), mostWords)]
}

func (s nameSearch) isEmpty() bool { return len(s) == 0 }

// within returns the words that are left for a container's members to have. Nearly all containers
// have the same namespace, so only a word with a colon is looked for in that.
func (s nameSearch) within(container string) nameSearch {
	bare := container[strings.IndexByte(container, ':')+1:]
	return slices.DeleteFunc(slices.Clone(s), func(word string) bool {
		return strings.Contains(bare, word) || strings.Contains(word, ":") && strings.Contains(container, word)
	})
}

// members returns those that have all the words.
func (s nameSearch) members(all []string) (found []string) {
	if s.isEmpty() {
		return all
	}
	for _, member := range all {
		if !slices.ContainsFunc(s, func(word string) bool { return !strings.Contains(member, word) }) {
			found = append(found, member)
		}
	}
	return found
}

type foundContainer struct {
	*catalog.Container
	found  catalog.Container // with only those of its members that were found
	byName bool              // its own name has all the words
}

// containers returns those that are found by their own name, and then those found by a member's.
func (s nameSearch) containers(all []catalog.Container) []foundContainer {
	var byName, byMember []foundContainer
	for i := range all {
		container, rest := &all[i], s.within(all[i].Name)
		found := catalog.Container{Name: container.Name, Fields: rest.members(container.Fields), Actions: rest.members(container.Actions)}
		if rest.isEmpty() {
			byName = append(byName, foundContainer{container, found, true})
		} else if len(found.Fields)+len(found.Actions) > 0 {
			byMember = append(byMember, foundContainer{container, found, false})
		}
	}
	return append(byName, byMember...)
}

func withoutPane(member string) string { return member[strings.IndexByte(member, '.')+1:] }

// withoutPanes returns the members' own names, sorted, each once.
func withoutPanes(members []string) []string {
	names := make([]string, len(members))
	for i, member := range members {
		names[i] = withoutPane(member)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
