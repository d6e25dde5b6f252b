package javaregex

import (
	"regexp"
	"slices"
	"strings"
)

// A capture is a numbered group, and how far a reference to it can be trusted.
type capture struct {
	name  string
	trust trust
}

type trust uint8

const (
	certain  trust = iota // it has just matched
	optional              // it may have taken no part
	erratic               // it is still open, or Java does not restore it on backtracking
)

var groupName = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9]*$`)

// distrust lowers the trust in the groups from first on.
func (p *parser) distrust(first int, t trust) {
	for i := first; i < len(p.captures); i++ {
		p.captures[i].trust = max(p.captures[i].trust, t)
	}
}

// group parses what follows a '('. It returns nil for "(?flags)".
func (p *parser) group() *node {
	defer p.nest()()
	outer := p.flags
	switch {
	case !p.take("?"):
		return p.capture("")
	case p.take(">"):
		return p.committed(opAtomic, "")
	case p.take("="):
		return p.committed(opAhead, "(?=")
	case p.take("!"):
		return p.committed(opAhead, "(?!")
	case p.take("<="):
		return p.committed(opBehind, "(?<=")
	case p.take("<!"):
		return p.committed(opBehind, "(?<!")
	case p.take("<"):
		name := p.takeUntil(">", "a group name")
		if !groupName.MatchString(name) {
			p.fail("the group name %q is not a letter followed by letters and digits", name)
		} else if p.groupNumber(name) != 0 {
			p.fail("two groups are named %q", name)
		}
		return p.capture(name)
	}
	p.setFlags()
	if p.take(")") {
		return nil // they hold to the end of the enclosing group
	}
	if !p.take(":") {
		p.fail(`Java knows no such "(?" group or flag`)
	}
	return p.body(outer)
}

// body parses up to the ')', and puts the flags of the outside back.
func (p *parser) body(outer flags) *node {
	n := p.choice()
	if !p.take(")") {
		p.fail(`a "(" is not closed`)
	}
	p.flags = outer
	return n
}

func (p *parser) capture(name string) *node {
	i := len(p.captures)
	p.captures = append(p.captures, capture{name, erratic})
	n := wrap(opCapture, p.body(p.flags))
	p.captures[i].trust = certain
	return n
}

// committed parses a group that is never entered again by backtracking.
func (p *parser) committed(op op, opener string) *node {
	first := len(p.captures)
	n := wrap(op, p.body(p.flags))
	n.text = opener
	p.distrust(first, erratic)
	return n
}

// groupNumber returns 0 if no group so far has that name.
func (p *parser) groupNumber(name string) int {
	return 1 + slices.IndexFunc(p.captures, func(c capture) bool { return c.name == name && name != "" })
}

// numberedReference takes as many digits as still name a group, as Java does.
func (p *parser) numberedReference(number int) *node {
	for strings.ContainsRune(digits, p.peek()) && number*10+int(p.peek()-'0') <= len(p.captures) {
		number = number*10 + int(p.next()-'0')
	}
	return p.reference(number)
}

func (p *parser) namedReference() *node {
	if !p.take("<") {
		p.fail(`\k is written \k<name>`)
	}
	return p.reference(p.groupNumber(p.takeUntil(">", "a group name")))
}

func (p *parser) reference(number int) *node {
	n := &node{op: opReference, group: number, caseless: p.flags.has(ignoreCase)}
	switch {
	case number == 0 || number > len(p.captures):
		p.fail("a back reference names no group before it")
	case p.captures[number-1].trust == erratic:
		p.unsupported("a back reference into an open, repeated, atomic or lookaround group")
	case p.flags.has(ignoreCase | unicodeCase):
		p.unsupported("a back reference under (?u)")
	default:
		n.unsure = p.captures[number-1].trust == optional
	}
	return n
}
