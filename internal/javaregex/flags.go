package javaregex

import "strings"

type flags uint8

const (
	ignoreCase flags = 1 << iota
	unixLines
	multiline
	dotAll
	unicodeCase
	unicodeClasses
	comments
)

var flagLetters = map[rune]flags{
	'i': ignoreCase, 'd': unixLines, 'm': multiline, 's': dotAll,
	'u': unicodeCase, 'U': unicodeClasses | unicodeCase, 'x': comments,
}

func (f flags) has(all flags) bool { return f&all == all }

// setFlags parses "idmsuxU-idmsuxU".
func (p *parser) setFlags() {
	for flagLetters[p.peek()] != 0 {
		p.flags |= flagLetters[p.next()]
	}
	if p.take("-") {
		for flagLetters[p.peek()] != 0 {
			p.flags &^= flagLetters[p.next()]
		}
	}
	// With nothing for it to skip, the flag changes nothing.
	if p.flags.has(comments) && strings.ContainsAny(p.rest, "# \t\n\v\f\r") {
		p.unsupported("a comment or a space under (?x)")
	}
}

// Java's anchors, in the syntax of the engines. It has five line ends, and
// never finds one between the halves of \r\n.
const (
	textStart = `\A`
	textEnd   = `\z`
	lineEnd   = `(?:(?<!\r)\n|[\r\u0085\u2028\u2029])`
	inputEnd  = `(?=(?:\r\n|` + lineEnd + `)?\z)`
	lineBreak = `(?:\r\n|[\n-\r\u0085\u2028\u2029])`
)

func (f flags) caret() string {
	switch {
	case !f.has(multiline):
		return textStart
	case f.has(unixLines):
		return `(?<![^\n])(?!\z)`
	default:
		return `(?:\A|(?<=[\n\u0085\u2028\u2029])|(?<=\r)(?!\n))(?!\z)`
	}
}

func (f flags) dollar() string {
	switch {
	case f.has(multiline | unixLines):
		return `(?=\n|\z)`
	case f.has(multiline):
		return `(?=` + lineEnd + `|\z)`
	case f.has(unixLines):
		return `(?=\n?\z)`
	default:
		return inputEnd
	}
}

var (
	anyChar        = set{}.complement()
	notNewline     = spans("\n\n").complement()
	notLineEndChar = spans("\n\n\r\r\u0085\u0085\u2028\u2029").complement()
)

func (f flags) dot() set {
	switch {
	case f.has(dotAll):
		return anyChar
	case f.has(unixLines):
		return notNewline
	default:
		return notLineEndChar
	}
}

// For \b, unlike \w, Java 17 counts the letters and digits of all scripts, and
// the combining marks that follow one.
const (
	wordBefore  = `(?<=_|[\p{L}\p{Nd}]\p{Mn}*)`
	wordAfter   = `(?=[_\p{L}\p{Nd}]|(?<=[\p{L}\p{Nd}]\p{Mn}*)\p{Mn})`
	boundary    = `(?:` + wordBefore + `(?!` + wordAfter + `)|(?!` + wordBefore + `)` + wordAfter + `)`
	notBoundary = `(?!` + boundary + `)`
)
