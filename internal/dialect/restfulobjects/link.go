package restfulobjects

import (
	"strings"

	"example.com/postern/internal/redact"
)

// hiddenTitle stands in for a title, which an object must have.
const hiddenTitle = `"(hidden)"`

// anything judges a value of no fixed form, for the links and objects that may be in it.
func (r *rules) anything(raw []byte, s *subject) redact.Step {
	if !isObject(raw) && !isArray(raw) {
		return redact.Keep
	}
	switch doc := documentOf(raw); {
	case doc.isLink():
		return r.link(raw, doc, s)
	case isObject(doc["members"]) || isArray(doc["members"]) || doc.text("domainType") != "":
		return r.representation(raw, &route{}, &subject{})
	}
	return each(raw, func(_ string, part []byte) redact.Step { return r.anything(part, s) })
}

// link takes out a link to what the rules refuse, and judges what any other carries (2.7).
func (r *rules) link(raw []byte, link document, from *subject) redact.Step {
	to := link.route()
	s := from.subjectOf(to)
	if r.refuses(to, s) || r.hidesRoute(to, s) || s.isShownBy(to.instance) {
		return redact.Drop
	}
	// An inlined object knows better than its link what it is, and what its title shows.
	inlined := documentOf(link["value"])
	if to.kind == object && (inlined.has("members") || link.has("members") || link.has("extensions")) {
		if s = s.named(inlined); r.closes(to, s) {
			return redact.Drop
		}
		for _, holder := range []document{inlined, link, documentOf(link["extensions"])} {
			r.learn(s, holder["members"])
		}
		if s.isShownBy(to.instance) {
			return redact.Drop
		}
	}
	return each(raw, func(name string, part []byte) redact.Step {
		switch name {
		case "value":
			return r.representation(part, to, s)
		case "members": // a table's row, in Naked Objects
			return r.members(part, s)
		case "extensions":
			return r.extensions(part, s)
		case "arguments", "args":
			return each(part, func(name string, argument []byte) redact.Step {
				// These are defaults. A self link has the client's own arguments, which could be guesses.
				if relOf(link) == "invoke" && !r.hidesArgument(s, name) && s.isShownBy(displayed(documentOf(argument)["value"])) {
					return replaceWith([]byte(`{"value":null}`))
				}
				return r.argument(name, argument, to, s)
			})
		case "title":
			if to.kind == object {
				return r.title(part, s)
			}
		}
		return r.anything(part, s)
	})
}

// argument judges an entry of the argument map of a route.
func (r *rules) argument(name string, raw []byte, to *route, s *subject) redact.Step {
	switch bare := bareName(name); {
	case to.wrapsFields(bare):
		return r.members(raw, s)
	case r.namesField(to, s, bare) && r.hidesField(s.types, bare):
		return redact.Drop
	}
	return r.anything(raw, s)
}

// extensions judges what an implementation has added.
func (r *rules) extensions(raw []byte, s *subject) redact.Step {
	return each(raw, func(name string, part []byte) redact.Step {
		switch {
		case name == "members": // a table's row (34.9)
			return r.members(part, s)
		case name == "oid" && s.isShownBy(instanceOf(part)), !vocabulary[name] && name != "" && r.hidesArgument(s, name):
			return redact.Drop
		case name == "x-ro-nof-choices": // links by their titles
			return each(part, func(_ string, choice []byte) redact.Step {
				if to := documentOf(choice).route(); r.hidesField(s.subjectOf(to).types, "title") {
					return redact.Drop
				}
				return r.anything(choice, s)
			})
		}
		return r.anything(part, s)
	})
}

// instanceOf returns the id in Causeway's "type:id".
func instanceOf(oid []byte) string {
	_, id, _ := strings.Cut(displayed(oid), ":")
	return id
}

// title judges an object's title, which the rules know as a field of that name.
func (r *rules) title(raw []byte, s *subject) redact.Step {
	if r.hidesField(s.types, "title") || s.isShownBy(displayed(raw)) {
		return replaceWith([]byte(hiddenTitle))
	}
	return r.anything(raw, s)
}
