package review

import (
	"fmt"
	"maps"
	"slices"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/spelling"
	"example.com/postern/webaccess"
)

// groupWarnings holds the sections of a source's files to the groups of the sites that share it.
func groupWarnings(sections []webaccess.Section, sites []Site) (warnings webaccess.Faults) {
	var sectionNames []string
	for _, section := range sections {
		sectionNames = append(sectionNames, section.Group)
	}
	for _, site := range sites {
		groups, uses := site.filledGroups(), slices.Concat(sectionNames, site.ExceptGroups, site.AllowGroups, site.LimitGroups, site.ConsoleGroups)
		unused := slices.DeleteFunc(slices.Clone(groups), func(group string) bool { return holdsName(uses, group) })
		for _, group := range unused {
			warnings = append(warnings, site.warning("no section of the rules and no except_groups uses the group %q%s", group, didYouMean(group, uses)))
		}
		for _, group := range site.ExceptGroups {
			if !holdsName(groups, group) { // only logins with a password need a code, and those have no claims
				warnings = append(warnings, site.warning("except_groups names %q, which has no members%s", group, didYouMean(group, groups)))
			}
		}
		for _, group := range site.AllowGroups {
			if !holdsName(groups, group) && !site.ClaimsGroups {
				warnings = append(warnings, site.warning("allow_groups names %q, which has no members, unless a key was created with it%s", group, didYouMean(group, groups)))
			}
		}
		for _, group := range site.LimitGroups {
			if hint := didYouMean(group, unused); !holdsName(groups, group) && (hint != "" || !site.ClaimsGroups) {
				warnings = append(warnings, site.warning("limit names %q, which has no members, unless a key was created with it%s", group, hint))
			}
		}
		for _, group := range groups {
			warnings = append(warnings, site.splitNames(group)...)
			warnings = append(warnings, site.oddMembers(group)...)
		}
		for _, section := range sections {
			hint := didYouMean(section.Group, unused)
			// A section that only grants may well be meant for one site of several.
			forAnother := !section.Restricts && slices.ContainsFunc(sites, func(other Site) bool {
				return other.ClaimsGroups || holdsName(other.filledGroups(), section.Group)
			})
			if holdsName(groups, section.Group) || hint == "" && (site.ClaimsGroups || forAnother) {
				continue
			}
			message := fmt.Sprintf("%s[group %s] %s%s", site.label(), section.Group, site.whyNoMembers(), hint)
			warnings = append(warnings, webaccess.Fault{File: section.File, Line: section.Line, Message: message})
		}
	}
	return warnings
}

func (s *Site) whyNoMembers() string {
	switch {
	case s.Passthrough:
		return "applies to nobody: under `users passthrough`, no user has groups"
	case s.ClaimsGroups:
		return "has no members, unless a groups claim names it or a key was created with it"
	}
	return "has no members, unless a key was created with it"
}

// filledGroups returns the groups that have members, sorted. In JSON, one may have none.
func (s *Site) filledGroups() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.Groups)), func(group string) bool { return len(s.Groups[group]) == 0 })
}

func holdsName(names []string, name string) bool {
	name = policy.Fold(name)
	return slices.ContainsFunc(names, func(other string) bool { return policy.Fold(other) == name })
}

// didYouMean returns a clause for a message, or "".
func didYouMean(name string, known []string) string {
	if near := spelling.Nearest(name, known); near != "" {
		return fmt.Sprintf("; did you mean %q?", near)
	}
	return ""
}

// KeyGroupWarnings warns of those of a key's groups that are not among the ones in use.
func KeyGroupWarnings(groups, inUse []string) (warnings []string) {
	for _, group := range groups {
		if !holdsName(inUse, group) {
			warnings = append(warnings, fmt.Sprintf("the rules in force have no [group %s], and no limit or allow_groups names it, "+
				"so that group neither restricts the key nor gives it anything%s", group, didYouMean(group, inUse)))
		}
	}
	return warnings
}
