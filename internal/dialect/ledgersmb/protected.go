package ledgersmb

import (
	"fmt"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// Only a PUT may hold a masked or read-only field, since only there the gateway knows the present
// value that belongs to it. A [merge] pairs the two, and puts the present one in the place of
// what has only been sent back.

// A heldLeaf is a value in a body that has nothing in it.
type heldLeaf struct {
	path, name string
	isCompound bool
}

// writeLeaf adds a value that is written, unless its field is protected: that is described once
// it has been compared.
func (d describer) writeLeaf(leaf heldLeaf, node dialect.Node, repeats bool) error {
	isProtected := false
	if d.protected != nil && leaf.path != "" && len(leaf.path) < maxPath {
		isProtected = d.protected.Hold(leaf.name, node.Text)
		if node.Null {
			d.protected.NoteBlank(leaf.name)
		} else if leaf.isCompound {
			d.protected.NoteEmpty(leaf.name)
		}
	}
	switch {
	case isProtected || repeats:
		return nil
	case d.compares && leaf.isCompound:
		return d.use(leaf.path, policy.Empty)
	case d.compares:
		return d.use(leaf.path, policy.Named)
	case !leaf.isCompound:
		return d.use(leaf.path, policy.Written)
	}
	if err := d.use(leaf.path, policy.Altered); err != nil {
		return err
	}
	return d.use(leaf.path, policy.Empty)
}

// describeGuess adds the first value that is sent for a field which the user sees masked. That
// refuses the write before the present record is read. Otherwise a right guess would show, by the
// lines that it lets the merge recognise.
func (c *call) describeGuess(sent []byte, facts *policy.Facts) {
	if !c.protected.Any() {
		return
	}
	for path, value := range leavesOf("", sent) {
		if name := c.route.field(path); c.protected.IsGuess(name, dialect.JSONValue(value)) {
			facts.AddField(policy.Field{Name: name, Use: policy.Written})
			return
		}
	}
}

// returns reports whether a value is that of a protected field, and has only been sent back.
func (c *call) returns(path string, present, sent []byte) bool {
	return c.protected.Any() && c.protected.Returns(dialect.JSONValue(sent), present, c.route.field(path))
}

// Reword implements [dialect.Reworder].
func (c *call) Reword(reasons []*refusal.Refusal) *refusal.Refusal {
	switch {
	case !c.route.replacesRecord():
		return dialect.MustLeaveOut(reasons[0], "Only a PUT can send it back.")
	case c.present == nil:
		return reasons[0]
	case c.present.refused != nil:
		return dialect.Uncompared(reasons, refusal.Because(refusal.FieldReadOnly, fmt.Sprintf(
			"The record has masked or read-only fields. Asked for their present values, the server answered %d.", c.present.refused.Status)))
	}
	return dialect.Uncompared(reasons, c.present.err)
}
