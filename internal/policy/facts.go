package policy

import (
	"slices"
	"strings"

	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// Facts say what a request asks for. They hold names, never values, and are the same whatever
// the rules are.
type Facts struct {
	Operations []Operation `json:"operations"`
	Fields     []Field     `json:"fields"`
	Obstacles  []Obstacle  `json:"obstacles"`

	index map[Field]bool // of Fields, once they are many
	size  int
}

// An Endpoint is the part of a container that a request reaches.
type Endpoint string

// All but Entry are the rule lists of the same names.
const (
	Specification = Endpoint(webaccess.Specification)
	Filter        = Endpoint(webaccess.Filter)
	Data          = Endpoint(webaccess.Data)
	Entry         = Endpoint("entry")           // open while Filter or Data is
	Service       = Endpoint(webaccess.Service) // one without containers: its name stands in place of one
)

// An Operation is what a request does to one container, in any API.
type Operation struct {
	Container string   `json:"container"` // namespace:name
	Endpoint  Endpoint `json:"endpoint"`
	Pane      string   `json:"pane,omitempty"`
	Action    string   `json:"action,omitempty"`
	Writes    bool     `json:"writes,omitempty"`
}

// Name returns what rules call a field or an action. A nested field's name has dots in it.
func Name(container, pane, member string) string {
	return container + "/" + pane + "." + member
}

// A Field is one that a request uses.
type Field struct {
	Name string `json:"name"` // see [Name]; folded
	Use  Use    `json:"use"`
	// InValue marks a word that may be part of a value. It is judged, but never logged.
	InValue bool `json:"-"`
}

// A Use says how a request uses a field, and how sure that is.
type Use string

// The uses.
const (
	// Named is a field that is searched on or sorted by.
	Named Use = ""
	// Listed is a field's name alone, as in a specification.
	Listed Use = "listed"
	// Implied is a field that the server may use unasked, such as one that joins two tables.
	Implied Use = "implied"
	// Doubtful is a word that need not be a field. It is refused only by a rule that singles
	// it out: an include list hides every word that it lacks, and so singles out none.
	Doubtful Use = "doubtful"
	// Replaced is a field that is overwritten, removed, copied or compared with all that it
	// holds. It is taken to have no members, unless a rule names one. None of those may be
	// hidden, masked or read-only.
	Replaced Use = "replaced"
	// ReplacedObject is Replaced for a field that is known to have members.
	ReplacedObject Use = "replaced_object"
	// Empty is an object or an array with nothing in it. An include list allows it by naming
	// the field, or one of its members.
	Empty Use = "empty"
	// SortKey orders records of a container that the request does not name. If the user may
	// not read that container, they leave the reply, and their order shows nothing.
	SortKey Use = "sort_key"
)

// The uses of a field in a write. See [Policy.Compare].
const (
	// Written is given a value, which may or may not be a change.
	Written Use = "written"
	// Changed is given another value than it has.
	Changed Use = "changed"
	// Unchanged is given the value that it has.
	Unchanged Use = "unchanged"
	// MaskReturned is given the mask that the client got.
	MaskReturned Use = "mask_returned"
	// MaskLike is given what may be a mask, such as stars or a null, and has not been compared. It
	// stands beside Written. A user may have the mask from one group, and the right to change the
	// field from another, so it is refused if any of the groups masks the field.
	MaskLike Use = "mask_like"
	// Altered is a field that a write may change without giving it a value: a list that loses a
	// line, or a member that goes with its object. Only a mask or a read-only rule refuses that.
	Altered Use = "altered"
)

// KeepsValue reports whether the use is that of a field which has only been sent back.
func (u Use) KeepsValue() bool { return u == Unchanged || u == MaskReturned }

func (u Use) mayChange() bool { return u == Written || u == Changed || u == Altered || u.isWhole() }

func (u Use) isWhole() bool { return u == Replaced || u == ReplacedObject }

// An Obstacle is something that the gateway could not inspect. It is a reason to refuse only
// where it could get round a rule.
type Obstacle struct {
	Reason refusal.Reason `json:"reason"`
	Detail string         `json:"detail"`
	If     []Condition    `json:"if"` // any one of them

	refused *refusal.Refusal // nil if the obstacle was read from a log
}

// AddOperation notes something that the request does.
func (f *Facts) AddOperation(op Operation) {
	if !slices.Contains(f.Operations, op) {
		f.Operations = append(f.Operations, op)
		f.size++
	}
}

// AddField notes a field that the request uses.
func (f *Facts) AddField(field Field) {
	const few = 16
	if f.index[field] || f.index == nil && slices.Contains(f.Fields, field) {
		return
	}
	if f.Fields == nil {
		f.Fields = make([]Field, 0, 4)
	}
	f.Fields = append(f.Fields, field)
	_, _, path := splitName(field.Name)
	f.size += 1 + strings.Count(path, ".")
	if f.index == nil && len(f.Fields) > few {
		f.index = make(map[Field]bool, 4*few)
		for _, earlier := range f.Fields {
			f.index[earlier] = true
		}
	}
	if f.index != nil {
		f.index[field] = true
	}
}

// AddObstacle notes that the request is to be refused with err under any of the conditions.
// A nil err is no obstacle. Of several under the same conditions, the first is enough.
func (f *Facts) AddObstacle(err error, conditions ...Condition) {
	if err == nil || slices.ContainsFunc(f.Obstacles, func(o Obstacle) bool { return slices.Equal(o.If, conditions) }) {
		return
	}
	refused := refusal.From(err)
	f.Obstacles = append(f.Obstacles, Obstacle{refused.Reason, refused.LoggedMessage(), conditions, refused})
}

// Size is how many names the rules must judge. Each step of a nested field is one.
func (f *Facts) Size() int { return f.size }

// Empty reports whether the facts give the rules nothing to judge.
func (f *Facts) Empty() bool { return len(f.Operations)+len(f.Fields)+len(f.Obstacles) == 0 }

// splitName undoes [Name].
func splitName(name string) (container, pane, path string) {
	container, rest, _ := strings.Cut(name, "/")
	pane, path, _ = strings.Cut(rest, ".")
	return container, pane, path
}
