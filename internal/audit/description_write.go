package audit

import (
	"slices"

	"go.uber.org/zap/zapcore"

	"example.com/postern/internal/policy"
)

// Each request writes a description. So these types are views of one, by pointer, which cost no
// allocation. None of their methods can fail.
type (
	words           []string
	numbers         []int
	operations      []policy.Operation
	namedFields     []policy.Field
	writtenFields   []policy.Field
	otherFields     []policy.Field
	allFields       []policy.Field
	obstacles       []policy.Obstacle
	conditions      []policy.Condition
	panesWithValues []policy.Fields
	panesWithNames  []policy.Fields
	parts           []policy.Part
	needs           []policy.Facts

	operation policy.Operation
	field     policy.Field
	obstacle  policy.Obstacle
	condition policy.Condition
	pane      policy.Fields
	part      policy.Part
	need      policy.Facts
)

func addDescription(out zapcore.ObjectEncoder, d *policy.Description) {
	addFlag(out, "incomplete", d.Incomplete)
	fields, panes := &d.Request.Fields, &d.Reply.Panes
	addList(out, operationsMember, (*operations)(&d.Request.Operations), len(d.Request.Operations) > 0)
	addList(out, "named_fields", (*namedFields)(fields), slices.ContainsFunc(*fields, isNamed))
	addList(out, "written_fields", (*writtenFields)(fields), slices.ContainsFunc(*fields, isWritten))
	addList(out, "other_fields", (*otherFields)(fields), slices.ContainsFunc(*fields, isOther))
	addList(out, "obstacles", (*obstacles)(&d.Request.Obstacles), len(d.Request.Obstacles) > 0)
	addList(out, valuesMember, (*panesWithValues)(panes), slices.ContainsFunc(*panes, hasValues))
	addList(out, namesMember, (*panesWithNames)(panes), slices.ContainsFunc(*panes, hasNames))
	addList(out, partsMember, (*parts)(&d.Reply.Parts), len(d.Reply.Parts) > 0)
}

func isNamed(f policy.Field) bool    { return f.Use == policy.Named || isWritten(f) }
func isWritten(f policy.Field) bool  { return f.Use == policy.Written }
func isOther(f policy.Field) bool    { return !isNamed(f) }
func hasValues(p policy.Fields) bool { return p.Holds == policy.Values }
func hasNames(p policy.Fields) bool  { return !hasValues(p) }

func addList(out zapcore.ObjectEncoder, key string, list zapcore.ArrayMarshaler, hasItems bool) {
	if hasItems {
		_ = out.AddArray(key, list)
	}
}

func addNames(out zapcore.ObjectEncoder, key string, names *[]string) {
	addList(out, key, (*words)(names), len(*names) > 0)
}

func addFlag(out zapcore.ObjectEncoder, key string, set bool) {
	if set {
		out.AddBool(key, true)
	}
}

// appendObjects writes the items that are wanted, or all of them if wanted is nil.
func appendObjects[T any](out zapcore.ArrayEncoder, items []T, wanted func(T) bool, view func(*T) zapcore.ObjectMarshaler) error {
	for i := range items {
		if wanted == nil || wanted(items[i]) {
			_ = out.AppendObject(view(&items[i]))
		}
	}
	return nil
}

func appendNames(out zapcore.ArrayEncoder, fields []policy.Field, wanted func(policy.Field) bool) error {
	for _, f := range fields {
		if wanted(f) {
			out.AppendString(f.Name)
		}
	}
	return nil
}

func asField(f *policy.Field) zapcore.ObjectMarshaler { return (*field)(f) }
func asPane(p *policy.Fields) zapcore.ObjectMarshaler { return (*pane)(p) }

func (l *words) MarshalLogArray(out zapcore.ArrayEncoder) error {
	for _, word := range *l {
		out.AppendString(word)
	}
	return nil
}

func (l *numbers) MarshalLogArray(out zapcore.ArrayEncoder) error {
	for _, number := range *l {
		out.AppendInt(number)
	}
	return nil
}

func (l *namedFields) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendNames(out, *l, isNamed)
}

func (l *writtenFields) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendNames(out, *l, isWritten)
}

func (l *otherFields) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendObjects(out, *l, isOther, asField)
}

func (l *allFields) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendObjects(out, *l, nil, asField)
}

func (l *panesWithValues) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendObjects(out, *l, hasValues, asPane)
}

func (l *panesWithNames) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendObjects(out, *l, hasNames, asPane)
}

func (l *operations) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendObjects(out, *l, nil, func(op *policy.Operation) zapcore.ObjectMarshaler { return (*operation)(op) })
}

func (l *obstacles) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendObjects(out, *l, nil, func(o *policy.Obstacle) zapcore.ObjectMarshaler { return (*obstacle)(o) })
}

func (l *conditions) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendObjects(out, *l, nil, func(c *policy.Condition) zapcore.ObjectMarshaler { return (*condition)(c) })
}

func (l *parts) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendObjects(out, *l, nil, func(p *policy.Part) zapcore.ObjectMarshaler { return (*part)(p) })
}

func (l *needs) MarshalLogArray(out zapcore.ArrayEncoder) error {
	return appendObjects(out, *l, nil, func(f *policy.Facts) zapcore.ObjectMarshaler { return (*need)(f) })
}

func (op *operation) MarshalLogObject(out zapcore.ObjectEncoder) error {
	addText(out, "container", op.Container)
	addText(out, "endpoint", string(op.Endpoint))
	addText(out, "pane", op.Pane)
	addText(out, "action", op.Action)
	addFlag(out, "writes", op.Writes)
	return nil
}

func (f *field) MarshalLogObject(out zapcore.ObjectEncoder) error {
	addText(out, "name", f.Name)
	addText(out, "use", string(f.Use))
	return nil
}

func (o *obstacle) MarshalLogObject(out zapcore.ObjectEncoder) error {
	addText(out, "reason", string(o.Reason))
	addText(out, "detail", o.Detail)
	addList(out, "if", (*conditions)(&o.If), len(o.If) > 0)
	return nil
}

func (c *condition) MarshalLogObject(out zapcore.ObjectEncoder) error {
	addText(out, "list", string(c.List))
	addText(out, "name", c.Name)
	addText(out, "prefix", c.Prefix)
	return nil
}

func (p *pane) MarshalLogObject(out zapcore.ObjectEncoder) error {
	addText(out, "container", p.Container)
	addText(out, "pane", p.Pane)
	addText(out, "shared_with", p.SharedWith)
	addText(out, "endpoint", string(p.Endpoint))
	addText(out, "holds", string(p.Holds))
	addNames(out, "shown", &p.Shown)
	addNames(out, "masked", &p.Masked)
	addNames(out, "hidden", &p.Hidden)
	addNames(out, "would_hide", &p.WouldHide)
	addNames(out, "would_mask", &p.WouldMask)
	addList(out, "rule_lines", (*numbers)(&p.RuleLines), len(p.RuleLines) > 0)
	return nil
}

func (p *part) MarshalLogObject(out zapcore.ObjectEncoder) error {
	addText(out, "kind", string(p.Kind))
	addList(out, "needs", (*needs)(&p.Needs), len(p.Needs) > 0)
	addList(out, "one_of", (*needs)(&p.OneOf), len(p.OneOf) > 0)
	addFlag(out, "removed", p.Removed)
	addFlag(out, "would_remove", p.WouldRemove)
	return nil
}

func (n *need) MarshalLogObject(out zapcore.ObjectEncoder) error {
	addList(out, operationsMember, (*operations)(&n.Operations), len(n.Operations) > 0)
	addList(out, "fields", (*allFields)(&n.Fields), len(n.Fields) > 0)
	addList(out, "obstacles", (*obstacles)(&n.Obstacles), len(n.Obstacles) > 0)
	return nil
}
