package restfulobjects

import (
	"slices"
	"strings"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

// vocabulary has the JSON properties of all representations. One with any other is unknown:
// implementations keep their own in "extensions" (2.11).
var vocabulary = wordSet(`links extensions members parameters result resultType value values choices default typeActions
	id memberType disabledReason invalidReason x-ro-invalidReason size hasChoices format
	title domainType instanceId serviceId userName email roles specVersion implVersion optionalCapabilities
	name friendlyName pluralName pluralForm description isService optional maxLength pattern memberOrder hasParams number
	returnType elementType message stackTrace stacktrace causedBy sortedBy pagination
	resulttype canonicalName num httpStatusCode detail appVersion menuId`)

// hallmarks tell a representation from some other object that happens to use its words.
var hallmarks = []string{"links", "members", "value", "resultType", "resulttype"}

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// representation judges what a route leads to, whether it is the reply or inlined in it.
func (r *rules) representation(raw []byte, at *route, s *subject) redact.Step {
	doc := documentOf(raw)
	switch {
	case isArray(raw), len(doc) > 0 && !slices.ContainsFunc(hallmarks, doc.has):
		return redact.Fail(errUnknownRepresentation)
	case at.kind == invoke && doc.has("members"): // the result, without its wrapping
		at, s = &route{}, &subject{}
	}
	s = s.named(doc)
	if r.closes(at, s) || r.hidesRoute(at, s) || at.member != "" && at.param == "" && doc.has("id") && r.hidesMember(s.types, doc.text("id"), at.isAction) {
		return redact.Drop
	}
	return r.parts(raw, doc, at, s)
}

// closes reports whether the subject may not be read at all.
func (r *rules) closes(at *route, s *subject) bool {
	return slices.ContainsFunc(s.types, func(container string) bool {
		if at.endpoint == policy.Specification {
			return !r.allows(policy.Operation{Container: container, Endpoint: at.endpoint})
		}
		return !r.allows(policy.Operation{Container: container, Endpoint: policy.Data}) || !r.admits(container)
	})
}

// parts judges the JSON properties of a representation that may be seen.
func (r *rules) parts(raw []byte, doc document, at *route, s *subject) redact.Step {
	r.learn(s, doc["members"])
	reason := r.whyDisabled(doc, at, s)
	step := each(raw, func(name string, part []byte) redact.Step {
		switch {
		case !vocabulary[name]:
			return redact.Fail(errUnknownRepresentation)
		case name == "members":
			return r.members(part, s)
		case name == "parameters":
			return r.parameters(part, s, reason != "")
		case name == "result":
			return r.result(part)
		case name == "extensions":
			return r.extensions(part, s)
		case name == "title" && !doc.has("serviceId"):
			return r.title(part, s)
		case name == "instanceId" && s.isShownBy(doc.text(name)):
			return redact.Drop
		case name == "disabledReason" && reason != "" && doc.text(name) == "":
			return replaceWith(quote(reason))
		}
		return r.anything(part, s)
	})
	if reason != "" && !doc.has("disabledReason") {
		return withMember(step, "disabledReason", reason)
	}
	return step
}

// result judges what an action returned, by its own type. An object of a closed one becomes null.
func (r *rules) result(raw []byte) redact.Step {
	if r.closes(&route{}, subject{}.named(documentOf(raw))) {
		return replaceWith([]byte("null"))
	}
	return r.representation(raw, &route{}, &subject{})
}

// failure judges an error (chapter 10), or the arguments that come back when they are bad (11.4).
func (r *rules) failure(raw []byte, at *route, s *subject) redact.Step {
	doc := documentOf(raw)
	if isArray(doc["links"]) || slices.ContainsFunc([]string{"domainType", "resultType", "resulttype"}, func(name string) bool { return doc.text(name) != "" }) {
		return r.representation(raw, at, s)
	}
	return each(raw, func(name string, part []byte) redact.Step {
		if vocabulary[name] && !isObject(part) {
			return r.anything(part, s) // an error's "message" is no argument, even if a field has that name
		}
		return r.argument(name, part, at, s)
	})
}
