package maconomy

import (
	"fmt"
	"net/http"
	"slices"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// A call is one request.
type call struct {
	dialect *Dialect
	route   route
	target  dialect.Target

	ctx    *dialect.RequestContext
	policy *policy.Policy

	// Whose records the reply holds. For a search, Describe puts the search container here.
	source, sourcePane string

	lastLink  lastLink
	guardRoom [2]policy.Condition // enough for a read

	bodyFormat      dialect.Format
	returned        *returnedRecord // nil unless fields are to be taken out of the body
	strayMasks      *recordEdit     // likewise
	uncompared      []string        // the protected fields of a write that have no present value
	noPresentRecord error           // why the protected fields of a write could not be compared

	fetched              map[string]fetchedSpecification
	missedASpecification bool
	refused              bool // so the backend is asked for nothing
}

func (c *call) Target() *dialect.Target { return &c.target }

func (c *call) Describe(ctx *dialect.RequestContext, facts *policy.Facts) {
	c.ctx, c.policy = ctx, ctx.Policy
	if c.route.kind == service || c.route.kind == download {
		facts.AddOperation(policy.Operation{Container: c.route.service, Endpoint: policy.Service})
	}
	switch {
	case c.route.service == environment && c.route.kind == service:
		c.describeEnvironment(facts)
	case !c.policy.Matters(policy.AnyRule):
	case c.route.container == "":
	case c.route.kind == unknown:
		c.describeUnknown(facts)
	default:
		c.describeContainer(facts)
	}
	if c.route.kind != unknown && c.route.setsFields() && !c.refused && c.policy.HandsOutMasks() {
		c.describeStrayMasks(facts)
	}
}

var hidesEmployeeField = policy.HidesFieldOf(employees)

func (c *call) describeContainer(facts *policy.Facts) {
	facts.AddOperation(c.route.op)
	if c.refused = c.policy.AlreadyRefuses(facts); !c.refused && c.route.instance != "" {
		c.describeInstance(facts)
	}
	if c.route.kind == search {
		searched, err := c.searchedBy(&c.route, policy.AnyRule)
		if err != nil {
			if !c.refused {
				facts.AddObstacle(err, policy.AnyRule)
			}
			return
		}
		c.source, c.sourcePane = searched.container, searched.pane
		facts.AddOperation(policy.Operation{Container: searched.container, Endpoint: policy.Filter})
	}
	guards := append(c.guardRoom[:0], policy.HidesFieldOf(c.source))
	if host := c.route.op.Container; host != c.source {
		guards = append(guards, policy.HidesFieldOf(host))
	}
	// An expression for any container can read the user's own employee record.
	readable := guards
	if !slices.Contains(guards, hidesEmployeeField) {
		readable = append(readable, hidesEmployeeField)
	}
	if c.route.setsFields() {
		readable = append(readable, policy.ProtectsFieldOf(c.source))
	}
	if c.policy.Matters(readable...) {
		facts.AddObstacle(c.findFields(facts), readable...)
	}
	// Better to fail now than after a write, with a reply that cannot be filtered.
	if c.route.op.Writes && !c.refused && dialect.PrefersXML(c.ctx.Request.Header) && c.policy.Matters(guards...) {
		_, err := c.specification(c.source, guards...)
		facts.AddObstacle(err, guards...)
	}
}

// describeUnknown is for a path below a container that allow_paths has opened.
// It may do anything there, so the rules must allow everything.
func (c *call) describeUnknown(facts *policy.Facts) {
	container := c.route.op.Container
	for _, endpoint := range []policy.Endpoint{policy.Specification, policy.Filter, policy.Data} {
		writes := endpoint == policy.Data && c.ctx.Request.Method != http.MethodGet
		facts.AddOperation(policy.Operation{Container: container, Endpoint: endpoint, Writes: writes})
	}
	guards := policy.MayRefuse(container+"/", policy.FieldList, policy.ActionList)
	if c.ctx.Request.Method != http.MethodGet {
		guards = append(guards, policy.ProtectsFieldOf(container))
	}
	// A search reaches another container, and so may an instance. Only a known path tells which.
	if c.target.Path.Mentions("search") || c.target.Path.Mentions("instances") {
		guards = []policy.Condition{policy.AnyRule}
	}
	facts.AddObstacle(refusal.Because(refusal.Unfilterable, "The gateway does not know this path, so it cannot hold it to the container's rules."), guards...)
}

// searchedBy finds the container that a foreign-key search reaches.
func (c *call) searchedBy(r *route, neededIf ...policy.Condition) (place, error) {
	spec, err := c.specification(r.op.Container, neededIf...)
	if err != nil {
		return place{}, err
	}
	key, found := spec.Panes[r.op.Pane].ForeignKeys[r.foreignKey]
	if !found || key.SearchContainer == "" {
		return place{}, refusal.Because(refusal.Unfilterable,
			fmt.Sprintf("The specification has no foreign key '%s' in this pane, so the gateway cannot tell what the search reaches.", r.foreignKey))
	}
	return place{key.SearchContainer, key.SearchPane}, nil
}

// findFields adds the fields that the request names anywhere but in a list of wanted ones.
func (c *call) findFields(facts *policy.Facts) error {
	f := c.finder(&c.route, facts)
	if c.route.kind == search {
		f.searched = place{c.source, c.sourcePane}
	}
	if err := f.inURL(&c.route, c.target.Query); err != nil || c.ctx.Request.ContentLength == 0 {
		return err
	}
	// Adding a mention may fetch a specification, which must not keep other large bodies waiting.
	found := make([]placedMention, 0, fewMentions)
	f.visit = func(where place, m mention) { found = append(found, placedMention{where, m}) }
	err := dialect.ReadBody(c.ctx.Request, func(body dialect.Body) error {
		c.bodyFormat = body.Format
		if err := f.inForm(body.Form); err != nil {
			return err
		}
		return f.inBody(body)
	})
	if err == nil {
		return c.addBodyMentions(facts, found)
	}
	for _, m := range found {
		c.addMention(facts, m.place, m.mention)
	}
	return err
}

func (c *call) finder(r *route, facts *policy.Facts) *finder {
	host := place{r.op.Container, r.op.Pane}
	if r.kind == filter {
		host.pane = filterPane
	}
	return &finder{
		host: host, searched: host, choosesFields: r.kind == instance, setsFields: r.setsFields(), facts: facts,
		visit: func(where place, m mention) { c.addMention(facts, where, m) },
	}
}

// addMention adds a word to the facts, as a field of each pane that it may be in.
func (c *call) addMention(facts *policy.Facts, where place, m mention) {
	for _, pane := range where.panes() {
		field := policy.Field{Name: policy.Name(where.container, pane, m.name), Use: m.use}
		if m.certainty == certain && !m.inValue {
			facts.AddField(field)
			continue
		}
		refused := []policy.Condition{policy.Refuses(policy.FieldList, field.Name)}
		if m.use != policy.Named {
			refused = append(refused, policy.ProtectsFieldOf(where.container))
		}
		if !c.policy.Matters(refused...) {
			continue
		}
		// The specification settles a doubt. Without one, a word that may be a field is one.
		switch spec, err := c.specification(where.container, refused...); {
		case err == nil && spec.Panes[pane].Fields[m.name] != nil:
		case m.certainty == unlikely:
			continue
		case m.certainty == possible && (err == nil || c.refused):
			field.Use, field.InValue = policy.Doubtful, m.inValue
		default:
			field.InValue = m.inValue
		}
		facts.AddField(field)
	}
}
