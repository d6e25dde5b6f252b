package javaregex

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

const hexDigits = digits + "abcdefABCDEF"

// escape parses what follows a backslash outside a class.
func (p *parser) escape() *node {
	if s, ok := p.setEscape(); ok {
		return &node{set: s}
	}
	switch r := p.peek(); {
	case '1' <= r && r <= '9':
		return p.numberedReference(int(p.next() - '0'))
	case p.take("k"):
		return p.namedReference()
	case p.take("A"), p.take("G"): // there is no earlier match for \G to follow
		return &node{op: opAnchor, text: textStart}
	case p.take("z"):
		return &node{op: opAnchor, text: textEnd}
	case p.take("Z"):
		return &node{op: opAnchor, text: (p.flags &^ multiline).dollar()}
	case p.take("R"):
		return &node{op: opLineBreak}
	case p.sees("X"), p.sees("b{g}"):
		p.unsupported("a grapheme cluster")
	case (r == 'b' || r == 'B') && p.flags.has(unicodeClasses):
		p.unsupported("a word boundary under (?U)")
	case p.take("b"):
		return &node{op: opBoundary, text: boundary}
	case p.take("B"):
		return &node{op: opBoundary, text: notBoundary}
	}
	return &node{set: p.literal(p.charEscape())}
}

// setEscape parses an escape that stands for a set, if one follows.
func (p *parser) setEscape() (s set, ok bool) {
	letter := p.peek()
	if !strings.ContainsRune("dDsSwWhHvVpP", letter) {
		return nil, false
	}
	switch lower := lowerASCII(p.next()); {
	case lower != 'p':
		s = shorthand(lower, p.flags)
	case p.take("{"):
		s = p.property(p.takeUntil("}", `\p{`))
	default:
		s = p.property(string(p.next()))
	}
	if unicode.IsUpper(letter) {
		s = s.complement()
	}
	return p.counted(s), true
}

func (p *parser) counted(s set) set {
	if p.spans += len(s); p.spans > maxSpans {
		p.fail("it holds too many large character classes")
	}
	return s
}

var controlEscapes = map[rune]rune{'a': '\a', 'e': 0x1B, 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// charEscape parses an escape that stands for one character.
func (p *parser) charEscape() rune {
	r := p.next()
	if control, ok := controlEscapes[r]; ok {
		return control
	}
	switch {
	case r == end:
		p.fail("it ends in a backslash")
	case r == '0':
		length := 3
		if p.peek() > '3' {
			length = 2
		}
		return p.codePoint(p.takeWhile("01234567", length), 8)
	case r == 'x' && p.take("{"):
		return p.whole(p.codePoint(p.takeUntil("}", `\x{`), 16))
	case r == 'x':
		return p.hex(2)
	case r == 'u':
		return p.utf16Escape()
	case r == 'c' && (p.peek() == end || p.peek() == '\\' || p.peek() >= utf8.RuneSelf):
		p.fail(`\c needs a plain ASCII character after it`)
	case r == 'c':
		return p.next() ^ 0x40
	case r == 'N':
		p.unsupported(`\N`)
	case isAlphanumeric(r):
		p.fail(`Java knows no \%c here`, r)
	}
	return max(r, 0)
}

func (p *parser) utf16Escape() rune {
	r := p.hex(4)
	if utf16.IsSurrogate(r) && p.take(`\u`) {
		if pair := utf16.DecodeRune(r, p.hex(4)); pair != unicode.ReplacementChar {
			return pair
		}
	}
	return p.whole(r)
}

func (p *parser) whole(r rune) rune {
	if utf16.IsSurrogate(r) {
		p.unsupported("half a surrogate pair")
	}
	return r
}

func (p *parser) hex(length int) rune {
	text := p.takeWhile(hexDigits, length)
	if len(text) < length {
		p.fail("an escape needs %d hexadecimal digits", length)
	}
	return p.codePoint(text, 16)
}

func (p *parser) codePoint(text string, base int) rune {
	n, err := strconv.ParseUint(text, base, 32)
	if err != nil || n > unicode.MaxRune {
		p.fail("an escape holds %q, which is no character's number in base %d", text, base)
		return 0
	}
	return rune(n)
}

func isAlphanumeric(r rune) bool {
	return '0' <= r && r <= '9' || 'a' <= lowerASCII(r) && lowerASCII(r) <= 'z'
}
