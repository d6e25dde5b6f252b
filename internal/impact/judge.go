package impact

import (
	"slices"

	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// views are one user's rules before and after the change.
type views struct{ before, after *webaccess.View }

// A judgement is what both rules say to one part of a request.
type judgement struct {
	differences []Difference
	narrowed    views // after an operation: what rules its container's fields
	// moot is set if the rest of the request tells nothing more: it is refused already,
	// or its whole container goes.
	moot bool
}

func (v views) operation(op policy.Operation) judgement {
	narrowedBefore, before := policy.Decide(v.before, op)
	narrowedAfter, after := policy.Decide(v.after, op)
	refusing := after
	if !before.Allowed {
		refusing = before
	}
	kind, ofContainer := Kind(refusing.List), refusing.List != webaccess.Write && refusing.List != webaccess.Action
	if ofContainer {
		kind = Kind(op.Endpoint)
	}
	granting := after.Verdict
	if after.Allowed && op.Endpoint != policy.Entry {
		granting = narrowedAfter.Decide(refusing.List, refusing.Name) // Decide tells only of the last list
	}
	return judgement{
		differences: differ(kind, refusing.Name, before.Verdict, granting),
		narrowed:    views{narrowedBefore, narrowedAfter},
		moot:        !before.Allowed || !after.Allowed && ofContainer,
	}
}

func (v views) namedField(name string) judgement {
	before, after := v.before.Decide(webaccess.Field, name), v.after.Decide(webaccess.Field, name)
	return judgement{differences: differ(NamedField, policy.Fold(name), before, after), moot: !before.Allowed && !after.Allowed}
}

func (v views) replyFields(fields policy.Fields) judgement {
	var j judgement
	if prefix := fields.Container + "/"; !v.before.MayRefuse(webaccess.Field, prefix) && !v.after.MayRefuse(webaccess.Field, prefix) {
		return j
	}
	for _, field := range slices.Concat(fields.Shown, fields.Hidden) {
		name := policy.Name(fields.Container, fields.Pane, policy.Fold(field))
		before, after := v.before.Decide(webaccess.Field, name), v.after.Decide(webaccess.Field, name)
		j.differences = append(j.differences, differ(ReplyField, name, before, after)...)
	}
	return j
}
