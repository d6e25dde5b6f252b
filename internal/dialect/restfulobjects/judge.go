package restfulobjects

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// A call is one request.
type call struct {
	base   string
	route  route
	target dialect.Target

	rules   *rules
	subject *subject
	sorting sorting
}

func (c *call) Target() *dialect.Target { return &c.target }

func (c *call) Judge(s *dialect.Scene) error {
	c.rules, c.subject = newRules(s.Policy), new(subject).subjectOf(&c.route)
	switch {
	case c.rules.Idle():
		return nil
	case c.route.kind == unknown && c.target.Guarded && c.rules.restrict():
		return refusal.Because(refusal.Unfilterable, "The gateway does not know this path, so it cannot hold it to the rules.")
	case c.route.kind == unknown:
		return nil
	}
	if err := c.judgeRoute(c.subject.types); err != nil {
		return err
	}
	if err := c.identify(s.Backend); err != nil {
		return err
	}
	if !c.conceals() {
		if c.rules.KeepsFields() {
			_ = c.judgeArguments(s.Request) // for the log alone: nothing can be hidden, so nothing need be legible
		}
		return nil
	}
	if c.route.kind == layout && slices.ContainsFunc(c.subject.types, c.rules.MayHide) {
		return refusal.Because(refusal.Unfilterable, "A layout names every member, and this type may have hidden ones.")
	}
	if err := judgeAccept(s.Request.Header); err != nil {
		return err
	}
	if err := c.judgeArguments(s.Request); err != nil {
		return err
	}
	return c.judgeSort(s.Backend)
}

// conceals reports whether the reply could hold something that must not be seen.
// Any reply can inline an object of any type.
func (c *call) conceals() bool {
	return c.rules.mayConceal(c.route.endpoint) || slices.ContainsFunc(c.subject.types, c.rules.MayHide)
}

// judgeRoute judges what the path and the method do, under some of the subject's names.
func (c *call) judgeRoute(types []string) error {
	for _, container := range types {
		op := c.route.operation(container)
		err := c.rules.permit(op)
		disabled := refusal.Is(err, refusal.WriteRefused) || refusal.Is(err, refusal.ActionRefused)
		if err != nil && !disabled {
			return err
		}
		// That a member is disabled would show that it exists.
		if hidden := c.judgeMember(); hidden != nil {
			return hidden
		}
		if disabled {
			refused := refusal.From(err)
			refused.Message = disabledReason(op)
			return refused
		}
	}
	return nil
}

func (c *call) judgeMember() (err error) {
	switch r, types := &c.route, c.subject.types; {
	case r.member != "" && (!r.isAction || c.rules.singlesOut(types, r.member)):
		err = c.rules.use(types, r.member)
	case r.param != "" && c.rules.hidesArgument(c.subject, r.param):
		err = c.rules.use(types, r.param)
	}
	if refusal.Is(err, refusal.FieldHidden) {
		return noSuchMember(refusal.From(err), &c.route)
	}
	return err
}

var profileParameter = regexp.MustCompile(`profile\s*=\s*"?([^",;]*)`)

// hasForeignProfile reports whether a media type has a profile that the specification lacks.
func hasForeignProfile(mediaTypes string) bool {
	return slices.ContainsFunc(profileParameter.FindAllStringSubmatch(strings.ToLower(mediaTypes), -1), func(match []string) bool {
		return !strings.HasPrefix(match[1], profilePrefix)
	})
}

// judgeAccept refuses, before anything is written, a request for a reply that cannot be filtered:
// Causeway's flat profiles need not name an object's type, and x-ro-domain-type maps it to any class.
func judgeAccept(header http.Header) error {
	accept := strings.ToLower(strings.Join(header["Accept"], ","))
	if !hasForeignProfile(accept) && !strings.Contains(accept, "x-ro-domain-type") {
		return nil
	}
	refused := refusal.Because(refusal.Unfilterable, "The gateway cannot filter this representation. Accept application/json, or a profile of the specification.")
	refused.Status = http.StatusNotAcceptable
	return refused
}
