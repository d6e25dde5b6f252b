// Package javaregex matches as java.util.regex does in Java 17, with the flag
// CASE_INSENSITIVE and the method matches(). A pattern that cannot be given
// Java's meaning is refused.
//
// A pattern is parsed into a tree whose character sets are spelled out, so that
// no engine's own idea of \w, '.' or letter case takes part. The tree is handed
// to Go's regexp, which takes linear time, or, if it needs backtracking, to
// regexp2.
package javaregex

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/dlclark/regexp2/v2"
)

// TimeLimit is how long a backtracking match runs once it has started.
const TimeLimit = 250 * time.Millisecond

// ErrGaveUp means that it is not known whether the name matches.
var ErrGaveUp = errors.New("the match was given up")

// A Regexp is a compiled pattern. It is safe for concurrent use.
type Regexp struct {
	linear       *regexp.Regexp // one of these two is set
	backtracking *regexp2.Regexp

	outline     string
	words       []string // see [neededWords]
	admitsColon bool
	lowerName   bool // back references ignore case, which regexp2 would do beyond ASCII
	countsUnits bool // Java steps by UTF-16 units here, and can land inside a character
}

// Compile parses a Java pattern.
func Compile(expr string) (*Regexp, error) {
	tree, err := parse(expr)
	if err != nil {
		return nil, err
	}
	if err := vet(tree); err != nil {
		return nil, err
	}
	re := &Regexp{
		outline:     outline(tree),
		words:       neededWords(tree),
		admitsColon: tree.has(func(n *node) bool { return n.set.contains(':') }),
		lowerName:   tree.has(isCaselessReference),
		countsUnits: tree.has(func(n *node) bool { return n.op == opBehind || n.op == opBoundary || n.op == opReference }),
	}
	translated := translate(tree)
	if !tree.has(needsBacktracking) {
		// It fails when nested counts multiply to more than it will unroll.
		if re.linear, err = regexp.Compile(translated); err == nil {
			return re, nil
		}
	}
	// The bitmaps would cost a file of many patterns more than they save on names.
	if re.backtracking, err = regexp2.Compile(translated, regexp2.OptionDisableCharClassASCIIBitmap()); err != nil {
		return nil, fmt.Errorf("compiling the translated pattern: %w", err)
	}
	re.backtracking.MatchTimeout = TimeLimit
	return re, nil
}

// Match reports whether re matches all of name. No match starts after the
// deadline, and none goes on for much more than [TimeLimit] beyond it.
// The only error is [ErrGaveUp].
func (re *Regexp) Match(name string, deadline time.Time) (bool, error) {
	if re.linear != nil {
		if lacksAll(name, re.words) {
			return false, nil
		}
		r := timedReader{Reader: *strings.NewReader(name), deadline: deadline}
		if matched := re.linear.MatchReader(&r); !r.expired {
			return matched, nil
		}
		return false, ErrGaveUp
	}
	if time.Now().After(deadline) || re.countsUnits && strings.ContainsFunc(name, isSurrogatePair) {
		return false, ErrGaveUp
	}
	if re.lowerName {
		name = strings.Map(lowerASCII, name)
	}
	matched, err := re.backtracking.MatchString(name)
	if err != nil {
		return false, ErrGaveUp // err quotes the name, which may be long
	}
	return matched, nil
}

// Outline returns lower-case ASCII text in which '*' stands for anything.
// Every name that re matches, put in lower case, fits it.
func (re *Regexp) Outline() string { return re.outline }

// AdmitsColon returns false only if no name that re matches holds a colon.
func (re *Regexp) AdmitsColon() bool { return re.admitsColon }

func isSurrogatePair(r rune) bool { return utf16.RuneLen(r) == 2 }

// A timedReader ends early at its deadline, as nothing else stops Go's regexp.
type timedReader struct {
	strings.Reader
	deadline time.Time
	reads    int
	expired  bool
}

func (r *timedReader) ReadRune() (rune, int, error) {
	const readsPerCheck = 64
	if r.reads%readsPerCheck == 0 && time.Now().After(r.deadline) {
		r.expired = true
		return 0, 0, io.EOF
	}
	r.reads++
	return r.Reader.ReadRune()
}
