package javaregex

import "strings"

// class parses what follows a '['. A '^' negates all of it, as since Java 9.
func (p *parser) class() set {
	defer p.nest()()
	negated := p.take("^")
	s := p.operand(false)
	for p.take("&&") {
		s = p.counted(s.intersect(p.operand(true)))
	}
	if !p.take("]") {
		p.fail(`a "[" is not closed`)
	}
	if negated {
		return s.complement()
	}
	return s
}

// operand parses the members of a class up to "&&" or ']'. Java's versions
// disagree on the odd ways to write an intersection, so those are refused.
func (p *parser) operand(afterAnd bool) set {
	if p.sees("&&") || afterAnd && strings.ContainsRune("]^", p.peek()) {
		p.unsupported(`"&&" without a class on each side`)
	}
	onlyClasses := afterAnd && p.sees("[")
	var members []set
	for p.peek() != end && !p.sees("&&") && (!p.sees("]") || members == nil) {
		switch {
		case p.take("["):
			members = append(members, p.class())
		case onlyClasses || afterAnd && p.sees("&"):
			p.unsupported(`a loose character after "&&"`)
		default:
			members = append(members, p.member())
		}
	}
	return union(members...)
}

// member parses a character, a range or an escaped set.
func (p *parser) member() set {
	if p.sees(`\v-`) {
		p.unsupported(`\v before a hyphen`)
	}
	lo := p.next()
	if lo == '\\' {
		if s, ok := p.setEscape(); ok {
			return s
		}
		lo = p.charEscape()
	}
	if p.sees("-]") || p.sees("-[") || !p.take("-") {
		return p.literal(lo)
	}
	hi := p.next()
	if hi == '\\' {
		hi = p.charEscape()
	}
	if hi < lo && hi != end {
		p.fail("the range %q-%q runs backwards", lo, hi)
	}
	return p.withCases(span{lo, max(lo, hi)})
}

// literal returns the characters that r matches under the current flags.
func (p *parser) literal(r rune) set {
	if p.flags.has(ignoreCase | unicodeCase) {
		if r == 'ß' { // it matches its capital only beside other letters
			p.unsupported("ß under (?u)")
		}
		r = foldUnicode(r)
	}
	return p.withCases(span{r, r})
}

func (p *parser) withCases(x span) set {
	switch {
	case p.flags.has(ignoreCase | unicodeCase):
		return p.counted(x.withUnicodeCases())
	case p.flags.has(ignoreCase):
		return x.withASCIICases()
	default:
		return set{x}
	}
}
