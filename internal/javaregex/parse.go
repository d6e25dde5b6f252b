package javaregex

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	maxLength = 64 << 10
	maxDepth  = 100
	maxCount  = 1<<16 - 1
	maxSpans  = 1 << 18 // a few bytes of \p stand for hundreds

	digits = "0123456789"
)

type parser struct {
	scanner
	flags    flags
	captures []capture
	depth    int
	spans    int
}

func parse(expr string) (*node, error) {
	if len(expr) > maxLength {
		return nil, fmt.Errorf("it is longer than %d KiB", maxLength>>10)
	}
	if !utf8.ValidString(expr) {
		return nil, errors.New("it is not valid UTF-8")
	}
	p := parser{scanner: scanner{rest: unquote(expr)}, flags: ignoreCase}
	tree := p.choice()
	if p.rest != "" {
		p.fail(`a ")" has no "("`)
	}
	return tree, p.err
}

// nest counts a level of brackets until the returned function is called.
func (p *parser) nest() (leave func()) {
	if p.depth++; p.depth > maxDepth {
		p.fail("brackets nest more than %d deep", maxDepth)
	}
	return func() { p.depth-- }
}

func (p *parser) choice() *node {
	first := len(p.captures)
	n := p.sequence()
	if p.peek() != '|' {
		return n
	}
	n = wrap(opChoice, n)
	for p.take("|") {
		p.distrust(first, optional)
		first = len(p.captures)
		n.subs = append(n.subs, p.sequence())
	}
	p.distrust(first, optional)
	return n
}

func (p *parser) sequence() *node {
	n := &node{op: opSequence}
	for r := p.peek(); r != end && r != '|' && r != ')'; r = p.peek() {
		first := len(p.captures)
		if atom := p.atom(); atom != nil {
			n.subs = append(n.subs, p.repeat(atom, first))
		}
	}
	// Nothing can follow a whole match, so a last '$' need not slow it down.
	if last := len(n.subs) - 1; p.depth == 0 && last >= 0 && n.subs[last].text == inputEnd {
		n.subs = n.subs[:last]
	}
	return n
}

// atom returns nil for what only sets flags.
func (p *parser) atom() *node {
	switch r := p.next(); r {
	case '(':
		return p.group()
	case '[':
		return &node{set: p.class()}
	case '\\':
		return p.escape()
	case '.':
		return &node{set: p.flags.dot()}
	case '^':
		return &node{op: opAnchor, text: p.flags.caret()}
	case '$':
		return &node{op: opAnchor, text: p.flags.dollar()}
	case '*', '+', '?', '{':
		p.fail(`"%c" has nothing to repeat; "anything" is written .* and the character itself \%[1]c`, r)
		return nil
	default:
		return &node{set: p.literal(r)}
	}
}

// repeat applies the quantifier that follows atom, if there is one. The groups
// of atom are those from first on.
func (p *parser) repeat(atom *node, first int) *node {
	least, most, found := p.quantifier()
	if !found {
		return atom
	}
	if atom.op == opLineBreak {
		atom = wrap(opAtomic, atom) // Java does not split a repeated \r\n
	} else if atom.has(func(n *node) bool { return n.op == opLineBreak }) {
		p.unsupported(`\R inside a repeated group`)
	}
	n := &node{op: opRepeat, subs: []*node{atom}, min: least, max: most, lazy: p.take("?")}
	if !n.lazy && p.take("+") {
		// Java commits to each round, not only to all of them together.
		p.distrust(first, erratic)
		n.subs[0] = wrap(opAtomic, atom)
		return wrap(opAtomic, n)
	}
	p.distrust(first, optional)
	if atom.op == opCapture && !atom.canBeEmpty() {
		first++
	}
	if least != 0 || most != 1 {
		p.distrust(first, erratic)
	}
	return n
}

func (p *parser) quantifier() (least, most int, found bool) {
	switch {
	case p.take("?"):
		return 0, 1, true
	case p.take("*"):
		return 0, unbounded, true
	case p.take("+"):
		return 1, unbounded, true
	case !p.take("{"):
		return 0, 0, false
	}
	bounds := p.takeUntil("}", "a count")
	lo, hi, isRange := strings.Cut(bounds, ",")
	least = p.count(lo)
	switch {
	case !isRange:
		most = least
	case hi == "":
		most = unbounded
	default:
		if most = p.count(hi); most < least {
			p.fail("the count {%s} runs backwards", bounds)
		}
	}
	return least, most, true
}

func (p *parser) count(text string) int {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil || n > maxCount {
		p.fail("a count is written {n}, {n,} or {n,m}, with numbers up to %d", maxCount)
		return 0
	}
	return int(n)
}
