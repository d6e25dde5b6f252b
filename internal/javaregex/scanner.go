package javaregex

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

const end = -1 // what peek and next return after the last character

// A scanner holds what is left of a pattern. Its first error empties it, so the
// parser needs no checks of its own: every loop stops at the end.
type scanner struct {
	rest string
	err  error
}

func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf(format, args...)
	}
	s.rest = ""
}

// unsupported refuses what Java accepts.
func (s *scanner) unsupported(what string) { s.fail("%w", unsupported(what)) }

func unsupported(what string) error { return fmt.Errorf("%s cannot be given Java's meaning", what) }

func (s *scanner) peek() rune {
	if s.rest == "" {
		return end
	}
	r, _ := utf8.DecodeRuneInString(s.rest)
	return r
}

func (s *scanner) next() rune {
	r := s.peek()
	if r != end {
		s.rest = s.rest[utf8.RuneLen(r):]
	}
	return r
}

func (s *scanner) sees(prefix string) bool { return strings.HasPrefix(s.rest, prefix) }

func (s *scanner) take(prefix string) (found bool) {
	s.rest, found = strings.CutPrefix(s.rest, prefix)
	return found
}

// takeWhile takes up to limit of the given ASCII characters.
func (s *scanner) takeWhile(chars string, limit int) string {
	n := min(len(s.rest)-len(strings.TrimLeft(s.rest, chars)), limit)
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	return taken
}

// takeUntil takes the text before closer, and closer itself.
func (s *scanner) takeUntil(closer, what string) string {
	text, rest, found := strings.Cut(s.rest, closer)
	if s.rest = rest; !found {
		s.fail("%s lacks its %q", what, closer)
	}
	return text
}

// unquote writes the characters of each \Q...\E as escapes. Java too does this
// before it parses, so a quantifier after \E repeats only the last of them.
func unquote(expr string) string {
	var b strings.Builder
	for {
		before, after, found := strings.Cut(expr, `\`)
		b.WriteString(before)
		switch {
		case !found:
			return b.String()
		case after == "":
			return b.String() + `\`
		case after[0] != 'Q':
			b.WriteString(`\` + after[:1])
			expr = after[1:]
		default:
			var quoted string
			quoted, expr, _ = strings.Cut(after[1:], `\E`)
			for _, r := range quoted {
				fmt.Fprintf(&b, `\x{%X}`, r)
			}
		}
	}
}
