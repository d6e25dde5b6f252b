package maconomy

import (
	"errors"
	"fmt"
	"net/http"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// A call is one request.
type call struct {
	dialect *Dialect
	route   route
	target  dialect.Target

	scene *dialect.Scene
	rules *policy.Policy

	// Whose records the reply holds. For a search, Judge puts the search container here.
	source, sourcePane string
	fetched            map[string]fetchedSpecification
}

func (c *call) Target() *dialect.Target { return &c.target }

func (c *call) Judge(s *dialect.Scene) error {
	c.scene, c.rules = s, s.Policy
	if c.route.kind == discovery {
		// Accept may select today's API, in which /containers/… lists containers. Without rules
		// to hold that to, the reply must still be edited, which a guarded one would not be.
		c.target.Guarded = c.target.Guarded && c.rules.Enforcing()
	}
	if c.route.container == "" || c.rules.Idle() {
		return nil
	}
	if c.route.kind == unknown {
		return c.judgeUnknown()
	}
	if err := c.rules.Permit(c.route.op); err != nil {
		return err
	}
	if c.route.kind == search {
		if err := c.judgeSearch(); err != nil {
			return err
		}
	}
	if !c.rules.MayHide(c.source) && !c.rules.MayHide(c.route.op.Container) {
		if c.rules.KeepsFields() {
			_ = c.judgeFields() // for the log alone: nothing here can be hidden, so nothing need be legible
		}
		return nil
	}
	if err := c.judgeFields(); err != nil {
		return err
	}
	// Better to fail now than after a write, with a reply that cannot be filtered.
	if c.route.op.Writes && dialect.PrefersXML(s.Request.Header) {
		_, err := c.specification(c.source)
		return err
	}
	return nil
}

// judgeUnknown is for a path below a container that allow_paths has opened.
// It may do anything there, so the rules must allow everything.
func (c *call) judgeUnknown() error {
	container := c.route.op.Container
	for _, endpoint := range []policy.Endpoint{policy.Specification, policy.Filter, policy.Data} {
		writes := endpoint == policy.Data && c.scene.Request.Method != http.MethodGet
		if err := c.rules.Permit(policy.Operation{Container: container, Endpoint: endpoint, Writes: writes}); err != nil {
			return err
		}
	}
	// A search reaches another container, and only a known path tells which.
	if c.target.Path.Mentions("search") || c.rules.MayHide(container) || c.rules.View().MayRefuseAny(container, webaccess.Data, webaccess.Action) {
		return refusal.Because(refusal.Unfilterable, "The gateway does not know this path, so it cannot hold it to the container's rules.")
	}
	return nil
}

// judgeSearch finds the container that a foreign-key search reaches.
func (c *call) judgeSearch() error {
	searched, err := c.searchedBy(&c.route)
	if err != nil {
		return err
	}
	c.source, c.sourcePane = searched.container, searched.pane
	return c.rules.Permit(policy.Operation{Container: searched.container, Endpoint: policy.Filter})
}

func (c *call) searchedBy(r *route) (place, error) {
	spec, err := c.specification(r.op.Container)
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

// judgeFields refuses a request that names a hidden field anywhere but in a list of wanted ones.
func (c *call) judgeFields() error {
	f := c.finder(&c.route, func(where place, m mention) error {
		for _, pane := range where.panes() {
			if c.isField(place{where.container, pane}, m) {
				if err := c.rules.Use(where.container, pane, m.name); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if c.route.kind == search {
		f.searched = place{c.source, c.sourcePane}
	}
	if err := f.inPath(&c.route); err != nil {
		return err
	}
	if err := f.inQuery(c.target.Query); err != nil {
		return err
	}
	body, err := dialect.ReadBody(c.scene.Request)
	if err != nil || body.Format == dialect.OtherFormat {
		return err
	}
	f.seen = map[sighting]bool{}
	return f.inBody(body)
}

func (c *call) finder(r *route, visit func(place, mention) error) finder {
	host := place{r.op.Container, r.op.Pane}
	if r.kind == filter {
		host.pane = filterPane
	}
	return finder{host: host, searched: host, visit: visit}
}

// isField settles whether a word counts as a field of the pane. A doubtful word does only if
// it is hidden. An include list hides every word, so there the specification has the say.
func (c *call) isField(where place, m mention) bool {
	switch {
	case m.certainty == certain:
		return true
	case !c.rules.Hides(where.container, where.pane, m.name):
		return false
	case m.certainty == possible && !c.rules.HidesByDefault(where.container, where.pane):
		return true
	}
	spec, err := c.specification(where.container)
	if err != nil {
		return m.certainty == possible
	}
	return spec.Panes[where.pane].Fields[m.name] != nil
}

// errOtherContainer stops a reply that is not from the container whose rules it is held to.
var errOtherContainer = errors.New("it is from another container than the request was judged for")

// mayBeElsewhere reports whether the reply could be another container's. A search's is known
// only from the specification, and a server may find an instance by its id alone.
func (c *call) mayBeElsewhere() bool { return c.route.kind == search || c.route.inInstance }

// answersAs checks the container that a reply names.
func (c *call) answersAs(name string) error {
	if container, _ := qualified(name); container != c.source && c.mayBeElsewhere() {
		return errOtherContainer
	}
	return nil
}

// hides reports whether the field is hidden there: in any pane, if the pane is unknown.
func (c *call) hides(where place, field string) bool {
	for _, pane := range where.panes() {
		if c.rules.Hides(where.container, pane, policy.Fold(field)) {
			return true
		}
	}
	return false
}
