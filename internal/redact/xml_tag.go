package redact

import (
	"bytes"
	"errors"
	"unicode/utf8"
)

var (
	errTagSyntax   = errors.New("a malformed tag")
	errAttrSyntax  = errors.New("a malformed attribute")
	errNameSyntax  = errors.New("a malformed name")
	errAttrText    = errors.New("an attribute's value is not valid UTF-8")
	errInstruction = errors.New("a malformed processing instruction")
	errDeclaration = errors.New("a malformed or misplaced XML declaration")
)

// maxPooledAttrs is the most attributes that an idle parser keeps room for.
const maxPooledAttrs = 1024

// A span is where an attribute lies in its tag, with the space before it.
type span struct{ start, end int }

// tagParser parses tags, and holds the parts of the latest.
type tagParser struct {
	charset charset

	isEnd   bool
	isEmpty bool
	rawName []byte
	element Element
	spans   []span // one for each of element.Attrs
	decoded []byte // the names and values that differ from how they were written
}

func (t *tagParser) reuse() tagParser {
	attrs := t.element.Attrs[:cap(t.element.Attrs)]
	if len(attrs) > maxPooledAttrs {
		return tagParser{}
	}
	clear(attrs)
	return tagParser{element: Element{Attrs: attrs[:0]}, spans: t.spans[:0], decoded: reuse(t.decoded)}
}

// parse reads the start or end tag that p begins with, and returns its length.
func (t *tagParser) parse(p []byte) (int, error) {
	t.element.Attrs, t.spans, t.decoded = t.element.Attrs[:0], t.spans[:0], t.decoded[:0]
	start := len("<")
	if t.isEnd = at(p, start, '/'); t.isEnd {
		start++
	}
	local, i, err := t.parseName(p, start)
	if err != nil {
		return 0, err
	}
	t.rawName, t.element.Name = p[start:i], local
	for {
		next := skipSpace(p, i)
		switch {
		case at(p, next, '>'):
			t.isEmpty = false
			return next + 1, nil
		case t.isEnd:
			return 0, errTagSyntax
		case at(p, next, '/') && at(p, next+1, '>'):
			t.isEmpty = true
			return next + 2, nil
		case next == i:
			return 0, errTagSyntax
		}
		if i, err = t.parseAttr(p, i, next); err != nil {
			return 0, err
		}
	}
}

// parseAttr reads the attribute at start, which white space precedes from gap on.
func (t *tagParser) parseAttr(p []byte, gap, start int) (int, error) {
	name, nameEnd, err := t.parseName(p, start)
	if err != nil {
		return 0, err
	}
	i := skipSpace(p, nameEnd)
	if !at(p, i, '=') {
		return 0, errAttrSyntax
	}
	value, end, err := t.parseValue(p, skipSpace(p, i+1))
	if err != nil {
		return 0, err
	}
	if raw := p[start:nameEnd]; string(raw) != "xmlns" && literalEnd(raw, 0, "xmlns:") == 0 {
		t.element.Attrs = append(t.element.Attrs, Attr{Name: name, Value: value})
		t.spans = append(t.spans, span{gap, end})
	}
	return end, nil
}

// parseName returns the local part of the name at start, and the name's end.
func (t *tagParser) parseName(p []byte, start int) (local []byte, end int, err error) {
	end = start
	for uint(end) < uint(len(p)) && plainNameBytes[p[end]] {
		end++
	}
	plainEnd := end
	for end < len(p) && nameBytes[p[end]] {
		end++
	}
	name := p[start:end:end]
	if len(name) > MaxName {
		return nil, 0, errName
	}
	if end == plainEnd && end > start && name[0] >= 'A' {
		return name, end, nil
	}

	if t.charset != nil {
		from := len(t.decoded)
		t.decoded = t.charset.appendUTF8(t.decoded, name)
		name = t.decodedFrom(from)
	}
	if prefix, rest, found := bytes.Cut(name, []byte(":")); found && isLocalName(prefix) {
		name = rest
	}
	if !isLocalName(name) {
		return nil, 0, errNameSyntax
	}
	return name, end, nil
}

// parseValue returns the text of the quoted value at start, and the value's end.
func (t *tagParser) parseValue(p []byte, start int) (text []byte, end int, err error) {
	if !at(p, start, '"') && !at(p, start, '\'') {
		return nil, 0, errAttrSyntax
	}
	i := start + 1
	for uint(i) < uint(len(p)) && plainValueBytes[p[i]] {
		i++
	}
	if at(p, i, p[start]) {
		return p[start+1 : i : i], i + 1, nil
	}

	n := bytes.IndexByte(p[i:], p[start])
	if n < 0 || bytes.IndexByte(p[i:i+n], '<') >= 0 {
		return nil, 0, errAttrSyntax
	}
	raw := p[start+1 : i+n]
	if t.charset == nil && !utf8.Valid(raw) {
		return nil, 0, errAttrText
	}
	from := len(t.decoded)
	t.decoded, err = appendText(t.decoded, raw, t.charset)
	return t.decodedFrom(from), i + n + 1, err
}

func (t *tagParser) decodedFrom(i int) []byte { return t.decoded[i:len(t.decoded):len(t.decoded)] }
