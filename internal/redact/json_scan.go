package redact

import "errors"

var (
	errRoot      = errors.New("expected an object or an array")
	errValue     = errors.New("expected a value")
	errMember    = errors.New("expected a member's name")
	errColon     = errors.New("expected a colon")
	errSeparator = errors.New("expected a comma or a closing bracket")
)

// jsonState says where the scanner stands, so that a chunk may end anywhere.
type jsonState uint8

const (
	// Between tokens, where white space is skipped.
	beforeRoot jsonState = iota
	beforeFirst
	beforeComma
	beforeName
	beforeColon
	beforeElement
	beforeValue
	afterRoot

	afterItem // straight after a value inside a container
	inString
	inEscape
	inHex
	inNumber
	inLiteral
	inByteOrderMark
)

// A container is an open object or array.
type container struct {
	rule    Rule // nil inside a value that is kept, dropped or held whole
	closer  byte
	steady  bool // the rule is a SteadyRule
	kept    bool // an item has stayed
	emptied bool // there have been items, and all were dropped
}

// jsonFilter is a state machine. This file reads the structure, json_token.go
// the scalars, json_step.go carries out the steps, and json_fast.go is a short
// cut through all three.
type jsonFilter struct {
	out      output
	fragment bool // the root may be a scalar, and may be dropped
	state    jsonState
	open     []container
	known    knownMembers

	// The token in hand.
	isName  bool
	number  numberState
	hexLeft int
	literal string // the bytes still expected

	// The item in hand: a member or an element that a rule judges.
	step    Step
	indent  int // pending bytes that stood before the container's first item
	itemAt  int // pending bytes before the item
	valueAt int // pending bytes before a held value
	holding bool
	name    []byte // room to unescape a name

	maskRoom [64]byte // for most masks
}

func (f *jsonFilter) scan(p []byte) error {
	f.out.chunk = p
	i, err := f.run(p)
	if err == nil {
		err = f.checkPending(i)
	}
	if err != nil {
		return errorAt("JSON", f.out.offset+int64(i), err)
	}
	return f.out.flush()
}

func (f *jsonFilter) run(p []byte) (i int, err error) {
	for i < len(p) && err == nil {
		switch f.state {
		case afterItem:
			if i = f.nextItem(p, i); f.state == beforeComma && at(p, i, f.top().closer) {
				i, err = i+1, f.closeContainer(i)
			}
		case inString:
			i, err = f.scanString(p, i)
		case inEscape, inHex:
			i, err = f.scanEscape(p[i], i)
		case inNumber:
			i, err = f.scanNumber(p, i)
		case inLiteral, inByteOrderMark:
			i, err = f.scanLiteral(p[i], i)
		default:
			if i = skipSpace(p, i); i < len(p) {
				i, err = f.startToken(p, i)
			}
		}
	}
	return i, err
}

func (f *jsonFilter) finish() error {
	var err error
	switch {
	case f.state == afterRoot:
	case f.state == beforeRoot:
		err = errEmpty
	case f.state == inNumber && f.number.complete() && len(f.open) == 0:
		err = f.endValue(0)
	default:
		err = errCutShort
	}
	if err != nil {
		return errorAt("JSON", f.out.offset, err)
	}
	return nil
}

// startToken reads the first byte of a token, or all of a plain one.
func (f *jsonFilter) startToken(p []byte, i int) (int, error) {
	switch c := p[i]; f.state {
	case beforeRoot:
		if c == byteOrderMark[0] && i == 0 && f.out.offset == 0 && !f.fragment {
			f.state, f.literal = inByteOrderMark, byteOrderMark
			return i, nil
		}
		if c != '{' && c != '[' && !f.fragment {
			return i, errRoot
		}
		f.out.withhold(i)
		return f.startValue(p, i)
	case beforeFirst, beforeComma:
		top := f.top()
		if c == top.closer {
			return i + 1, f.closeContainer(i)
		}
		if f.state == beforeComma {
			if c != ',' {
				return i, errSeparator
			}
			i++
		}
		if top.closer != '}' {
			f.state = beforeElement
			return i, nil
		}
		if f.state = beforeName; !at(p, i, '"') {
			return i, nil
		}
		return f.startName(p, i), nil
	case beforeName:
		if c != '"' {
			return i, errMember
		}
		return f.startName(p, i), nil
	case beforeColon:
		if c != ':' {
			return i, errColon
		}
		f.state = beforeValue
		return i + 1, nil
	case beforeElement:
		if rule := f.top().rule; rule != nil {
			f.itemAt, f.step = f.out.pendingLen(i), rule.Element()
		}
		return f.startValue(p, i)
	case beforeValue:
		return f.startValue(p, i)
	}
	return i, errTrailing
}

// startName is called with i at a name's quote.
func (f *jsonFilter) startName(p []byte, i int) int {
	if f.top().rule != nil {
		f.itemAt = f.out.pendingLen(i)
	}
	if end := f.plainName(p, i); end > 0 {
		return end
	}
	f.state, f.isName = inString, true
	return i + 1
}

func (f *jsonFilter) startValue(p []byte, i int) (int, error) {
	var rule Rule
	if f.judged() {
		var err error
		if rule, err = f.startStep(i); err != nil {
			return i, err
		}
	}
	c := p[i]
	if c == '{' || c == '[' {
		return i + 1, f.openContainer(i, c+2, rule) // in ASCII, the closer is two after the opener
	}
	if end := plainScalar(p, i); end > 0 {
		return end, f.endValue(end)
	}
	switch c {
	case '"':
		f.state = inString
		return i + 1, nil
	case 't':
		f.state, f.literal = inLiteral, "true"
	case 'f':
		f.state, f.literal = inLiteral, "false"
	case 'n':
		f.state, f.literal = inLiteral, "null"
	default:
		if c != '-' && c != '.' && !isDigit(c) {
			return i, errValue
		}
		f.state, f.number = inNumber, numberStart
	}
	return i, nil
}

// endValue is called with i just past a value.
func (f *jsonFilter) endValue(i int) error {
	f.state = afterItem
	if len(f.open) == 0 {
		f.state = afterRoot
	}
	if f.judged() {
		return f.endStep(i)
	}
	return nil
}

func (f *jsonFilter) openContainer(i int, closer byte, rule Rule) error {
	if len(f.open) == MaxDepth {
		return ErrDepth
	}
	f.open = append(f.open, container{rule: rule, closer: closer})
	f.state = beforeFirst
	if rule == nil {
		return nil
	}
	f.out.withhold(i + 1)
	if opener, ok := rule.(Opener); ok {
		opener.Open()
	}
	if _, ok := rule.(SteadyRule); ok && closer == '}' {
		f.top().steady = true
		f.known.open(rule)
	}
	return nil
}

func (f *jsonFilter) closeContainer(i int) error {
	top := f.top()
	if top.rule != nil {
		if f.out.pendingLen(i) > MaxGap {
			return errGap
		}
		if top.emptied {
			f.out.truncate(i, 0)
		}
		f.out.release()
	}
	*top = container{}
	f.open = f.open[:len(f.open)-1]
	return f.endValue(i + 1)
}

func (f *jsonFilter) top() *container { return &f.open[len(f.open)-1] }

// judged reports whether the value in hand has a step of its own.
func (f *jsonFilter) judged() bool { return len(f.open) == 0 || f.top().rule != nil }
