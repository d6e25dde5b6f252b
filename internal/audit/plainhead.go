package audit

import (
	"bytes"
	"reflect"
	"strconv"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// textMembers returns each member of an entry that is a text, by its name.
func textMembers(entry *Entry) map[string]*string {
	members := map[string]*string{}
	for field, value := range reflect.ValueOf(entry).Elem().Fields() {
		if name := field.Tag.Get("json"); value.Kind() == reflect.String && name != "-" {
			members[name] = value.Addr().Convert(reflect.TypeFor[*string]()).Interface().(*string)
		}
	}
	return members
}

// A headReader reads a head as the gateway nearly always writes it: with known members, no spaces
// between them and no escapes. That is several times quicker than the JSON decoder. Most members
// are those of the line before, and need only be compared with them.
type headReader struct {
	into     *line
	entry    *Entry
	texts    map[string]*string // of the entry
	previous [32]headMember     // by their places in the head
}

// A headMember is one that has been read, and where its value goes.
type headMember struct {
	source []byte // up to the comma or the brace after it; empty if it must be read again

	toText   *string
	toNumber *int
	text     string
	number   int
	groups   []string
}

// read returns false if the JSON decoder must take over.
func (h *headReader) read(l *line, text []byte) bool {
	if h.into != l || h.entry != l.Entry {
		*h = headReader{into: l, entry: l.Entry, texts: textMembers(l.Entry)}
	}
	s := plainScanner{rest: text}
	if !utf8.Valid(text) || bytes.IndexByte(text, '\\') >= 0 || !s.skip('{') {
		return false
	}
	for i := range h.previous {
		m := &h.previous[i]
		if len(m.source) > 0 && bytes.HasPrefix(s.rest, m.source) {
			s.rest = s.rest[len(m.source):]
		} else if !m.read(&s, l, h.texts) {
			return false
		}
		switch {
		case m.toText != nil:
			*m.toText = m.text
		case m.toNumber != nil:
			*m.toNumber = m.number
		case m.groups != nil:
			l.Groups = m.groups
		}
		if text[len(text)-len(s.rest)-1] == '}' {
			return len(s.rest) == 0
		}
	}
	return false
}

// read takes a member, and the comma or the brace after it.
func (m *headMember) read(s *plainScanner, l *line, texts map[string]*string) bool {
	start := s.rest
	m.source, m.toText, m.toNumber, m.groups = m.source[:0], nil, nil, nil
	name := s.text()
	if s.failed || !s.skip(':') {
		return false
	}
	switch string(name) {
	case "level", "logger", "msg":
		s.text()
	case "ts":
		l.Time = bytes.Trim(s.value(), " ")
		_, isSeconds := plainSeconds(l.Time)
		return (isSeconds || l.Time.IsValid()) && (s.skip(',') || s.skip('}'))
	case "status":
		m.toNumber, m.number = &l.Status, s.number()
	case "rule_line":
		m.toNumber, m.number = &l.RuleLine, s.number()
	case "format":
		m.toNumber, m.number = &l.Format, s.number()
	case "records":
		l.Records = new(0)
		if !s.skip('0') {
			*l.Records = s.number()
		}
		return !s.failed && (s.skip(',') || s.skip('}'))
	case "groups":
		m.groups = s.texts()
	default:
		if m.toText, m.text = texts[string(name)], string(s.text()); m.toText == nil {
			return false
		}
	}
	if s.failed || !s.skip(',') && !s.skip('}') {
		return false
	}
	m.source = append(m.source, start[:len(start)-len(s.rest)]...)
	return true
}

// plainSeconds reads a time as Caddy writes it by default: seconds since 1970, with a fraction or without.
func plainSeconds(text []byte) (seconds int64, ok bool) {
	const digits = 10 // from 2001 until 2286
	if len(text) < digits || text[0] == '0' || len(text) == digits+1 {
		return 0, false
	}
	for i, c := range text {
		switch {
		case i == digits && c == '.':
		case i == digits || c < '0' || c > '9':
			return 0, false
		case i < digits:
			seconds = 10*seconds + int64(c-'0')
		}
	}
	return seconds, true
}

// A plainScanner takes the tokens of JSON without spaces or escapes.
type plainScanner struct {
	rest   []byte
	failed bool
}

func (s *plainScanner) skip(c byte) bool {
	found := len(s.rest) > 0 && s.rest[0] == c
	if found {
		s.rest = s.rest[1:]
	}
	return found
}

func (s *plainScanner) text() []byte {
	if s.skip('"') {
		for i, c := range s.rest {
			if c == '"' {
				text := s.rest[:i]
				s.rest = s.rest[i+1:]
				return text
			} else if c < ' ' {
				break
			}
		}
	}
	s.failed = true
	return nil
}

// texts takes an array that is not empty.
func (s *plainScanner) texts() (texts []string) {
	for more := s.skip('['); more; more = s.skip(',') {
		texts = append(texts, string(s.text()))
	}
	s.failed = s.failed || texts == nil || !s.skip(']')
	return texts
}

// value takes all up to the next member, unchecked.
func (s *plainScanner) value() jsontext.Value {
	end := 0
	for end < len(s.rest) && s.rest[end] != ',' && s.rest[end] != '}' {
		end++
	}
	value := s.rest[:end]
	s.rest = s.rest[end:]
	return value
}

// number takes a whole number above zero.
func (s *plainScanner) number() int {
	digits := s.value()
	n, err := strconv.Atoi(string(digits))
	s.failed = s.failed || err != nil || digits[0] < '1' || digits[0] > '9'
	return n
}
