package review

import (
	"fmt"
	"strings"

	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// CheckName says why the gateway would never put a name to the list, or returns nil. A name
// without a namespace is Maconomy's. In a namespace that no dialect owns, any pane will do.
func CheckName(list webaccess.List, name string) error {
	if list == webaccess.Service {
		if name == "" || strings.ContainsAny(name, "*$:/ \t") {
			return fmt.Errorf("%q has the wrong shape: name a service by a bare word, such as filedrop", name)
		}
		return nil
	}
	list = namesAs(list)
	form := "namespace:container, such as maconomy:employees"
	switch {
	case list == webaccess.Action:
		form = "namespace:container/pane.action, such as maconomy:employees/card.print"
	case judgesMembers(list):
		form = "namespace:container/pane.field, such as maconomy:employees/card.basicsalary"
	}
	s := parseShape(policy.Fold(name))
	if !strings.Contains(s.container, ":") {
		s.container = maconomyAPI.namespace + ":" + s.container
	}
	namespace, container, _ := strings.Cut(s.container, ":")
	pane, member, _ := strings.Cut(s.member, ".")
	switch {
	case strings.Contains(name, "*") || strings.HasPrefix(name, "$") || len(name) > 1 && name[0] == '/' && strings.HasSuffix(name, "/"):
		return fmt.Errorf("%q is a pattern, not a name; write one whole name as %s", name, form)
	case namespace == "" || container == "" || strings.ContainsAny(s.container, " \t%"), strings.TrimSpace(name) != name,
		s.hasMember != judgesMembers(list), s.hasMember && (pane == "" || member == ""):
		return fmt.Errorf("%q has the wrong shape; write it as %s", name, form)
	}
	if owner, own := ownerOf(namespace); own {
		if lack := s.lackIn(owner, list); lack != "" {
			return fmt.Errorf("%q names nothing: %s", name, lack)
		}
	}
	return nil
}
