package redact

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

var errReference = errors.New("a reference is neither a character nor a predefined entity")

// The bytes that may be part of a name; those of them that need no closer look;
// and those that need none in an attribute's value.
var nameBytes, plainNameBytes, plainValueBytes = func() (name, plainName, plainValue [256]bool) {
	for c := range rune(256) {
		ascii := c < utf8.RuneSelf
		plainName[c] = ascii && unicode.In(c, nameStart, nameRest)
		name[c] = plainName[c] || c == ':' || !ascii
		plainValue[c] = ascii && c != '"' && c != '\'' && c != '<' && c != '&'
	}
	return name, plainName, plainValue
}()

// The characters of names in XML 1.0, fifth edition, less the colon.
var (
	nameStart = runeRanges('A', 'Z', '_', '_', 'a', 'z', 0xC0, 0xD6, 0xD8, 0xF6, 0xF8, 0x2FF,
		0x370, 0x37D, 0x37F, 0x1FFF, 0x200C, 0x200D, 0x2070, 0x218F, 0x2C00, 0x2FEF,
		0x3001, 0xD7FF, 0xF900, 0xFDCF, 0xFDF0, 0xFFFD, 0x10000, 0xEFFFF)
	nameRest = runeRanges('-', '.', '0', '9', 0xB7, 0xB7, 0x300, 0x36F, 0x203F, 0x2040)
)

// runeRanges makes a table from pairs of first and last characters.
func runeRanges(bounds ...uint32) *unicode.RangeTable {
	table := new(unicode.RangeTable)
	for pair := range slices.Chunk(bounds, 2) {
		table.R32 = append(table.R32, unicode.Range32{Lo: pair[0], Hi: pair[1], Stride: 1})
	}
	return table
}

// isLocalName reports whether name is an XML name without a colon.
func isLocalName(name []byte) bool {
	for i := 0; i < len(name); {
		r, size := utf8.DecodeRune(name[i:])
		switch {
		case i > 0 && plainNameBytes[name[i]]:
		case r == utf8.RuneError && size == 1:
			return false
		case !unicode.Is(nameStart, r) && (i == 0 || !unicode.Is(nameRest, r)):
			return false
		}
		i += size
	}
	return len(name) > 0
}

// appendText appends raw as UTF-8, with its references decoded.
func appendText(dst, raw []byte, from charset) ([]byte, error) {
	for {
		i := bytes.IndexByte(raw, '&')
		if i < 0 {
			return from.appendUTF8(dst, raw), nil
		}
		r, rest, err := cutReference(raw[i:])
		if err != nil {
			return dst, err
		}
		dst, raw = utf8.AppendRune(from.appendUTF8(dst, raw[:i]), r), rest
	}
}

// cutReference decodes the reference that p begins with.
func cutReference(p []byte) (r rune, rest []byte, err error) {
	name, rest, found := bytes.Cut(p[len("&"):], []byte(";"))
	if !found {
		return 0, nil, errReference
	}
	switch string(name) {
	case "lt":
		return '<', rest, nil
	case "gt":
		return '>', rest, nil
	case "amp":
		return '&', rest, nil
	case "apos":
		return '\'', rest, nil
	case "quot":
		return '"', rest, nil
	}
	digits, numeric := bytes.CutPrefix(name, []byte("#"))
	base := 10
	if at(digits, 0, 'x') {
		digits, base = digits[1:], 16
	}
	n, err := strconv.ParseUint(string(digits), base, 31)
	if !numeric || err != nil || n == 0 || !utf8.ValidRune(rune(n)) {
		return 0, nil, errReference
	}
	return rune(n), rest, nil
}

// A charset gives the character of each byte. nil is UTF-8.
type charset []rune

// newCharset gives the bytes that m leaves undefined their own number, as
// browsers do, so that conversion there and back changes nothing.
func newCharset(m *charmap.Charmap) charset {
	c := make(charset, 256)
	for b := range c {
		if c[b] = m.DecodeByte(byte(b)); c[b] == utf8.RuneError {
			c[b] = rune(b)
		}
	}
	return c
}

func (c charset) appendUTF8(dst, p []byte) []byte {
	if c == nil {
		return append(dst, p...)
	}
	for _, b := range p {
		dst = utf8.AppendRune(dst, c[b])
	}
	return dst
}

func (c charset) toUTF8(p []byte) []byte {
	if c == nil {
		return p
	}
	return c.appendUTF8(make([]byte, 0, len(p)), p)
}

// fromUTF8 writes a character that the charset lacks as a reference.
func (c charset) fromUTF8(p []byte) []byte {
	if c == nil {
		return p
	}
	encoded := make([]byte, 0, len(p))
	for _, r := range string(p) {
		if r < utf8.RuneSelf {
			encoded = append(encoded, byte(r))
		} else if b := slices.Index(c, r); b >= 0 {
			encoded = append(encoded, byte(b))
		} else {
			encoded = fmt.Appendf(encoded, "&#%d;", r)
		}
	}
	return encoded
}
