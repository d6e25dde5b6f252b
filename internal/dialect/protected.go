package dialect

import (
	"fmt"
	"slices"
	"strings"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
	"example.com/postern/internal/refusal"
)

// A SentValue is a field's value in a write.
type SentValue interface {
	Equals(present []byte) bool
	IsMaskOf(present []byte) bool
	// LooksMasked reports whether it is the mask of some value.
	LooksMasked() bool
	// HasStars reports whether it is the mask of some text that is not empty.
	HasStars() bool
}

// A JSONValue is a [SentValue] in checked JSON, as it is written.
type JSONValue []byte

// Equals implements [SentValue].
func (v JSONValue) Equals(present []byte) bool { return SameJSON(v, present) }

// IsMaskOf implements [SentValue].
func (v JSONValue) IsMaskOf(present []byte) bool { return v.Equals(redact.AppendMask(nil, present)) }

// LooksMasked implements [SentValue].
func (v JSONValue) LooksMasked() bool { return v.IsMaskOf(v) }

// HasStars implements [SentValue].
func (v JSONValue) HasStars() bool {
	text, _ := redact.Text(v)
	return HasStars(text)
}

// HasStars reports whether a text is the mask of some text that is not empty.
func HasStars(text string) bool { return strings.HasPrefix(text, "*") && redact.LooksMasked(text) }

// Compare returns the use that a write makes of a protected field. mayHoldMask says whether the
// client can have got the field masked, under this name or another.
func Compare(p *policy.Policy, name string, mayHoldMask bool, sent SentValue, present []byte) policy.Use {
	use := p.Compare(name, func() bool { return sent.Equals(present) }, func() bool { return mayHoldMask && sent.IsMaskOf(present) })
	switch {
	case use == policy.Changed && mayHoldMask && sent.HasStars() && p.ShowsValue(name):
		return policy.MaskReturned // of an earlier value; a user who may change the field would store it
	case use == policy.Unchanged && sent.IsMaskOf(present) && !p.ShowsValue(name):
		return policy.MaskReturned // under report_only, a value that is its own mask, such as null
	}
	return use
}

// ProtectedFields are the masked and read-only fields that one write holds. A dialect puts each
// value that it finds to Hold, those that it has a present value for to Returns, and then calls
// Describe. A field with more values held than compared is described as written, so a second
// spelling or a second place is no way round.
//
// The zero value, with its Policy set, is ready for use.
type ProtectedFields struct {
	Policy *policy.Policy

	byName   map[string]*heldField
	names    []string // in the order first held
	protects bool     // one of them
	returned bool
}

type heldField struct {
	protected, masked  bool
	values, uncompared int
	empties            int // of the values, how many are an object or an array with nothing in it
	// Of the uncompared values, how many look like the mask of a text, and of a number.
	stars, blanks int
	uses          []policy.Use
}

// maxAsked bounds the names that are put to the rules. No request may name as many.
const maxAsked = 16 << 10

// Watches reports whether a container's values must be put to Hold. Where no rule protects them,
// the log still notes those that look like masks, for the sake of rules to come.
func (w *ProtectedFields) Watches(container string) bool {
	return w.Policy.Recording() || w.Policy.ProtectsAnyOf(container)
}

// Hold notes a value of a field, and reports whether the field is protected. If it is not, the
// caller describes it as written.
func (w *ProtectedFields) Hold(name, text string) bool {
	field := w.byName[name]
	if field == nil {
		if len(w.byName) >= maxAsked {
			return false
		}
		if w.byName == nil {
			w.byName = map[string]*heldField{}
		}
		field = &heldField{protected: w.Policy.Protects(name)}
		field.masked = field.protected && w.Policy.Masks(name)
		w.byName[name], w.names, w.protects = field, append(w.names, name), w.protects || field.protected
	}
	field.values++
	field.uncompared++
	w.NoteText(name, text)
	return field.protected
}

// NoteText notes the text of a value that was held before its text was known.
func (w *ProtectedFields) NoteText(name, text string) {
	if field := w.byName[name]; field != nil && HasStars(text) {
		field.stars++
	}
}

// NoteBlank notes that a value which was held is what a number's mask is: null, or nothing in XML.
func (w *ProtectedFields) NoteBlank(name string) {
	if field := w.byName[name]; field != nil {
		field.blanks++
	}
}

// NoteEmpty notes that a value which was held is an object or an array with nothing in it.
func (w *ProtectedFields) NoteEmpty(name string) {
	if field := w.byName[name]; field != nil {
		field.empties++
	}
}

// Holds reports whether the write has a field, and that is protected.
func (w *ProtectedFields) Holds(name string) bool {
	field := w.byName[name]
	return field != nil && field.protected
}

// Any reports whether the write has a protected field.
func (w *ProtectedFields) Any() bool { return w.protects }

// IsGuess reports whether a value is no mask, and is for a field whose value the user cannot see.
func (w *ProtectedFields) IsGuess(name string, sent SentValue) bool {
	never := func() bool { return false }
	return w.Holds(name) && !sent.LooksMasked() && w.Policy.Compare(name, never, never) == policy.Written
}

// Returns compares one value of a field that has the given names. It reports whether the field
// is protected, and has only been sent back.
func (w *ProtectedFields) Returns(sent SentValue, present []byte, names ...string) (returns bool) {
	masked := false
	for _, name := range names {
		if w.IsGuess(name, sent) {
			return false // under another name, the comparison would tell whether it is right
		}
		masked = masked || w.Holds(name) && w.byName[name].masked
	}
	for _, name := range names {
		if !w.Holds(name) {
			continue
		}
		field := w.byName[name]
		use := Compare(w.Policy, name, masked, sent, present)
		if !slices.Contains(field.uses, use) {
			field.uses = append(field.uses, use)
		}
		field.uncompared--
		if sent.HasStars() {
			field.stars--
		} else if sent.IsMaskOf([]byte("0")) {
			field.blanks--
		}
		returns = returns || use.KeepsValue()
	}
	w.returned = w.returned || returns
	return returns
}

// Describe adds what the write does to each protected field, and which values may be masks.
func (w *ProtectedFields) Describe(facts *policy.Facts) {
	for _, name := range w.names {
		field := w.byName[name]
		if field.protected && field.uncompared != 0 {
			field.describe(facts, name, policy.Written)
		}
		for _, use := range field.uses {
			field.describe(facts, name, use)
		}
	}
	for _, name := range w.names {
		if field := w.byName[name]; field.stars > 0 || field.blanks > 0 {
			facts.AddField(policy.Field{Name: name, Use: policy.MaskLike})
		}
	}
}

// describe adds a use. To empty a field is described as where nothing is protected, since a group
// may allow that by listing the field's members alone.
func (f *heldField) describe(facts *policy.Facts, name string, use policy.Use) {
	if f.empties == f.values && !use.KeepsValue() {
		facts.AddField(policy.Field{Name: name, Use: policy.Altered})
		use = policy.Empty
	}
	facts.AddField(policy.Field{Name: name, Use: use})
}

// NeedsEdit is for a write that the rules have allowed. It reports whether the dialect must see
// to it that the backend keeps a value.
func (w *ProtectedFields) NeedsEdit() bool {
	return w.returned && w.Policy.Affects(policy.MayRefuse("", policy.ProtectedList)...)
}

// Uncompared picks the refusal of a write whose protected fields could not be compared. If it is
// refused for those alone, the cause is of more use to the client than to hear that they are read-only.
func Uncompared(reasons []*refusal.Refusal, cause error) *refusal.Refusal {
	isOther := func(reason *refusal.Refusal) bool { return reason.Reason != refusal.FieldReadOnly }
	if cause == nil || slices.ContainsFunc(reasons, isOther) {
		return reasons[0]
	}
	return refusal.From(cause)
}

// MustLeaveOut words the refusal of a protected field in a write that has no present value for
// it, for the reason given. The usual advice, to send that value, would not help.
func MustLeaveOut(refused *refusal.Refusal, why string) *refusal.Refusal {
	if refused.Reason == refusal.FieldReadOnly && refused.Field != "" {
		refused.Message = fmt.Sprintf("The write touches '%s', which is masked or read-only, or holds such a field. %s Leave it out.", refused.Field, why)
	}
	return refused
}
