package audience

import (
	"slices"
	"strings"

	"example.com/postern/internal/catalog"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/review"
	"example.com/postern/webaccess"
)

// A Grid says what each of some callers gets of each container. It is not safe for concurrent use.
type Grid struct {
	site    review.Site
	callers []Caller
	// asker has a view for each caller. Under report_only, the views that are enforced follow.
	asker *review.Asker
}

// Sections returns a caller for the base rules, and one for each group and each scope that has a section.
func Sections(rules *webaccess.Rules) []Caller {
	callers := []Caller{{Kind: Others}}
	for _, group := range rules.Groups() {
		callers = append(callers, Caller{Kind: Group, Name: group, Groups: []string{group}})
	}
	for _, scope := range rules.Scopes() {
		callers = append(callers, Caller{Kind: Scope, Name: scope, Scope: scope})
	}
	return callers
}

// SectionsOf returns those of [Sections] that apply to a caller.
func SectionsOf(rules *webaccess.Rules, caller Caller) []Caller {
	return slices.DeleteFunc(Sections(rules), func(section Caller) bool {
		isSection := func(name string) bool { return policy.Fold(name) == policy.Fold(section.Name) }
		switch section.Kind {
		case Group:
			return !slices.ContainsFunc(caller.Groups, isSection)
		case Scope:
			return !isSection(caller.Scope)
		}
		return rules.HasSection(caller.Groups...)
	})
}

// NewGrid returns the grid of a site's rules. Each of its rows has an entry for each caller.
func NewGrid(rules *webaccess.Rules, site review.Site, callers []Caller) *Grid {
	var views []*webaccess.View
	for _, caller := range callers {
		views = append(views, rules.ForScope(caller.Groups, caller.Scope))
	}
	if site.ReportOnly {
		for _, view := range views[:len(callers)] {
			views = append(views, view.ScopeAlone())
		}
	}
	return &Grid{site, callers, review.NewAsker(rules, views)}
}

// An Outcome is what a caller gets.
type Outcome[T any] struct {
	Now T
	// Would is what they would get without report_only, if that is less. Else it is nil.
	Would *T
}

// outcomes pairs what the views give, which stand in the asker's order.
func outcomes[T any](g *Grid, byView []T, same func(a, b *T) bool) []Outcome[T] {
	paired := make([]Outcome[T], len(g.callers))
	for i := range paired {
		paired[i].Now = byView[i]
		if g.site.ReportOnly && !same(&byView[i], &byView[len(paired)+i]) {
			paired[i] = Outcome[T]{byView[len(paired)+i], &byView[i]}
		}
	}
	return paired
}

// A Verdict is how much of one name a caller gets, and the rule behind that.
type Verdict struct {
	Access Access
	policy.Ruling
}

func verdictOf(answer review.Answer) Verdict { return Verdict{accessOf(answer), answer.Ruling} }

// Closed reports whether the name is refused with its container, or with the part of that which has it.
func (v Verdict) Closed() bool { return isClosed(&v.Ruling) }

func isClosed(ruling *policy.Ruling) bool { return !ruling.Allowed && ruling.Kind.IsEndpoint() }

// Verdicts judges a container or a service, or a member of a container such as "card.salary".
func (g *Grid) Verdicts(list webaccess.List, container, member string) []Outcome[Verdict] {
	var verdicts []Verdict
	for _, answer := range g.asker.Ask(list, container, member) {
		verdicts = append(verdicts, verdictOf(answer))
	}
	return outcomes(g, verdicts, func(a, b *Verdict) bool { return a.Access == b.Access })
}

// A Cell sums up what a caller gets of a container.
type Cell struct {
	Filter, Data, Write Verdict
	Counts
}

// Counts are of the parts of a container that are open. A name that several panes have counts once.
type Counts struct {
	Hidden, Masked, ReadOnly int
	Uneven                   int // fields that one pane hides or masks, and another shows more of
	RefusedActions           int
	OwnRecord                bool // the environment serves more of the caller's own record
}

// SameAs reports whether two cells give the same, by whichever rules.
func (c *Cell) SameAs(other *Cell) bool {
	return c.Counts == other.Counts && c.Filter.Access == other.Filter.Access && c.Data.Access == other.Data.Access && c.Write.Access == other.Write.Access
}

// Cells returns a container's row.
func (g *Grid) Cells(container *catalog.Container) []Outcome[Cell] {
	filter, data, write := g.asker.Ask(g.searchList(), container.Name, ""), g.asker.Ask(webaccess.Data, container.Name, ""), g.asker.Ask(webaccess.Write, container.Name, "")
	cells := make([]Cell, len(data))
	for i := range cells {
		cells[i] = Cell{Filter: verdictOf(filter[i]), Data: verdictOf(data[i]), Write: verdictOf(write[i])}
	}
	for _, inPanes := range g.askByName(webaccess.Field, container.Name, container.Fields) {
		for i := range cells {
			cells[i].countField(inPanes, i)
		}
	}
	for _, inPanes := range g.askByName(webaccess.Action, container.Name, container.Actions) {
		for i := range cells {
			if slices.ContainsFunc(inPanes, func(answers []review.Answer) bool { return limitsMember(&answers[i]) }) {
				cells[i].RefusedActions++
			}
		}
	}
	return outcomes(g, cells, (*Cell).SameAs)
}

// searchList returns the list that decides whether a container can be searched.
func (g *Grid) searchList() webaccess.List {
	if g.site.Asks(webaccess.Filter) {
		return webaccess.Filter
	}
	return webaccess.Data
}

// askByName returns, for each name without its pane, the answers in each pane that has it.
func (g *Grid) askByName(list webaccess.List, container string, members []string) map[string][][]review.Answer {
	byName := make(map[string][][]review.Answer, len(members))
	for _, member := range members {
		_, name, _ := strings.Cut(member, ".")
		byName[name] = append(byName[name], g.asker.Ask(list, container, member))
	}
	return byName
}

func (c *Counts) countField(inPanes [][]review.Answer, view int) {
	least, most := policy.Open, policy.Hidden
	for _, answers := range inPanes {
		answer := &answers[view]
		access := answer.Access
		if answer.OwnRecord {
			c.OwnRecord, access = true, policy.Hidden
		}
		if !isClosed(&answer.Ruling) {
			least, most = min(least, access), max(most, access)
		}
	}
	switch {
	case least == policy.Open:
	case least == policy.ReadOnly:
		c.ReadOnly++
	case least != most:
		c.Uneven++
	case least == policy.Masked:
		c.Masked++
	default:
		c.Hidden++
	}
}

// limitsMember reports whether a rule for fields or actions takes something away.
func limitsMember(answer *review.Answer) bool {
	return !answer.Ruling.Allowed && !answer.Ruling.Kind.IsEndpoint() && answer.Ruling.Kind != policy.Write
}

// Opens reports whether the rules give some of a name to any of the callers.
func (g *Grid) Opens(list webaccess.List, container, member string) bool {
	return g.site.Asks(list) && slices.ContainsFunc(g.asker.Ask(list, container, member)[:len(g.callers)], func(answer review.Answer) bool {
		return accessOf(answer) != Denied
	})
}

// Restricts reports whether the rules take some of a name away from any of the callers: a field or an
// action by a rule for those. What a [Scope] merely does not open is left out, since that is nearly all.
func (g *Grid) Restricts(list webaccess.List, container, member string) bool {
	answers := g.asker.Ask(list, container, member)
	for i := range g.callers {
		switch answer := &answers[i]; {
		case answer.Ruling.Allowed, g.callers[i].Kind == Scope && list != webaccess.Field:
		case member == "" || limitsMember(answer):
			return g.site.Asks(list)
		}
	}
	return false
}

// RestrictsAny is [Grid.Restricts] for a container and all that is in it.
func (g *Grid) RestrictsAny(c *catalog.Container) bool {
	inList := func(list webaccess.List) func(string) bool {
		return func(member string) bool { return g.Restricts(list, c.Name, member) }
	}
	return slices.ContainsFunc(ContainerLists, func(list webaccess.List) bool { return g.Restricts(list, c.Name, "") }) ||
		slices.ContainsFunc(c.Fields, inList(webaccess.Field)) || slices.ContainsFunc(c.Actions, inList(webaccess.Action))
}

// ContainerLists are those that judge a container as a whole.
var ContainerLists = []webaccess.List{webaccess.Filter, webaccess.Data, webaccess.Write, webaccess.Specification}
