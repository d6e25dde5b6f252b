package ledgersmb

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/google/uuid"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// A call is one request.
type call struct {
	dialect *Dialect
	target  dialect.Target
	route   route
	present *presentRecord // nil until it is needed

	protected dialect.ProtectedFields
}

func (c *call) Target() *dialect.Target { return &c.target }

func (c *call) Describe(ctx *dialect.RequestContext, facts *policy.Facts) {
	r := ctx.Request
	if !ctx.Policy.Matters(policy.AnyRule) {
		return
	}
	if c.route.shape == unknown {
		c.describeUnknown(r.Method, facts)
		return
	}
	op := c.route.operation()
	if c.route.shape == transitions {
		var unnamed error
		op.Action, unnamed = actionOf(r)
		facts.AddObstacle(unnamed, policy.MayRefuse(op.Container+"/", policy.ActionList)...)
	}
	facts.AddOperation(op)
	if d := (describer{facts: facts, route: c.route}); ctx.Policy.Matters(d.guards()...) {
		if c.protected.Policy = ctx.Policy; op.Writes && c.protected.Watches(op.Container) {
			d.protected = &c.protected
		}
		d.url(r.URL.RawQuery)
		d.accept(ctx.Policy, r.Header)
		err := d.body(r)
		if d.cannotInspect(err); err == nil && c.route.replacesRecord() {
			c.describePut(ctx, d)
		}
		c.protected.Describe(facts)
	}
}

// describeUnknown holds a path that allow_paths has opened to every container that it may reach.
// Its reply is not filtered, so all of that container must be open.
func (c *call) describeUnknown(method string, facts *policy.Facts) {
	for _, resource := range c.dialect.mentioned(c.target.Path) {
		op := policy.Operation{Container: resource.container(), Writes: writes(method)}
		for _, op.Endpoint = range []policy.Endpoint{policy.Filter, policy.Data} {
			facts.AddOperation(op)
		}
		lists := []policy.List{policy.FieldList}
		if op.Writes {
			lists = append(lists, policy.ActionList, policy.ProtectedList)
		}
		facts.AddObstacle(unfilterable("The gateway does not know this path, and so cannot hold it to the rules for '%s'.", op.Container),
			policy.MayRefuse(op.Container+"/", lists...)...)
	}
}

// A describer adds to the facts which fields a request, or a link to one, uses.
type describer struct {
	facts    *policy.Facts
	route    route
	inValue  bool // the names at hand may be part of a value
	compares bool // the values at hand are compared, and not written

	protected *dialect.ProtectedFields // nil if the container is not watched
}

func (d describer) guard() policy.Condition { return policy.HidesFieldOf(d.route.container()) }

// guards are the rules that something unreadable in the request could get round.
func (d describer) guards() []policy.Condition {
	if writes(d.route.method) {
		return []policy.Condition{d.guard(), policy.ProtectsFieldOf(d.route.container())}
	}
	return []policy.Condition{d.guard()}
}

// cannotInspect notes what is to be refused under those rules.
func (d describer) cannotInspect(err error) {
	if err != nil {
		d.facts.AddObstacle(err, d.guards()...)
	}
}

func (d describer) url(query string) {
	if d.route.hasKey() {
		d.cannotInspect(d.use(d.route.key, policy.Named))
	}
	if d.route.shape == template {
		d.notJSON()
	}
	params, err := dialect.ParseQuery(query)
	d.cannotInspect(err)
	d.params(params, false)
}

var errUnknownParameter = refusal.Because(refusal.Unfilterable, "The gateway does not know one of the parameters, which might search or sort by a hidden field.")

// params reads a query, or a document that is sent as a form. An ampersand in a value makes a
// parameter of what follows it, so a name that the API does not have stays out of the log.
func (d describer) params(params []dialect.Param, inDocument bool) {
	for _, param := range params {
		fields, known := d.route.searched(param)
		d.inValue = (inDocument || !known) && d.route.searches[policy.Fold(param.Name)] == nil
		for _, name := range fields {
			d.cannotInspect(d.use(name, policy.Named))
		}
		switch {
		case known:
		case policy.Fold(param.Name) == "format":
			d.notJSON()
		default:
			d.cannotInspect(errUnknownParameter)
		}
	}
}

// searched returns the fields that a query parameter uses, and whether that is all it does.
func (r route) searched(param dialect.Param) (fields []string, known bool) {
	switch name := policy.Fold(param.Name); {
	case r.searches[name] != nil:
		return r.searches[name], true
	case name == "format":
		return nil, param.Value == "" || policy.Fold(param.Value) == "json"
	case name == "action" && r.shape == transitions, name == "limit", name == "offset", name == "page":
		return nil, true
	default:
		return []string{name}, r.method == http.MethodPost && uuid.Validate(param.Value) == nil // a creation UUID
	}
}

// accept notes a client that will not take JSON. Where only JSON can be served, one that merely
// prefers a page gets JSON.
func (d describer) accept(p *policy.Policy, header http.Header) {
	var forJSON, forOthers float64
	for _, choice := range dialect.Choices(header["Accept"]) {
		if admitsJSON(choice.Name) {
			forJSON = max(forJSON, choice.Weight)
		} else {
			forOthers = max(forOthers, choice.Weight)
		}
	}
	switch {
	case forOthers > 0 && forJSON == 0:
		d.notJSON()
	case forOthers > forJSON && p.AlreadyRefuses(d.asPage()):
		header.Set("Accept", jsonType)
	}
}

// asPage returns the facts of the same operation, asked for in another format than JSON.
func (d describer) asPage() *policy.Facts {
	d.facts = &policy.Facts{Operations: d.facts.Operations}
	d.notJSON()
	return d.facts
}

func admitsJSON(mediaRange string) bool {
	media, _ := dialect.MediaOf(http.Header{"Content-Type": {mediaRange}})
	return media.Format == dialect.JSON || slices.Contains([]string{"", "*/*", "application/*"}, media.Type)
}

// What one request may name.
const (
	maxFields = 4096 // each step of a nested one counts
	maxPath   = 1024
)

var errLongPath = refusal.Because(refusal.FieldHidden, fmt.Sprintf("A field's path is over %d bytes, and so it is taken to be hidden.", maxPath))

// use adds a field by its path, such as "lines.price". The path "" is the record itself.
func (d describer) use(path string, use policy.Use) error {
	switch {
	case len(path) >= maxPath:
		return errLongPath
	case d.facts.Size() > maxFields:
		return dialect.TooManyFields(maxFields)
	case path != "" || use == policy.ReplacedObject:
		d.facts.AddField(policy.Field{Name: d.route.field(path), Use: use, InValue: d.inValue})
	}
	return nil
}

// field returns what the rules call the field at a path.
func (r route) field(path string) string { return policy.Name(r.container(), pane, policy.Fold(path)) }

func (d describer) notJSON() {
	d.facts.AddObstacle(unfilterable("'%s' has hidden fields, and so is available as JSON only.", d.route.container()), d.guard())
}

func unfilterable(format, name string) error {
	return refusal.Because(refusal.Unfilterable, fmt.Sprintf(format, name))
}
