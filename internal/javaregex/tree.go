package javaregex

import (
	"slices"
	"strings"
	"unicode/utf8"
)

type op uint8

const (
	opSet       op = iota // one character of set
	opSequence            // subs, one after another
	opChoice              // one of subs
	opCapture             // (sub)
	opAtomic              // (?>sub)
	opAhead               // (?=sub) or (?!sub), opened by text
	opBehind              // (?<=sub) or (?<!sub), opened by text
	opRepeat              // sub{min,max}
	opAnchor              // a place, tested by text
	opBoundary            // \b or \B, tested by text
	opLineBreak           // \R
	opReference           // \group
)

const unbounded = -1

type node struct {
	op       op
	set      set
	subs     []*node
	text     string
	min, max int
	lazy     bool
	group    int
	caseless bool // of a reference
	unsure   bool // of a reference: its group may have taken no part
}

func wrap(op op, sub *node) *node { return &node{op: op, subs: []*node{sub}} }

// has reports whether n or any node below it passes the test.
func (n *node) has(test func(*node) bool) bool {
	return test(n) || slices.ContainsFunc(n.subs, func(sub *node) bool { return sub.has(test) })
}

func (n *node) canBeEmpty() bool {
	switch n.op {
	case opSet, opLineBreak:
		return false
	case opChoice:
		return slices.ContainsFunc(n.subs, (*node).canBeEmpty)
	case opSequence, opCapture, opAtomic:
		return !slices.ContainsFunc(n.subs, func(sub *node) bool { return !sub.canBeEmpty() })
	case opRepeat:
		return n.min == 0 || n.subs[0].canBeEmpty()
	default:
		return true
	}
}

func needsBacktracking(n *node) bool {
	const maxUnrolled = 64 // Go's regexp copies what is counted
	switch n.op {
	case opSet, opSequence, opChoice, opCapture:
		return false
	case opRepeat:
		return max(n.min, n.max) > maxUnrolled
	case opAnchor:
		return n.text != textStart && n.text != textEnd
	default:
		return true
	}
}

func isCaselessReference(n *node) bool { return n.op == opReference && n.caseless }

// outline keeps the characters that every match has, with '*' for the rest.
func outline(tree *node) string {
	var b strings.Builder
	var walk func(*node)
	walk = func(n *node) {
		switch r, single := n.set.soleASCII(); {
		case n.op == opSequence || n.op == opCapture || n.op == opAtomic:
			for _, sub := range n.subs {
				walk(sub)
			}
		case n.op == opAhead || n.op == opBehind || n.op == opAnchor || n.op == opBoundary:
		case single:
			b.WriteRune(r)
		case !strings.HasSuffix(b.String(), "*"):
			b.WriteByte('*')
		}
	}
	walk(tree)
	return b.String()
}

// soleASCII returns, in lower case, the one ASCII character that s holds in
// either case or both.
func (s set) soleASCII() (rune, bool) {
	if len(s) == 0 {
		return 0, false
	}
	r := lowerASCII(s[0].lo)
	return r, r < utf8.RuneSelf && !slices.ContainsFunc(s, func(x span) bool { return x.lo != x.hi || lowerASCII(x.lo) != r })
}
