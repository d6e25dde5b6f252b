package ledgersmb

import (
	"slices"
	"strings"

	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

const (
	maxFields = 4096 // that one tree remembers, and that one request may name
	maxPath   = 1024 // a longer one is hidden

	// unlisted is a name that only a pattern for every name matches.
	unlisted = "un\x00listed"
)

// A tree holds what the rules say of one container's fields, as far as it has been asked.
type tree struct {
	container string
	hides     bool // some field may be hidden
	size      int
}

// A field is a place in a record. An array and its elements are the same field.
type field struct {
	*tree
	path    string // like "lines.price"; "" for the record itself
	verdict webaccess.Verdict
	// The view keeps the groups that may come this far. Otherwise a group that hides an object
	// would allow its members, which no rule of that group names.
	view *webaccess.View
	// A hidden field is still open if the rules judge its members one by one, as an include
	// list does: "lines.price" needs no "lines" beside it.
	open     bool
	noted    bool // the policy has been told of it
	checked  bool // it has been judged as a whole
	children map[string]*field
}

// recordOf returns the root of a new tree, for the groups that may do op.
func recordOf(p *policy.Policy, op policy.Operation) *field {
	view, _ := policy.Decide(p.View(), op)
	t := &tree{container: op.Container, hides: view.MayRefuse(webaccess.Field, op.Container+"/")}
	return &field{tree: t, view: view, verdict: webaccess.Verdict{Allowed: true}, open: true}
}

func (f *field) shown() bool { return f.verdict.Allowed }

// member returns the field of that name, which may be a dotted path.
func (f *field) member(name string) *field {
	for step := range strings.SplitSeq(name, ".") {
		if !f.open {
			break
		}
		f = f.child(step)
	}
	return f
}

func (f *field) child(name string) *field {
	if known, ok := f.children[name]; ok {
		return known
	}
	if len(f.path)+len(name) >= maxPath {
		if f.hides {
			return &field{tree: f.tree, path: f.path + ".…"}
		}
		return f
	}
	child := &field{tree: f.tree, path: f.below(policy.Fold(name)), view: f.view, open: true}
	if child.verdict = f.view.Decide(webaccess.Field, f.ruleName(child.path)); child.shown() {
		child.view = f.view.Narrow(webaccess.Field, f.ruleName(child.path))
	} else {
		child.open = !child.verdict.TimedOut && (f.hidesUnlisted() || child.hidesUnlisted())
	}
	if f.size++; f.size <= maxFields {
		if f.children == nil {
			f.children = map[string]*field{}
		}
		f.children[strings.Clone(name)] = child
	}
	return child
}

func (f *field) hidesUnlisted() bool {
	return !f.view.Decide(webaccess.Field, f.ruleName(f.below(unlisted))).Allowed
}

func (f *field) below(name string) string {
	if f.path == "" {
		return name
	}
	return f.path + "." + name
}

func (t *tree) ruleName(path string) string { return policy.Name(t.container, pane, path) }

// hidesWithin reports whether the field's value may hold a hidden field. A pattern such as
// *.price could match within any field; then what counts is whether this one has members.
func (f *field) hidesWithin() bool {
	mayRefuseBelow := func(path string) bool { return f.view.MayRefuse(webaccess.Field, f.ruleName(path)) }
	anySibling := f.path[:strings.LastIndexByte(f.path, '.')+1] + unlisted
	return f.hides && mayRefuseBelow(f.below("")) && (f.hasMembers() || !mayRefuseBelow(anySibling+"."))
}

// taxes is the API's one object whose member names are numbers: those of accounts.
const taxes = "taxes"

// compounds are the names of the API's objects, and of its arrays of objects.
var compounds = []string{
	"account", "credit_limit", "dates", "eca", "entity", "lines", "part", "payments", "ship-to", "tax", taxes, "workflow",
}

// taxValues are the fields within taxes that have no members. An account's number may have
// dots, so the length of a path does not tell.
var taxValues = []string{"amount", "base-amount", "calculated-amount", "category", "memo", "name", "rate", "source"}

func (f *field) hasMembers() bool {
	steps := strings.Split(f.path, ".")
	last := steps[len(steps)-1]
	if steps[0] == taxes {
		return len(steps) <= 2 || !slices.Contains(taxValues, last)
	}
	return f.path == "" || slices.Contains(compounds, last)
}
