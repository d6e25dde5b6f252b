package maconomy

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// A Specification is what the gateway needs of a container's. Its names are those that rules know.
type Specification struct {
	Panes map[string]Pane
}

// A Pane is one pane of a [Specification].
type Pane struct {
	Fields      map[string]*Field
	ForeignKeys map[string]ForeignKey
	Actions     map[string]struct{} // by their rel, such as "action:print"
}

// A Field is one field of a [Pane].
type Field struct{ Key bool }

// A ForeignKey ties fields of a [Pane] to those of another container.
type ForeignKey struct {
	SearchContainer, SearchPane string
	SwitchField                 string
	FieldReferences             []FieldReference
}

// A FieldReference is one pair of fields in a [ForeignKey].
// A supplement is copied from the foreign record, and does not identify it.
type FieldReference struct {
	Field, ForeignField string
	Supplement          bool
}

func parseSpecification(document []byte) (*Specification, error) {
	var spec Specification
	if err := json.Unmarshal([]byte(strings.TrimPrefix(string(document), "\uFEFF")), &spec); err != nil {
		return nil, errors.New("it is not the JSON that was expected")
	}
	fields := 0
	spec.Panes = folded(spec.Panes, func(pane Pane) Pane {
		fields += len(pane.Fields)
		return pane.folded()
	})
	if fields == 0 {
		return nil, errors.New("it lists no fields")
	}
	return &spec, nil
}

func (p Pane) folded() Pane {
	return Pane{
		Fields:      folded(p.Fields, func(f *Field) *Field { return cmp.Or(f, &Field{}) }),
		ForeignKeys: folded(p.ForeignKeys, ForeignKey.folded),
		Actions:     folded(p.Actions, func(s struct{}) struct{} { return s }),
	}
}

func (k ForeignKey) folded() ForeignKey {
	if container, valid := qualified(k.SearchContainer); valid {
		k.SearchContainer = container
	} else {
		k.SearchContainer = ""
	}
	k.SearchPane, k.SwitchField = cmp.Or(policy.Fold(k.SearchPane), filterPane), policy.Fold(k.SwitchField)
	for i, ref := range k.FieldReferences {
		k.FieldReferences[i] = FieldReference{policy.Fold(ref.Field), policy.Fold(ref.ForeignField), ref.Supplement}
	}
	return k
}

func folded[T any](byName map[string]T, fold func(T) T) map[string]T {
	out := make(map[string]T, len(byName))
	for name, value := range byName {
		out[policy.Fold(name)] = fold(value)
	}
	return out
}

// FetchSpecification asks the server for a container's specification.
// The root is the container service's path, such as "/containers/v1/demo".
func FetchSpecification(backend dialect.Backend, root, container string) (*Specification, error) {
	uri := root + "/" + strings.TrimPrefix(container, "maconomy:") + "/specification"
	reply, err := backend.Fetch(http.MethodGet, uri, acceptJSON(), nil)
	if err != nil {
		return nil, err
	}
	if reply.Status == http.StatusUnauthorized {
		refused := quote(refusal.WrongCredentials, reply)
		refused.Header = http.Header{"Www-Authenticate": reply.Header["Www-Authenticate"]}
		return nil, refused
	}
	var spec *Specification
	if err = statusError(reply.Status); reply.Status == http.StatusOK {
		spec, err = parseSpecification(reply.Body)
	}
	if err != nil {
		return nil, refusal.Because(refusal.NoSpecification,
			fmt.Sprintf("The gateway needs the specification of '%s' to apply its rules, and could not read it.", container)).CausedBy(err)
	}
	return spec, nil
}

// A statusError is a reply of the server's that is not the one asked for.
type statusError int

func (s statusError) Error() string { return fmt.Sprintf("the server answered %d", int(s)) }

const (
	maxSpecifications = 512
	specificationAge  = 5 * time.Minute
	failureAge        = 2 * time.Second
)

// specifications is the cache. It is shared by all users, and never served to any.
type specifications struct {
	cache   *lru.Cache[string, fetchedSpecification]
	fetches singleflight.Group
}

type fetchedSpecification struct {
	*Specification
	err   error
	stale time.Time // zero for a failure that is only this caller's
}

func newSpecifications() *specifications {
	cache, _ := lru.New[string, fetchedSpecification](maxSpecifications) // fails only for a size below one
	return &specifications{cache: cache}
}

func (s *specifications) fresh(key string) (fetchedSpecification, bool) {
	cached, ok := s.cache.Get(key)
	return cached, ok && time.Now().Before(cached.stale)
}

// get fetches once for all who ask at the same time. One caller's lack of a session or of
// rights is never another's answer.
func (s *specifications) get(backend dialect.Backend, root, container string) fetchedSpecification {
	key := strings.ToLower(root) + "/" + container
	if cached, ok := s.fresh(key); ok {
		return cached
	}
	fetch := func() fetchedSpecification {
		spec, err := FetchSpecification(backend, root, container)
		fetched := fetchedSpecification{Specification: spec, err: err}
		switch {
		case err == nil:
			fetched.stale = time.Now().Add(specificationAge)
		case refusal.Is(err, refusal.NoSpecification) && !errors.Is(err, statusError(http.StatusForbidden)):
			fetched.stale = time.Now().Add(failureAge)
		default:
			return fetched
		}
		s.cache.Add(key, fetched)
		return fetched
	}
	leader := false
	shared, _, _ := s.fetches.Do(key, func() (any, error) {
		leader = true
		if cached, ok := s.fresh(key); ok {
			return cached, nil
		}
		return fetch(), nil
	})
	if fetched := shared.(fetchedSpecification); leader || !fetched.stale.IsZero() {
		return fetched
	}
	return fetch()
}

// specification returns a container's specification, the same for the whole request.
func (c *call) specification(container string) (*Specification, error) {
	fetched, ok := c.fetched[container]
	if !ok {
		root := "/" + containers + c.route.generation() + "/" + c.route.installation
		fetched = c.dialect.specifications.get(c.scene.Backend, root, container)
		if c.fetched == nil {
			c.fetched = map[string]fetchedSpecification{}
		}
		c.fetched[container] = fetched
	}
	return fetched.Specification, fetched.err
}
