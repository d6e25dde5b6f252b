package redact

import (
	"errors"

	"github.com/go-json-experiment/json/jsontext"
)

// An item owns the gap before it: all from the end of the previous value,
// comma included. The gap is pending until the item's fate is known, and goes
// with a dropped item. The first item has no comma, so when it is dropped its
// gap stays pending as the indent, and replaces that of the first item to stay.

var errNameEncoding = errors.New("a name is not valid UTF-8")

// nextItem is called with i just past a value inside a container.
func (f *jsonFilter) nextItem(p []byte, i int) int {
	f.state = beforeComma
	top := f.top()
	switch {
	case top.emptied:
	case top.closer == '}':
		return f.plainMembers(p, i, top.rule, top.steady)
	case top.rule != nil:
		f.out.withhold(i)
	default:
		return plainElements(p, i)
	}
	return i
}

// endName is called with i just past a member's name.
func (f *jsonFilter) endName(i int) error {
	f.state, f.isName = beforeColon, false
	rule := f.top().rule
	if rule == nil {
		return nil
	}
	quoted := f.out.pending(i)[f.itemAt:]
	if len(quoted)-len(`""`) > MaxName {
		return errName
	}
	var err error
	if f.name, err = jsontext.AppendUnquote(f.name[:0], quoted); err != nil {
		return errNameEncoding
	}
	f.step = rule.Member(f.name[:len(f.name):len(f.name)])
	return nil
}

// startStep is called with i at the first byte of a judged value. It returns
// the rule for what is inside the value, if there is one.
func (f *jsonFilter) startStep(i int) (Rule, error) {
	gap := f.out.pendingLen(i)
	if gap > MaxGap {
		return nil, errGap
	}
	switch f.step.action {
	case keep:
		f.keepItem(i)
	case into:
		rule, ok := f.step.with.(Rule)
		if !ok {
			return nil, errNilStep
		}
		f.keepItem(i)
		return rule, nil
	case drop:
		err := f.dropItem(i)
		f.out.mute()
		return nil, err
	case hold, mask:
		f.holding, f.valueAt = true, gap
	case fail:
		return nil, failure(f.step.with)
	}
	return nil, nil
}

// endStep is called with i just past a judged value.
func (f *jsonFilter) endStep(i int) error {
	if f.out.muted {
		f.out.unmute(i)
	}
	if !f.holding {
		return nil
	}
	if err := f.checkPending(i); err != nil {
		return err
	}
	f.holding = false
	value, err := f.edited(f.out.pending(i)[f.valueAt:])
	if err != nil {
		return err
	}
	if len(value) == 0 {
		return f.dropItem(i)
	}
	f.out.truncate(i, f.valueAt)
	f.out.add(value)
	f.keepItem(i)
	return nil
}

// edited returns what is to stand in a held value's place.
func (f *jsonFilter) edited(value []byte) ([]byte, error) {
	if f.step.action == mask {
		return AppendMask(f.maskRoom[:0], value), nil
	}
	return edit(f.step.with, value)
}

func (f *jsonFilter) keepItem(i int) {
	if len(f.open) > 0 {
		top := f.top()
		if top.emptied {
			item := f.out.pending(i)[f.itemAt:]
			f.out.truncate(i, f.indent)
			f.out.add(item)
		}
		top.kept, top.emptied = true, false
	}
	f.out.release()
}

func (f *jsonFilter) dropItem(i int) error {
	if len(f.open) == 0 && !f.fragment {
		return errRootDropped
	}
	if len(f.open) == 0 || f.top().kept {
		f.out.truncate(i, 0)
		return nil
	}
	if top := f.top(); !top.emptied {
		top.emptied, f.indent = true, f.itemAt
	}
	f.out.truncate(i, f.indent)
	return nil
}

// checkPending holds the pending bytes to their limit.
func (f *jsonFilter) checkPending(i int) error {
	n := f.out.pendingLen(i)
	switch {
	case f.holding:
		if n-f.valueAt > MaxHeld {
			return errHeld
		}
	case f.isName && f.judged() && n-f.itemAt-len(`"`) > MaxName:
		return errName
	case n > MaxGap:
		return errGap
	}
	return nil
}
