package catalog

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"example.com/postern/internal/review"
	"example.com/postern/internal/traffic"
	"example.com/postern/webaccess"
)

// Names are spelled as the rules know them. They never change, and must not be changed.
type Names struct {
	Containers []Container // sorted by name
	Services   []string    // sorted
	Users      []string    // sorted; those whose requests the audit log has, keys included
}

// A Container has its fields and actions sorted, each as "pane.name".
type Container struct {
	Name    string   `json:"name"` // namespace:name
	Fields  []string `json:"fields,omitempty"`
	Actions []string `json:"actions,omitempty"`
	From    Sources  `json:"-"`
}

// Sources is a set of the places that names come from.
type Sources uint8

// The places.
const (
	Specifications Sources = 1 << iota // so all of the container's fields are known
	AuditLog
	Listing // the backend lists the container, or every backend of its kind has it
	Rules   // alone, it does not show that the container exists
)

// Has reports whether s has any of the others.
func (s Sources) Has(others Sources) bool { return s&others != 0 }

// Container returns the one with a name, or nil.
func (n *Names) Container(name string) *Container {
	i, found := slices.BinarySearchFunc(n.Containers, name, func(c Container, name string) int { return cmp.Compare(c.Name, name) })
	if !found {
		return nil
	}
	return &n.Containers[i]
}

// A gathering merges containers by name.
type gathering map[string]Container

func (g gathering) add(more Container, from Sources) {
	known := g[more.Name]
	g[more.Name] = Container{more.Name, union(known.Fields, more.Fields), union(known.Actions, more.Actions), known.From | from}
}

func (g gathering) addSpecified(containers []Container) {
	for _, c := range containers {
		if len(c.Fields) > 0 {
			g.add(c, Specifications)
		} else {
			g.add(c, Listing)
		}
	}
}

func (g gathering) addServed(containers []traffic.Container) {
	for _, c := range containers {
		g.add(Container{Name: c.Name, Fields: c.Fields, Actions: c.Actions}, AuditLog)
	}
}

// addRefused takes care with names that a client may have made up. It adds no container, and only
// those fields and actions that a rule matches, where no specification tells which there are.
func (g gathering) addRefused(containers []traffic.Container, rules *webaccess.Rules) {
	for _, c := range containers {
		matched := func(members []string) []string {
			return slices.DeleteFunc(slices.Clone(members), func(member string) bool { return rules.Matching(c.Name+"/"+member) == "" })
		}
		if known, exists := g[c.Name]; exists && !known.From.Has(Specifications) {
			g.add(Container{Name: c.Name, Fields: matched(c.Fields), Actions: matched(c.Actions)}, AuditLog)
		}
	}
}

// addLiterals adds a field or an action only where no specification tells which there are.
func (g gathering) addLiterals(literals []review.Literal, usualPane string) {
	for _, literal := range literals {
		known, spelled := g[literal.Container], Container{Name: literal.Container}
		members, knownMembers := &spelled.Fields, known.Fields
		if literal.List == webaccess.Action {
			members, knownMembers = &spelled.Actions, known.Actions
		}
		inSomePane := func(name string) bool { return name[strings.IndexByte(name, '.')+1:] == literal.Member }
		switch {
		case literal.Member == "" || known.From.Has(Specifications):
		case literal.Pane != "" || !slices.ContainsFunc(knownMembers, inSomePane):
			*members = []string{cmp.Or(literal.Pane, usualPane) + "." + literal.Member}
		}
		g.add(spelled, Rules)
	}
}

func (g gathering) sorted() []Container {
	return slices.SortedFunc(maps.Values(g), func(a, b Container) int { return cmp.Compare(a.Name, b.Name) })
}

// union merges two sorted lists. If one of them holds it all, that one is not copied.
func union(a, b []string) []string {
	if len(a) < len(b) {
		a, b = b, a
	}
	var missing []string
	rest := a
	for _, name := range b {
		for len(rest) > 0 && rest[0] < name {
			rest = rest[1:]
		}
		if len(rest) == 0 || rest[0] != name {
			missing = append(missing, name)
		}
	}
	if missing == nil {
		return a
	}
	all := slices.Concat(a, missing)
	slices.Sort(all)
	return all
}

// containersOf returns those whose specifications a server has shown, and without fields those that it has only listed.
func containersOf(catalogue *review.Catalogue) []Container {
	found := gathering{}
	for name := range catalogue.Unread() {
		if catalogue.Listed() {
			found[name] = Container{Name: name}
		}
	}
	for name, specification := range catalogue.Specifications() {
		container := Container{Name: name}
		for paneName, pane := range specification.Panes {
			for _, field := range review.Members(pane, webaccess.Field) {
				container.Fields = append(container.Fields, paneName+"."+field)
			}
			for _, action := range review.Members(pane, webaccess.Action) {
				container.Actions = append(container.Actions, paneName+"."+action)
			}
		}
		slices.Sort(container.Fields)
		slices.Sort(container.Actions)
		found[name] = container
	}
	return found.sorted()
}
