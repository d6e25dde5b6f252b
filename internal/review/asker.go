package review

import (
	"strings"

	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/webaccess"
)

// An Asker gives [Ask]'s answers for very many names. A server has half a million fields, but a
// rule file tells only a few sorts of them apart, so it asks about one name of each sort.
// It is not safe for concurrent use.
type Asker struct {
	rules *webaccess.Rules
	views []*webaccess.View
	known map[nameSort][]Answer

	container, matchingContainer string // the last that was asked about
}

// A nameSort is all that Ask sees of a name.
type nameSort struct {
	list                              webaccess.List
	namespace, pane                   string
	matchingContainer, matchingMember string
	name                              string // "" unless more of it counts than which patterns match it
}

// NewAsker returns an asker for some views of a file's rules.
func NewAsker(rules *webaccess.Rules, views []*webaccess.View) *Asker {
	return &Asker{rules: rules, views: views, known: map[nameSort][]Answer{}}
}

// Ask returns the answer under each view, for a container or a service, or for a member of a
// container such as "card.salary". Both are folded. The answers are shared, and their rulings have no Name.
func (a *Asker) Ask(list webaccess.List, container, member string) []Answer {
	if container != a.container {
		a.container, a.matchingContainer = container, a.rules.Matching(container)
	}
	name, key := container, nameSort{list: list, matchingContainer: a.matchingContainer}
	key.namespace, _, _ = strings.Cut(container, ":")
	if member != "" {
		name += "/" + member
		key.pane, _, _ = strings.Cut(member, ".")
		key.matchingMember = a.rules.Matching(name)
	}
	if standsAlone(list, name, member) {
		key.name = name
	}
	answers, found := a.known[key]
	if !found {
		for _, view := range a.views {
			answer := Ask(view, list, name)
			answer.Ruling.Name = ""
			answers = append(answers, answer)
		}
		a.known[key] = answers
	}
	return answers
}

// standsAlone reports whether the answer for a name may rest on other names than its container's and its own.
func standsAlone(list webaccess.List, name, member string) bool {
	switch list {
	case webaccess.Field:
		_, isVariable := maconomy.AsVariable(name)
		return isVariable || strings.Count(member, ".") > 1 // a nested field goes with its parents
	case webaccess.Action:
		_, isEdit := maconomy.StandardEdit(name)
		return isEdit
	}
	return list == webaccess.Service
}
