package redact

import (
	"errors"
)

var (
	errOutside = errors.New("text outside the root element")
	errDoctype = errors.New("a DOCTYPE or another declaration is not allowed")
	errComment = errors.New("two hyphens inside a comment")
)

const (
	commentStart = "<!--"
	cdataStart   = "<![CDATA["
)

// xmlState says where the scanner stands, so that a chunk may end anywhere.
type xmlState uint8

const (
	atStart xmlState = iota
	afterMarkup
	inIndent // nothing but white space since the last markup
	inText
	inToken // in markup or a reference that is being collected
	inComment
	inCDATA
)

// xmlFilter is a state machine. This file finds the markup, xml_tag.go parses
// it, and xml_step.go carries out the steps.
type xmlFilter struct {
	out      output
	state    xmlState
	bomLen   int // bytes of a byte order mark read
	rootSeen bool

	token   []byte
	tokenAt int64 // its offset in the document
	quote   byte  // the quote that is open in the token
	run     int   // hyphens or brackets just read in a comment or CDATA
	tag     tagParser

	rule  XMLRule // judges the next element
	open  []openElement
	names []byte // of the open elements, end to end

	tagAt  int     // pending bytes before the tag in hand: its indentation
	sealed int     // the depth of the element being dropped or held, or zero
	step   XMLStep // of that element
}

func (f *xmlFilter) scan(p []byte) error {
	f.out.chunk = p
	var err error
	i := 0
	for i < len(p) && err == nil {
		switch f.state {
		case atStart:
			i, err = f.scanByteOrderMark(p[i], i)
		case afterMarkup, inIndent:
			i, err = f.scanIndent(p, i)
		case inText:
			i, err = f.scanText(p, i)
		case inToken:
			i, err = f.scanToken(p, i)
		case inComment:
			i, err = f.scanComment(p, i)
		case inCDATA:
			i = f.scanCDATA(p, i)
		}
	}
	if err == nil {
		err = f.checkHeld(i)
	}
	if err != nil {
		return errorAt("XML", f.out.offset+int64(i), err)
	}
	return f.out.flush()
}

func (f *xmlFilter) finish() error {
	switch {
	case len(f.open) > 0 || f.state > inIndent:
		return errorAt("XML", f.out.offset, errCutShort)
	case !f.rootSeen:
		return errorAt("XML", f.out.offset, errEmpty)
	}
	return nil
}

func (f *xmlFilter) scanByteOrderMark(c byte, i int) (int, error) {
	switch {
	case f.bomLen < len(byteOrderMark) && c == byteOrderMark[f.bomLen]:
		f.bomLen++
		return i + 1, nil
	case f.bomLen == 0 && (c == 0xFE || c == 0xFF):
		return i, errEncoding
	case f.bomLen != 0 && f.bomLen != len(byteOrderMark):
		return i, errOutside
	}
	f.state = afterMarkup
	return i, nil
}

// scanIndent withholds white space, which goes if an element follows and is dropped.
func (f *xmlFilter) scanIndent(p []byte, i int) (int, error) {
	if f.state == afterMarkup && f.sealed == 0 && len(f.open) > 0 {
		f.out.withhold(i)
	}
	f.state = inIndent
	i = skipSpace(p, i)
	if f.sealed == 0 && f.out.pendingLen(i) > MaxGap {
		f.out.release() // too long to be indentation
	}
	switch {
	case i == len(p):
		return i, nil
	case p[i] == '<':
		return f.startMarkup(p, i)
	case len(f.open) == 0:
		return i, errOutside
	}
	f.state = inText
	f.release()
	return i, nil
}

func (f *xmlFilter) scanText(p []byte, i int) (int, error) {
	for ; i < len(p); i++ {
		switch p[i] {
		case '<':
			return f.startMarkup(p, i)
		case '&':
			return f.startToken(p, i), nil
		}
	}
	return i, nil
}

// startMarkup is called with i at a '<'. A tag that is whole in p is read in place.
func (f *xmlFilter) startMarkup(p []byte, i int) (int, error) {
	if f.sealed == 0 {
		if !f.out.withholding {
			f.out.withhold(i)
		}
		f.tagAt = f.out.pendingLen(i)
	}
	if n, err := f.tag.parse(p[i:]); err == nil {
		return i + n, f.useTag(p[i:i+n], i+n)
	}
	return f.startToken(p, i), nil
}

func (f *xmlFilter) startToken(p []byte, i int) int {
	f.state, f.token, f.tokenAt = inToken, append(f.token[:0], p[i]), f.out.offset+int64(i)
	return i + 1
}

func (f *xmlFilter) scanToken(p []byte, i int) (int, error) {
	for ; i < len(p); i++ {
		if len(f.token) == MaxTag {
			return i, errTag
		}
		if f.token = append(f.token, p[i]); f.endsToken(p[i]) {
			return i + 1, f.useToken(i + 1)
		}
	}
	return i, nil
}

// endsToken reports whether the token, with c just added, is whole or past saving.
func (f *xmlFilter) endsToken(c byte) bool {
	switch token := f.token; {
	case token[0] == '&':
		return c != '#' && !nameBytes[c]
	case token[1] == '!':
		return !isUnfinished(token, commentStart) && !isUnfinished(token, cdataStart)
	case token[1] == '?':
		return c == '>' && len(token) >= len("<??>") && token[len(token)-2] == '?'
	case f.quote == 0 && (c == '"' || c == '\''):
		f.quote = c
	case f.quote != 0 && c == f.quote:
		f.quote = 0
	}
	return c == '<' || c == '>' && f.quote == 0
}

func isUnfinished(token []byte, whole string) bool {
	return len(token) < len(whole) && string(token) == whole[:len(token)]
}

// useToken is called with i just past the token.
func (f *xmlFilter) useToken(i int) (err error) {
	switch token := f.token; {
	case token[0] == '&':
		f.state = inText
		_, _, err = cutReference(token)
	case token[1] == '?':
		f.state = afterMarkup
		err = f.tag.parseInstruction(token, f.tokenAt == int64(f.bomLen), f.bomLen > 0)
	case string(token) == commentStart:
		f.state = inComment
	case string(token) == cdataStart:
		f.state = inCDATA
		if len(f.open) == 0 {
			err = errOutside
		}
	case token[1] == '!':
		err = errDoctype
	default:
		if _, err = f.tag.parse(token); err != nil {
			return err
		}
		return f.useTag(token, i)
	}
	f.release()
	return err
}

func (f *xmlFilter) scanComment(p []byte, i int) (int, error) {
	for ; i < len(p); i++ {
		switch {
		case f.run == 2 && p[i] == '>':
			f.state, f.run = afterMarkup, 0
			return i + 1, nil
		case f.run == 2:
			return i, errComment
		case p[i] == '-':
			f.run++
		default:
			f.run = 0
		}
	}
	return i, nil
}

func (f *xmlFilter) scanCDATA(p []byte, i int) int {
	for ; i < len(p); i++ {
		switch {
		case f.run == 2 && p[i] == '>':
			f.state, f.run = inText, 0
			return i + 1
		case p[i] == ']':
			f.run = min(f.run+1, 2)
		default:
			f.run = 0
		}
	}
	return i
}
