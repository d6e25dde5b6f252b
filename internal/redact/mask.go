package redact

import (
	"bytes"
	"fmt"
	"unicode/utf8"
)

// A text of at least maskKeepsFrom characters keeps its last maskKeeps.
const maskKeepsFrom, maskKeeps = 8, 4

// Mask replaces a JSON value with its mask: see [AppendMask].
var Mask = Step{action: mask}

// MaskText returns a text's mask, which has a star for each character. A text of eight
// characters or more keeps its last four.
func MaskText(text string) string { return string(appendMaskedText(nil, []byte(text))) }

// AppendMask appends the mask of a checked JSON value. That of a string is [MaskText], and that
// of anything else is null.
func AppendMask(dst, value []byte) []byte {
	switch {
	case !at(value, 0, '"'):
		return append(dst, "null"...)
	case bytes.IndexByte(value, '\\') >= 0:
		text, _ := Text(value)
		return append(dst, Quote(MaskText(text))...)
	}
	return append(appendMaskedText(append(dst, '"'), value[1:len(value)-1]), '"')
}

func appendMaskedText(dst, text []byte) []byte {
	stars, kept := utf8.RuneCount(text), len(text)
	if stars >= maskKeepsFrom {
		stars -= maskKeeps
		for range maskKeeps {
			_, size := utf8.DecodeLastRune(text[:kept])
			kept -= size
		}
	}
	const run = "********************************"
	for ; stars > len(run); stars -= len(run) {
		dst = append(dst, run...)
	}
	return append(append(dst, run[:stars]...), text[kept:]...)
}

// LooksMasked reports whether some text has this one for its mask.
func LooksMasked(text string) bool { return MaskText(text) == text }

// mask puts the mask of the scalar at chunk[start:end], which has no escape, in its place.
func (o *output) mask(start, end int) {
	value := o.chunk[start:end]
	if value[0] != '"' || !isASCII(value) {
		o.omit(start, end)
		o.buf = AppendMask(o.buf, value)
		return
	}
	// The mask is as long as the value, so the stars are written over a copy of it.
	o.omit(end, end)
	text := o.buf[len(o.buf)-len(value)+1 : len(o.buf)-1]
	if len(text) >= maskKeepsFrom {
		text = text[:len(text)-maskKeeps]
	}
	for i := range text {
		text[i] = '*'
	}
}

func isASCII(text []byte) bool {
	var all byte
	for _, b := range text {
		all |= b
	}
	return all < utf8.RuneSelf
}

// AppendXMLText appends a text as it may stand in an element or an attribute, in any encoding.
func AppendXMLText(dst []byte, text string) []byte {
	for _, r := range text {
		if r < ' ' || r > '~' || r == '<' || r == '>' || r == '&' || r == '"' || r == '\'' {
			dst = fmt.Appendf(dst, "&#%d;", r)
		} else {
			dst = append(dst, byte(r))
		}
	}
	return dst
}
