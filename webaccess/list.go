package webaccess

import (
	"fmt"
	"slices"
	"strings"

	"example.com/postern/internal/spelling"
)

// A List names a pair of access lists: its include and its exclude key.
type List string

// The pairs that a file can hold. Write, Action and Service are Postern's own.
const (
	Specification List = "specification" // judges namespace:container
	Filter        List = "filter"        // judges namespace:container
	Data          List = "data"          // judges namespace:container
	Field         List = "field"         // judges namespace:container/pane.field
	Write         List = "write"         // judges namespace:container
	Action        List = "action"        // judges namespace:container/pane.action
	Service       List = "service"       // judges a bare name, such as filedrop
)

// These two are single keys, and judge the same names as Field. Each acts as an exclude list:
// it refuses the fields that it masks, or makes read-only.
const (
	Mask     List = "field.mask"
	ReadOnly List = "field.readonly"
)

var allLists = [...]List{Specification, Filter, Data, Field, Write, Action, Service, Mask, ReadOnly}

// ParseList returns the pair that s names, in any letter case.
// "fields" is another name for Field.
func ParseList(s string) (List, error) {
	name := fold(s)
	if name == "fields" {
		return Field, nil
	}
	var names []string
	for _, list := range allLists {
		if list.isPair() {
			names = append(names, string(list))
		}
	}
	if slices.Contains(names, name) {
		return List(name), nil
	}
	if near := spelling.Nearest(name, names); near != "" {
		return "", fmt.Errorf("unknown list %s; did you mean %s?", quote(s), quote(near))
	}
	return "", fmt.Errorf("unknown list %s; the lists are %s", quote(s), strings.Join(names, ", "))
}

// position returns l's place in allLists, or -1.
func (l List) position() int { return slices.Index(allLists[:], l) }

func (l List) isPair() bool { return l != Mask && l != ReadOnly }

// JudgesFields reports whether l is Field, Mask or ReadOnly.
func (l List) JudgesFields() bool { return l == Field || !l.isPair() }

// judgesMembers reports whether l's names go on after the container.
func (l List) judgesMembers() bool { return l.JudgesFields() || l == Action }

// subject returns a name as l's patterns see it.
func (l List) subject(name string) subject {
	if l == Service {
		return bareSubject(name)
	}
	return newSubject(name)
}

// keysWith returns the single keys, and each pair's name with each of the endings.
func keysWith(endings ...string) []string {
	var keys []string
	for _, list := range allLists {
		if !list.isPair() {
			keys = append(keys, string(list))
			continue
		}
		for _, ending := range endings {
			keys = append(keys, string(list)+"."+ending)
		}
	}
	return keys
}

// ruleKeys returns every key that a rule can have.
func ruleKeys() []string { return keysWith("exclude", "include") }

// parseKey reads one of [keysWith]. The ending of a single key is "".
func parseKey(key string, endings ...string) (list List, ending string, known bool) {
	name, ending, _ := strings.Cut(fold(key), ".")
	list, err := ParseList(name)
	if single := List(string(list) + "." + ending); single.position() >= 0 {
		return single, "", true
	}
	return list, ending, err == nil && slices.Contains(endings, ending)
}
