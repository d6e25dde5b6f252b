package impact

import (
	"encoding/binary"
	"slices"
	"strings"

	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// A class is the names to which each section of the old rules and of the new gives the same answer.
type class int32

// An answer is what one section says of a class, as numbers that are the same for the same text.
type answer struct {
	verdicts int32 // what it allows, and which lines refuse the rest
	cited    int32 // that, and which new lines allow; a gain cites those
}

// A classifier sorts names into classes.
type classifier struct {
	files       []*webaccess.Rules
	sections    []*webaccess.View // each by itself
	oldSections int
	patterns    []webaccess.Pattern // those that judge fields
	slow        map[int]bool        // by their places: those that have run out of time

	texts   numbering[string]
	classes numbering[string]
	answers [][]answer // by class and section

	names   map[classedName]class
	alike   map[classedName]class   // by the patterns that match a container or an action
	panes   map[string][]memberTest // by the start of their fields' names
	matched map[string]class        // by the places of the patterns that match a field
}

type classedName struct {
	name string
	kind nameKind
}

type nameKind int

const (
	containerName nameKind = iota
	actionName
	fieldName
)

var listsOf = [...][]webaccess.List{
	containerName: {webaccess.Specification, webaccess.Filter, webaccess.Data, webaccess.Write, webaccess.Service},
	actionName:    {webaccess.Action},
	fieldName:     {webaccess.Field, webaccess.Mask, webaccess.ReadOnly},
}

type memberTest struct {
	pattern int
	match   func(member string) (bool, error)
}

func newClassifier(before, after ruleFiles) *classifier {
	c := &classifier{slow: map[int]bool{}, matched: map[string]class{}}
	c.forgetNames()
	texts := map[string]bool{}
	for _, files := range []ruleFiles{before, after} {
		c.oldSections = len(c.sections)
		for _, rules := range files {
			c.files, c.sections = append(c.files, rules), append(c.sections, rules.For(nil))
			for _, group := range rules.Groups() {
				c.sections = append(c.sections, rules.For([]string{group}))
			}
			for _, scope := range rules.Scopes() {
				c.sections = append(c.sections, rules.ForScope(nil, scope).ScopeAlone())
			}
			for pattern := range rules.Patterns() {
				if pattern.List.JudgesFields() && !texts[pattern.Text] {
					c.patterns, texts[pattern.Text] = append(c.patterns, pattern), true
				}
			}
		}
	}
	return c
}

func (c *classifier) forgetNames() {
	c.names, c.alike, c.panes = map[classedName]class{}, map[classedName]class{}, map[string][]memberTest{}
}

// classOf is for a container or an action.
func (c *classifier) classOf(name string, kind nameKind) class {
	found, known := c.names[classedName{name, kind}]
	if !known {
		found = c.askOnceForAlike(name, kind)
		c.names[classedName{name, kind}] = found
	}
	return found
}

// askOnceForAlike asks the rules about one of all the names that the same patterns match.
func (c *classifier) askOnceForAlike(name string, kind nameKind) class {
	if container, _, _ := strings.Cut(name, "/"); !strings.Contains(container, ":") {
		return c.ask(name, kind) // it may be a service, which is matched without a namespace
	}
	var patterns []byte
	for _, rules := range c.files {
		matching := rules.Matching(name)
		patterns = append(binary.AppendUvarint(patterns, uint64(len(matching))), matching...)
	}
	key := classedName{string(patterns), kind}
	found, known := c.alike[key]
	if !known {
		found = c.ask(name, kind)
		c.alike[key] = found
	}
	return found
}

func (c *classifier) ask(name string, kind nameKind) class {
	// For each section and list, the verdict and then the line that allows.
	numbers := make([]int32, 0, 2*len(c.sections)*len(listsOf[kind]))
	for i, section := range c.sections {
		for _, list := range listsOf[kind] {
			switch verdict := section.Decide(list, name); {
			case verdict.TimedOut:
				numbers = append(numbers, -1-int32(verdict.Line), 0)
			case !verdict.Allowed:
				numbers = append(numbers, 1+int32(verdict.Line), 0)
			case verdict.Pattern != "" && i >= c.oldSections:
				numbers = append(numbers, 0, int32(verdict.Line))
			default:
				numbers = append(numbers, 0, 0)
			}
		}
	}
	found := class(c.classes.of(keyOf(numbers)))
	if int(found) == len(c.answers) {
		var answers []answer
		for own := range slices.Chunk(numbers, 2*len(listsOf[kind])) {
			var verdicts []int32
			for i := 0; i < len(own); i += 2 {
				verdicts = append(verdicts, own[i])
			}
			answers = append(answers, answer{c.texts.of(keyOf(verdicts)), c.texts.of(keyOf(own))})
		}
		c.answers = append(c.answers, answers)
	}
	return found
}

// A paneClassifier is for the fields whose names start alike. There are hundreds of thousands of
// fields, so it puts each to the few patterns that may match it, and asks the rules about one field
// for each set of patterns.
type paneClassifier struct {
	*classifier
	prefix string
	tests  []memberTest
	nested bool

	lastMatched []byte
	lastClass   class
	hasLast     bool
}

// pane takes a prefix such as "maconomy:jobs/card.".
func (c *classifier) pane(prefix string) paneClassifier {
	tests, known := c.panes[prefix]
	if !known {
		for i, pattern := range c.patterns {
			if match := pattern.Members(prefix); match != nil {
				tests = append(tests, memberTest{i, match})
			}
		}
		c.panes[prefix] = tests
	}
	_, pane, found := strings.Cut(prefix, "/")
	return paneClassifier{classifier: c, prefix: prefix, tests: tests, nested: !found || strings.IndexAny(pane, "./:") != len(pane)-1}
}

// classOf returns false for a field whose verdict may depend on more than its class: a nested one
// is judged with the objects that it stands in.
func (p *paneClassifier) classOf(member string) (class, bool) {
	if p.nested || !isPlain(member) {
		return 0, false
	}
	matched := make([]byte, 0, 32)
	for _, test := range p.tests {
		if len(p.slow) > 0 && p.slow[test.pattern] {
			return 0, false
		}
		if matches, err := test.match(member); err != nil {
			p.slow[test.pattern] = true
			return 0, false
		} else if matches {
			matched = binary.AppendUvarint(matched, uint64(test.pattern))
		}
	}
	if !p.hasLast || !slices.Equal(matched, p.lastMatched) {
		found, known := p.matched[string(matched)]
		if !known {
			found = p.ask(p.prefix+member, fieldName)
			p.matched[string(matched)] = found
		}
		p.lastMatched, p.lastClass, p.hasLast = append(p.lastMatched[:0], matched...), found, true
	}
	return p.lastClass, true
}

func isPlain(member string) bool {
	for i := range len(member) {
		if c := member[i]; (c < 'a' || c > 'z') && (c < '0' || c > '9') {
			return !strings.ContainsAny(member, "./:") && policy.Fold(member) == member
		}
	}
	return member != ""
}
