package review

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// Findings are the outcome of a review.
type Findings struct {
	Warnings   webaccess.Faults
	NotChecked []string // what the server could not tell
}

// Review returns the source's [Warnings], and what the server's specifications show of the
// rules for its shortname.
func (s *Session) Review(source *webaccess.Source, sites []Site, progress func(read, all int)) (Findings, error) {
	rules := source.Rules(s.shortname)
	if rules == nil {
		return Findings{}, fmt.Errorf("no rule file applies to the shortname %q", s.shortname)
	}
	c, err := s.catalogue(rules, progress)
	if err != nil {
		return Findings{}, err
	}
	found := Findings{Warnings: warningsExcept(source, sites, rules)}
	if slices.ContainsFunc(append(source.Shortnames(), ""), func(other string) bool { return source.Rules(other) != rules && source.Rules(other) != nil }) {
		found.gap("the rule files of other shortnames than %s, against a server", s.shortname)
	}
	if !c.listed {
		found.gap("the server lists no containers, so only these were read: %s. Name more with --container", Some(slices.Collect(maps.Keys(c.specs)), 20))
	}
	for _, container := range slices.Sorted(maps.Keys(c.unread)) {
		found.gap("%s: %s", container, c.unread[container])
	}
	for _, container := range s.containers {
		if c.absent[container] {
			found.gap("%s: the server has no such container", container)
		}
	}
	found.idlePatterns(c, rules, sites)
	found.Warnings = sorted(append(found.Warnings, c.hiddenFields(rules)...))
	return found, nil
}

func (f *Findings) gap(format string, args ...any) {
	f.NotChecked = append(f.NotChecked, fmt.Sprintf(format, args...))
}

func (f *Findings) idlePatterns(c *catalogue, rules *webaccess.Rules, sites []Site) {
	for _, pattern := range patternsAndNames(rules) {
		container, only := spelledContainer(pattern)
		candidates, sure := []string{container}, c.unread[container] == ""
		if !only {
			candidates, sure = slices.Collect(maps.Keys(c.present)), c.listed && (!ofMembers(pattern) || len(c.unread) == 0)
		}
		switch {
		case transitionIn(pattern) != "": // it has its warning
		case pattern.List == webaccess.Service:
		case !slices.Contains(shapeOf(pattern).apis(nil), maconomyAPI) && len(apisOf(sites)) > 0: // it is another site's, or has its warning
		case slices.ContainsFunc(candidates, func(container string) bool { return c.matchesIn(container, pattern) }):
		case !sure:
			f.gap(`%s:%d: "%s" matches nothing that was read`, pattern.File, pattern.Line, pattern.Text)
		case !ofMembers(pattern) || only && c.absent[container]:
			f.Warnings = append(f.Warnings, warningAt(pattern, `"%s" matches no container on the server`, pattern.Text))
		default:
			f.Warnings = append(f.Warnings, warningAt(pattern, `"%s" matches no %s on the server`, pattern.Text, namesAs(pattern.List)))
		}
	}
}

func (c *catalogue) matchesIn(container string, pattern webaccess.Pattern) bool {
	if !ofMembers(pattern) || c.specs[container] == nil {
		return !ofMembers(pattern) && c.present[container] && pattern.Match(container)
	}
	for name, pane := range c.specs[container].Panes {
		if slices.ContainsFunc(Members(pane, pattern.List), func(member string) bool { return pattern.Match(policy.Name(container, name, member)) }) {
			return true
		}
	}
	return false
}

// Members returns the names in a pane that a list is asked about.
func Members(pane maconomy.Pane, list webaccess.List) []string {
	if list.JudgesFields() {
		return slices.Collect(maps.Keys(pane.Fields))
	}
	var actions []string
	for rel := range pane.Actions {
		if action := strings.TrimPrefix(rel, "action:"); !maconomy.IsTransition(action) {
			actions = append(actions, action)
		}
	}
	return actions
}

// Some lists names for a message: the first few, and how many more there are.
func Some(names []string, most int) string {
	switch names = slices.Compact(slices.Sorted(slices.Values(names))); {
	case len(names) == 0:
		return "none"
	case len(names) > most:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
