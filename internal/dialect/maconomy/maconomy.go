// Package maconomy is the dialect of Deltek Maconomy's REST services: version 1 of the
// container API, and today's. Accept can select either on any path, so one filter knows both.
package maconomy

import (
	"hash/maphash"
	"net/http"
	"strings"
	"sync/atomic"

	"example.com/postern/internal/dialect"
)

// DefaultBasePath is the prefix under which Maconomy's own clients look for the API.
const DefaultBasePath = "/maconomy-api"

const (
	basePathHeader  = "Maconomy-Forwarded-Base-Path"
	requestIDHeader = "Maconomy-Requestid"
)

// Dialect implements [dialect.Dialect] for one Maconomy server.
type Dialect struct {
	base           string
	specifications *specifications
	instances      *Instances
	failures       failures
	routes         routeCache
	onlyV1         atomic.Bool // the server lacks today's login resource
}

var _ dialect.Dialect = (*Dialect)(nil)

// New returns the dialect. The base path is "" or like "/maconomy-api". It exists only at the
// gateway, and is optional: version 1 clients use none.
func New(basePath string) *Dialect { return NewKnowing(basePath, NewInstances()) }

// NewKnowing is [New] for a dialect that takes over from another, as on a reload.
func NewKnowing(basePath string, instances *Instances) *Dialect {
	return &Dialect{
		base: basePath, specifications: newSpecifications(), instances: instances, failures: newFailures(),
		routes: routeCache{seed: maphash.MakeSeed()},
	}
}

// Classify implements [dialect.Dialect].
func (d *Dialect) Classify(r *http.Request) (dialect.Call, error) {
	c := &call{dialect: d}
	if known := d.routes.get(r); known != nil {
		c.route, c.target = known.route, known.target
	} else if err := c.readPath(r); err != nil {
		return nil, err
	}
	c.target.Query, c.source, c.sourcePane = r.URL.RawQuery, c.route.op.Container, c.route.replyPane()
	return c, nil
}

// readPath sets the route and the target, from the method and the path alone.
func (c *call) readPath(r *http.Request) error {
	d := c.dialect
	path, err := dialect.PathOf(r.URL)
	if err != nil {
		return err
	}
	path, prefixed := path.Below(d.base)
	route, err := parseRoute(r.Method, path)
	if err != nil {
		return err
	}
	c.route = route
	c.target = dialect.Target{
		Path: path, Label: route.label(),
		Installation: route.installation, AnySession: route.kind == unknown || route.installation == "",
		Access: route.access(), Guarded: route.guarded(), NoRecords: route.onlyDescribes(), TakesLogins: route.kind == discovery,
		KeyPath: "/auth" + route.generation() + "/" + route.installation + dialect.KeySuffix,
	}
	if prefixed {
		c.target.KeyPath = d.base + c.target.KeyPath
	}
	d.routes.put(r, c.route, c.target)
	return nil
}

// Prepare tells the server of the base path, so that its links lead back through it.
func (d *Dialect) Prepare(out http.Header, client *http.Request, _ bool) {
	delete(out, basePathHeader)
	base := dialect.PrefixOf(client)
	if _, prefixed := dialect.Path(client.URL.EscapedPath()).Below(d.base); prefixed {
		base += d.base
	}
	if base != "" {
		out[basePathHeader] = []string{base[1:]}
	}
}

var sameOrigin, selfAncestors = []string{"SAMEORIGIN"}, "frame-ancestors 'self'"

// Finish implements [dialect.Dialect]. A real client crashes on a reply without a request id.
func (d *Dialect) Finish(reply http.Header, client *http.Request) {
	if len(reply["X-Frame-Options"]) == 0 || !strings.EqualFold(reply["X-Frame-Options"][0], "DENY") {
		reply["X-Frame-Options"] = sameOrigin
	}
	if policies := reply["Content-Security-Policy"]; len(policies) == 0 || policies[0] != selfAncestors {
		reply["Content-Security-Policy"] = append(policies, selfAncestors)
	}
	dialect.EchoRequestID(reply, client.Header, requestIDHeader)
}

// RequestID implements [dialect.Dialect].
func (d *Dialect) RequestID(reply http.Header) string { return reply.Get(requestIDHeader) }
