package webaccess

import (
	"fmt"
	"slices"
	"strings"
)

// A List names a pair of access lists: its include and its exclude key.
type List string

// The pairs that a file can hold. Write and Action are Postern's own.
const (
	Specification List = "specification" // judges namespace:container
	Filter        List = "filter"        // judges namespace:container
	Data          List = "data"          // judges namespace:container
	Field         List = "field"         // judges namespace:container/pane.field
	Write         List = "write"         // judges namespace:container
	Action        List = "action"        // judges namespace:container/pane.action
)

var allLists = [...]List{Specification, Filter, Data, Field, Write, Action}

// ParseList returns the List that s names, in any letter case.
// "fields" is another name for Field.
func ParseList(s string) (List, error) {
	name := fold(s)
	if name == "fields" {
		return Field, nil
	}
	if List(name).position() >= 0 {
		return List(name), nil
	}
	var names []string
	for _, list := range allLists {
		names = append(names, string(list))
	}
	if near := nearest(name, names); near != "" {
		return "", fmt.Errorf("unknown list %s; did you mean %s?", quote(s), quote(near))
	}
	return "", fmt.Errorf("unknown list %s; the lists are %s", quote(s), strings.Join(names, ", "))
}

// position returns l's place in allLists, or -1.
func (l List) position() int { return slices.Index(allLists[:], l) }

// judgesMembers reports whether l's names go on after the container.
func (l List) judgesMembers() bool { return l == Field || l == Action }

// pairKeys returns every key that a pair can have.
func pairKeys() []string {
	var keys []string
	for _, list := range allLists {
		keys = append(keys, string(list)+".exclude", string(list)+".include")
	}
	return keys
}
