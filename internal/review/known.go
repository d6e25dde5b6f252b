package review

import (
	"slices"
	"strings"

	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// This file has the names that can be known of a site without asking its backend.

func (s *Site) api() *api {
	if served := apisOf([]Site{*s}); served != nil {
		return served[0]
	}
	return maconomyAPI
}

// Backend returns the name of the product behind the site.
func (s *Site) Backend() string { return s.api().title }

// HasSpecifications reports whether [Session.ReadCatalogue] can read the site's backend.
func (s *Site) HasSpecifications() bool { return s.api() == maconomyAPI }

// Asks reports whether the site's dialect puts names to a list.
func (s *Site) Asks(list webaccess.List) bool {
	return list != s.api().neverAsks && (list != webaccess.Service || s.api().hasServices)
}

// Containers returns those that every backend of the site's kind has.
func (s *Site) Containers() []string { return slices.Clone(s.api().containers) }

// Panes returns those that the site's containers can have. The first shows a single record.
func (s *Site) Panes() []string { return slices.Clone(s.api().panes) }

// Services returns, sorted, those that the service lists govern at the site.
func (s *Site) Services() []string {
	if !s.Asks(webaccess.Service) {
		return nil
	}
	services := slices.Concat(maconomy.Services(), firstWords(s.AllowPaths))
	services = slices.DeleteFunc(services, func(name string) bool { return name == "" || slices.Contains(ungoverned, name) })
	return slices.Compact(slices.Sorted(slices.Values(services)))
}

// A Literal is a name that a rule or an expectation spells out.
type Literal struct {
	Container string
	// List is Field or Action if a member is spelled out too. Pane is "" where a star stands for it.
	List         webaccess.List
	Pane, Member string
}

// Literals returns what the rules spell out, as far as the site's backend could have it.
func (s *Site) Literals(rules *webaccess.Rules) (literals []Literal) {
	for _, pattern := range patternsAndNames(rules) {
		name := shapeOf(pattern)
		if owner, _ := ownerOf(name.namespace()); isJava(pattern) || name.namespace() == "" || owner != s.api() || CheckName(webaccess.Data, name.container) != nil {
			continue
		}
		literal := Literal{Container: name.container}
		pane, member, _ := strings.Cut(name.member, ".")
		somePane := pane
		if pane == "*" {
			pane, somePane = "", s.api().panes[0]
		}
		if ofMembers(pattern) && CheckName(pattern.List, policy.Name(name.container, somePane, member)) == nil {
			literal.List, literal.Pane, literal.Member = namesAs(pattern.List), pane, member
		}
		literals = append(literals, literal)
	}
	return literals
}
