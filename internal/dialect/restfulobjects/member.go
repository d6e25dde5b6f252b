package restfulobjects

import (
	"errors"
	"net/http"
	"slices"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

var errUntyped = errors.New("it has an object that does not name its type")

// whyDisabled returns the reason why a member may not be changed or invoked (2.14.2), or "".
func (r *rules) whyDisabled(member document, at *route, s *subject) string {
	use := route{method: http.MethodPut, endpoint: policy.Data}
	switch at.kind {
	case field:
	case action:
		use.kind, use.method, use.member, use.isAction = invoke, http.MethodGet, at.member, true
	default:
		return ""
	}
	refused := r.refuses(&use, s)
	// Only its link tells whether an action writes, or is another type's.
	for raw := range redact.Items(member["links"]) {
		if to := documentOf(raw).route(); at.kind == action && to.kind == invoke {
			refused = refused || r.refuses(to, s.subjectOf(to))
		}
	}
	if !refused {
		return ""
	}
	return disabledReason(use.operation(""))
}

// members judges the members of an object, a table's row or a domain type.
func (r *rules) members(raw []byte, s *subject) redact.Step {
	return each(raw, func(name string, entry []byte) redact.Step {
		member := documentOf(entry)
		at := memberRoute(name, member)
		switch {
		case len(s.types) == 0 && !at.isAction, at.member == "":
			return redact.Fail(errUntyped)
		case r.hidesEntry(at, s), member.has("id") && r.hidesMember(s.types, member.text("id"), at.isAction):
			return redact.Drop
		case at.isAction && r.lendsHidden(member, s):
			return redact.Drop
		case member.isLink() || !isObject(entry):
			return r.anything(entry, s)
		}
		return r.parts(entry, member, at, s.named(nil))
	})
}

// lendsHidden reports whether an action is contributed by a service, and hidden or closed there.
func (r *rules) lendsHidden(member document, s *subject) bool {
	for raw := range redact.Items(member["links"]) {
		to := documentOf(raw).route()
		if lender := s.subjectOf(to); to.isAction && to.endpoint == policy.Data && (r.closes(to, lender) || r.hidesMember(lender.types, to.member, true)) {
			return true
		}
	}
	return false
}

// memberRoute says what an entry of "members" is. Early servers list them without names.
func memberRoute(name string, member document) *route {
	at := &route{member: name}
	switch member.text("memberType") {
	case "property", "collection":
		at.kind = field
	case "action":
		at.kind, at.isAction = action, true
	}
	if to := member.route(); to.kind == description {
		at.isAction = to.isAction
		if name == "" {
			at.member = to.member
		}
	} else if name == "" {
		at.member = member.text("id")
	}
	return at
}

// hidesEntry is hidesMember for a member that the reply has, which the audit log notes.
func (r *rules) hidesEntry(at *route, s *subject) bool {
	if at.isAction {
		return r.singlesOut(s.types, at.member)
	}
	return slices.ContainsFunc(s.types, func(container string) bool {
		return !r.admits(container) || r.Pane(container, pane).Hides([]byte(at.member))
	})
}

// parameters judges an action's parameters, whose defaults are often the object's own values.
func (r *rules) parameters(raw []byte, s *subject, disabled bool) redact.Step {
	return each(raw, func(name string, parameter []byte) redact.Step {
		doc := documentOf(parameter)
		switch {
		case name != "" && r.hidesArgument(s, name), doc.has("id") && r.hidesArgument(s, doc.text("id")):
			return redact.Drop
		case doc.isLink():
			return r.link(parameter, doc, s)
		}
		return each(parameter, func(name string, part []byte) redact.Step {
			switch {
			case name == "default" && s.isShownBy(displayed(part)), disabled && (name == "default" || name == "choices"):
				return redact.Drop
			case name == "extensions":
				return r.extensions(part, s)
			}
			return r.anything(part, s)
		})
	})
}
