package review

import (
	"fmt"
	"slices"

	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// Open loads rules that are to come into force at the given sites. It is
// [webaccess.Open], but a file with any of the faults that [Faults] finds is a broken one, now
// and after each save.
func Open(path string, sites ...Site) (*webaccess.Source, error) {
	return webaccess.OpenChecked(path, func(rules *webaccess.Rules) webaccess.Faults { return Faults(rules, sites...) })
}

// Faults returns what keeps rules that parse from coming into force: expectations that do not
// hold, and rules that one of the sites cannot enforce.
func Faults(rules *webaccess.Rules, sites ...Site) (faults webaccess.Faults) {
	for _, e := range rules.Expectations() {
		problem := whyUnmet(rules, e)
		for i := 0; i < len(sites) && problem == ""; i++ {
			problem = sites[i].whyPublic(rules, e)
		}
		if problem != "" {
			faults = append(faults, webaccess.Fault{File: e.File, Line: e.Line, Message: problem})
		}
	}
	for pattern := range rules.Patterns() {
		for _, a := range allAPIs {
			if pattern.List == webaccess.Service && !a.hasServices && slices.ContainsFunc(sites, func(s Site) bool { return s.Dialect == a.dialect }) {
				faults = append(faults, warningAt(pattern,
					`"%s": %s has no services, so a site with the dialect %s cannot have service rules`, pattern.Text, a.title, a.dialect))
			}
		}
	}
	return sorted(faults)
}

// whyUnmet returns "" if an expectation holds. It gets the answer that `rules explain` gives.
func whyUnmet(rules *webaccess.Rules, e webaccess.Expectation) string {
	if err := CheckName(e.List, e.Name); err != nil {
		return err.Error()
	}
	list := e.List
	wanted, isExact := exactAccess[list]
	if isExact {
		list = webaccess.Field
	}
	answer := Ask(rules.ForScope([]string{e.Group}, e.Scope), list, e.Name)
	var holds bool
	switch {
	case isExact:
		holds = answer.Access == wanted && !answer.OwnRecord
	case e.Allowed:
		holds = answer.Allowed() && !answer.OwnRecord
	default:
		holds = !answer.Allowed()
	}
	if holds && !answer.Ruling.TimedOut {
		return ""
	}
	whom := "a user in no group"
	if e.Group != "" {
		whom = "the group " + e.Group
	} else if e.Scope != "" {
		whom = "the scope " + e.Scope
	}
	why := "It is " + answer.Ruling.String()
	if answer.OwnRecord && !isExact && !e.Allowed {
		why = "Users get this field of their own record from /environment, also where the container is closed; hide it with field.exclude"
	} else if answer.Note != "" {
		why += "; " + answer.Note
	}
	return fmt.Sprintf("the expectation %s = %s does not hold for %s. %s", e.Key, e.Name, whom, why)
}

var exactAccess = map[webaccess.List]policy.Access{webaccess.Mask: policy.Masked, webaccess.ReadOnly: policy.ReadOnly}
