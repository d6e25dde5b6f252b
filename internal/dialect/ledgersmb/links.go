package ledgersmb

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

// A link is an entry of _links.
type link struct{ rel, href, method, action, contentType string }

// usualMethods are for links that name none.
var usualMethods = map[string]string{
	"add": http.MethodPost, "modify": http.MethodPatch, "delete": http.MethodDelete, "action": http.MethodPost,
}

func parseLink(value []byte) link {
	texts := map[string]string{}
	for name, member := range membersOf(value) {
		texts[name] = textOf(member)
	}
	rel := policy.Fold(texts["rel"])
	return link{
		rel: rel, href: cmp.Or(texts["href"], textOf(value)),
		method: strings.ToUpper(cmp.Or(texts["method"], usualMethods[rel], http.MethodGet)),
		action: policy.Fold(texts["action"]), contentType: texts["content-type"],
	}
}

// links returns the step that leaves only the links which this user may follow.
func (r *reply) links() redact.Step {
	return redact.Into(redact.Each(redact.Hold(redact.EditorFunc(func(value []byte) ([]byte, error) {
		if r.mayFollow(parseLink(value)) {
			return value, nil
		}
		return nil, nil
	}))))
}

func (r *reply) mayFollow(l link) bool {
	href, err := url.Parse(l.href)
	if err != nil {
		href = &url.URL{RawQuery: "%"} // as unreadable as a query can be
	}
	to := r.routeOf(l, href)
	op := to.operation()
	op.Action = l.action
	record := r.offer(op)
	if record == nil || !record.hides {
		return record != nil
	}
	hidden := func(name string) bool { return !record.member(name).shown() }
	params, err := dialect.ParseQuery(href.RawQuery)
	switch {
	case err != nil, to.method == http.MethodPut, to.shape == template, to.hasKey() && hidden(to.key):
		return false
	case !admitsJSON(l.contentType), l.rel == "download" && l.contentType == "":
		return false
	}
	return !slices.ContainsFunc(params, func(param dialect.Param) bool {
		fields, known := to.searched(param)
		return !known || slices.ContainsFunc(fields, hidden)
	})
}

// routeOf returns where a link leads. Some are relative to the request, and some to the base
// path. One that leads nowhere known is taken to be for the resource that it stands in.
func (r *reply) routeOf(l link, href *url.URL) route {
	for _, path := range []string{r.scene.Request.URL.ResolveReference(href).EscapedPath(), r.dialect.config.BasePath + href.EscapedPath()} {
		if to := r.dialect.route(l.method, dialect.Path(path)); to.shape != unknown {
			return to
		}
	}
	if l.rel == "add" || r.route.key == "" {
		return route{r.route.resource, collection, l.method}
	}
	return route{r.route.resource, record, l.method}
}

// offer returns the record that op works on, or nil if the rules refuse op.
func (r *reply) offer(op policy.Operation) *field {
	record, known := r.offers[op]
	if known {
		return record
	}
	if r.scene.Policy.Allows(op) {
		record = recordOf(r.scene.Policy, op)
	}
	if len(r.offers) < maxFields {
		r.offers[op] = record
	}
	return record
}
