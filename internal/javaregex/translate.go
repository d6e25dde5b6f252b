package javaregex

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// translate writes tree in a syntax that means the same to both engines, as
// far as Go's regexp has it at all.
func translate(tree *node) string {
	var w writer
	w.enclose(textStart+"(?:", tree)
	w.WriteString(textEnd)
	return w.String()
}

type writer struct{ strings.Builder }

func (w *writer) enclose(opener string, n *node) {
	w.WriteString(opener)
	w.node(n)
	w.WriteByte(')')
}

func (w *writer) node(n *node) {
	switch n.op {
	case opSet:
		w.set(n.set)
	case opSequence:
		for _, sub := range n.subs {
			w.node(sub)
		}
	case opChoice:
		separator := "(?:"
		for _, sub := range n.subs {
			w.WriteString(separator)
			w.node(sub)
			separator = "|"
		}
		w.WriteByte(')')
	case opCapture: // never named, as regexp2 numbers named groups last
		w.enclose("(", n.subs[0])
	case opAtomic:
		w.enclose("(?>", n.subs[0])
	case opAhead, opBehind:
		w.enclose(n.text, n.subs[0])
	case opRepeat:
		w.repeat(n)
	case opAnchor, opBoundary:
		w.WriteString(n.text)
	case opLineBreak:
		w.WriteString(lineBreak)
	case opReference:
		fmt.Fprintf(w, `\k<%d>`, n.group)
	}
}

func (w *writer) repeat(n *node) {
	if n.subs[0].op != opSet {
		// regexp2 merges a loop with one inside it, and takes (?>a+)* for (?>a*).
		// A capture keeps them apart; a named one leaves the numbers alone.
		w.enclose("(?<loop>", n.subs[0])
	} else {
		w.enclose("(?:", n.subs[0])
	}
	if n.max == unbounded {
		fmt.Fprintf(w, "{%d,}", n.min)
	} else {
		fmt.Fprintf(w, "{%d,%d}", n.min, n.max)
	}
	if n.lazy {
		w.WriteByte('?')
	}
}

func (w *writer) set(s set) {
	w.WriteByte('[')
	if len(s) == 0 {
		w.WriteByte('^')
		s = anyChar
	}
	for _, x := range s {
		w.char(x.lo)
		if x.hi != x.lo {
			w.WriteByte('-')
			w.char(x.hi)
		}
	}
	w.WriteByte(']')
}

func (w *writer) char(r rune) {
	if isAlphanumeric(r) || r >= utf8.RuneSelf && utf8.ValidRune(r) {
		w.WriteRune(r)
	} else {
		fmt.Fprintf(w, `\x{%X}`, r)
	}
}
