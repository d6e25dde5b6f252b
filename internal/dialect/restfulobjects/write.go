package restfulobjects

import (
	"net/http"
	"slices"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

// Clients send whole objects back, with properties that are masked or read-only. Causeway refuses
// an update that lacks a mandatory property, so those are not taken out: the server gets their
// present values, from the object that [call.identify] has read.

var _ dialect.Completer = (*call)(nil)

func (r *route) writes() bool { return r.method != http.MethodGet }

// setsArguments reports whether the arguments that stand for fields are written to them.
func (r *route) setsArguments() bool {
	return r.kind == persist || r.kind == object && r.method == http.MethodPut || r.kind == invoke && r.writes()
}

func (r *route) setsProperty() bool {
	return r.kind == field && !r.isCollection() && r.method == http.MethodPut
}

// memberUse returns what a request needs of the member in its path, apart from writing it.
func (r *route) memberUse() policy.Use {
	switch {
	case r.isAction:
		return policy.Doubtful
	case r.kind == description, r.kind == field && (r.writes() || !r.isCollection()):
		return policy.Listed // the reply is masked
	}
	return policy.Named // a collection can be sorted and counted, and a prompt searched
}

// namesOf returns what the rules call a member, under each name of the subject's type.
func (s *subject) namesOf(member string) (names []string) {
	for _, container := range s.types {
		names = append(names, policy.Name(container, pane, policy.Fold(member)))
	}
	return names
}

// writeGuards are the rules that a write which cannot be read could get round.
func (c *call) writeGuards() []policy.Condition {
	guards := c.guards()
	if c.route.writes() {
		for _, container := range c.subject.types {
			guards = append(guards, policy.ProtectsFieldOf(container))
		}
	}
	return guards
}

// addWritten adds a field that is given a value. A protected one is described once it has been compared.
func (c *call) addWritten(facts *policy.Facts, member, text string) {
	for i, name := range c.subject.namesOf(member) {
		if !c.protected.Watches(c.subject.types[i]) || !c.protected.Hold(name, text) {
			facts.AddField(policy.Field{Name: name, Use: policy.Written})
		}
	}
}

// addArgument adds an argument that may stand for a field, by its bare name.
func (c *call) addArgument(facts *policy.Facts, field policy.Field, node dialect.Node) {
	switch {
	case !c.route.setsArguments():
		c.subject.add(facts, field)
	case field.Use == policy.Doubtful:
		if c.subject.add(facts, field); c.route.kind == invoke {
			field.Use = policy.Altered
			c.subject.add(facts, field)
		}
	case field.InValue:
		field.Use = policy.Written
		c.subject.add(facts, field)
	default:
		c.addWritten(facts, field.Name, node.Text)
		c.noteNull(field.Name, node)
	}
}

// noteValue tells the protected fields of the text in an argument's {"value": …}.
func (c *call) noteValue(node dialect.Node) {
	if !c.protected.Any() && !c.policy.Recording() || policy.Fold(node.Name()) != "value" {
		return
	}
	member := c.route.member
	if depth := len(node.Path); depth > 1 {
		member = bareName(node.Path[depth-2])
	}
	for _, name := range c.subject.namesOf(member) {
		c.protected.NoteText(name, node.Text)
	}
	c.noteNull(member, node)
}

func (c *call) noteNull(member string, node dialect.Node) {
	if node.Null {
		for _, name := range c.subject.namesOf(member) {
			c.protected.NoteBlank(name)
		}
	}
}

// compare puts the protected fields in the body to their present values.
func (c *call) compare(r *http.Request, facts *policy.Facts) {
	if c.protected.Any() && !c.policy.AlreadyRefuses(facts) {
		// What cannot be read is not compared, and so counts as written.
		_ = dialect.ReadBody(r, func(body dialect.Body) error {
			_, err := c.withPresentValues(r, body)
			return err
		})
	}
}

// Complete implements [dialect.Completer].
func (c *call) Complete(ctx *dialect.RequestContext) (*dialect.Reply, error) {
	if !c.protected.NeedsEdit() || c.route.kind == invoke {
		return nil, nil
	}
	return nil, dialect.ReadBody(ctx.Request, func(body dialect.Body) error {
		edited, err := c.withPresentValues(ctx.Request, body)
		if err != nil {
			return err
		}
		c.sentMasked = c.returnsMask
		return dialect.ReplaceBody(ctx.Request, edited)
	})
}

// withPresentValues returns a body in which what has only been sent back has its present value.
func (c *call) withPresentValues(r *http.Request, body dialect.Body) ([]byte, error) {
	if !redact.IsObject(body.Text) {
		return body.Text, nil
	}
	if c.route.setsProperty() {
		// A parameter could hold a second value, and an attachment is a value as a whole.
		if media, _ := dialect.MediaOf(r.Header); c.target.Query != "" || len(body.Form) > 0 || c.takesAttachment(media) {
			return body.Text, nil
		}
		return redact.ApplyJSON(body.Text, c.returnedArgument(c.route.member))
	}
	if !c.route.setsArguments() {
		return body.Text, nil
	}
	return redact.ApplyJSON(body.Text, redact.Into(redact.Members(func(name []byte) redact.Step {
		if c.route.wrapsFields(bareName(string(name))) {
			return redact.Into(redact.Members(func(name []byte) redact.Step { return c.returnedArgument(string(name)) }))
		}
		if use, isField := c.route.argumentUse(c.subject, bareName(string(name))); !isField || use != policy.Named {
			return redact.Keep
		}
		return c.returnedArgument(string(name))
	})))
}

// returnedArgument returns the step for the {"value": …} of a member. In a new object, a protected
// property may be null, and is then left to the server.
func (c *call) returnedArgument(member string) redact.Step {
	names := c.subject.namesOf(member)
	if !slices.ContainsFunc(names, c.protected.Holds) {
		return redact.Keep
	}
	masked, present := slices.ContainsFunc(names, c.policy.Masks), c.presentValue(member)
	if present == nil || masked && c.route.kind == invoke { // an action could show what it is given
		return redact.Keep
	}
	return redact.Edit(func(argument []byte) ([]byte, error) {
		sent := onlyValue(argument)
		if sent == nil || !c.protected.Returns(argumentValue{sent}, present, names...) {
			return argument, nil
		}
		if c.route.kind == persist {
			return nil, nil
		}
		c.returnsMask = c.returnsMask || masked
		return redact.ApplyJSON(argument, atValue(redact.Replace(asArgument(present))))
	})
}

// presentValue returns a property's value, or nil if that is not known.
func (c *call) presentValue(member string) []byte {
	if c.route.kind == persist {
		return []byte("null")
	}
	if found := membersNamed(c.members, member); len(found) == 1 && found[0].text("memberType") != "collection" {
		return found[0]["value"]
	}
	return nil
}

// onlyValue returns an argument's value, or nil if a server could find another in it.
func onlyValue(argument []byte) (value []byte) {
	for name, member := range redact.Fields(argument) {
		if bareName(string(name)) != "value" {
			continue
		}
		if value != nil || string(name) != "value" {
			return nil
		}
		value = member
	}
	return value
}

// atValue applies a step to the member "value" of an object.
func atValue(step redact.Step) redact.Step {
	return redact.Into(redact.Members(func(name []byte) redact.Step {
		if string(name) == "value" {
			return step
		}
		return redact.Keep
	}))
}

// asArgument returns a property's value as a client would send it: of a reference, the href alone.
func asArgument(value []byte) []byte {
	if link := documentOf(value); link.isLink() {
		return redact.AddMember([]byte("{}"), "href", link["href"])
	}
	return value
}

// An argumentValue is a [dialect.SentValue] that may be a reference.
type argumentValue struct{ dialect.JSONValue }

// Equals takes references for equal that lead to one object, by whatever host. One that repeats
// a name is equal to none.
func (v argumentValue) Equals(present []byte) bool {
	sent, err := parseDocument(v.JSONValue)
	if link := documentOf(present); err == nil && link.isLink() {
		from, to := sent.route(), link.route()
		return to.kind == object && from.kind == object && from.container == to.container && from.instance == to.instance
	}
	return v.JSONValue.Equals(present)
}
