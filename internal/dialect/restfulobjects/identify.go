package restfulobjects

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// identify asks the server what the path's owner is, and judges the route again. Servers also
// find an object under an alias, its class name or a supertype, which the rules may not name.
func (c *call) identify(backend dialect.Backend) error {
	r := &c.route
	readsOwner := r.method == http.MethodGet && (r.kind == object || r.kind == service || r.kind == domainType)
	if readsOwner || r.kind == index || r.kind == description || !c.rules.restrict() {
		return nil // the reply will tell, and nothing has happened by then
	}
	path, profile := r.owner, "object"
	ofType := r.endpoint == policy.Specification || r.template[0] == "objects" && r.instance == ""
	if ofType {
		path, profile = strings.Replace(r.owner, "/objects/", "/domain-types/", 1), "domain-type"
	}
	reply, err := backend.Fetch(http.MethodGet, c.base+path, http.Header{"Accept": {mediaType(profile)}}, nil)
	switch {
	case err != nil:
		return err
	case ofType && slices.Contains([]int{http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusNotImplemented}, reply.Status):
		return nil // the formal scheme is optional
	case reply.Status != http.StatusOK:
		return errUnidentified(reply)
	}
	doc, err := parseDocument(reply.Body)
	if err != nil || len(subject{}.named(doc).types) == 0 {
		return errUnidentified(reply).CausedBy(err)
	}
	c.subject = c.subject.named(doc)
	if err := c.judgeRoute(c.subject.types[1:]); err != nil {
		return err
	}
	c.rules.learn(c.subject, doc["members"])
	if r.method != http.MethodGet {
		// After a write, a value that is new in the title is the client's own guess.
		c.subject.secrets = slices.DeleteFunc(c.subject.secrets, func(secret string) bool {
			return !shows(doc.text("title"), secret) && !shows(c.subject.instance, secret)
		})
	}
	if r.param != "" {
		return c.judgeMember()
	}
	return nil
}

// errUnidentified answers as the server would have, if it will not show the owner.
func errUnidentified(reply *dialect.Reply) *refusal.Refusal {
	if reply.Status == http.StatusUnauthorized {
		challenge := reply.Header.Get("WWW-Authenticate")
		if challenge == "" {
			challenge = `Basic realm="Restful Objects"`
		}
		return errWrongCredentials().With("WWW-Authenticate", challenge)
	}
	refused := refusal.Because(refusal.NoSpecification, fmt.Sprintf("Asked for the type of this object, the server answered %d and named none.", reply.Status))
	switch reply.Status {
	case http.StatusNotFound:
		refused.Status, refused.Message = reply.Status, "No such domain object or service"
	case http.StatusForbidden, http.StatusServiceUnavailable:
		refused.Status = reply.Status
	}
	return refused
}
