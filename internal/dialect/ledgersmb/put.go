package ledgersmb

import (
	"bytes"
	"errors"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
	"example.com/postern/internal/refusal"
)

// A PUT replaces a whole record, and so would erase the fields that the client cannot see. The
// gateway reads the present record and puts them back. The client's If-Match goes on as it came,
// so the server refuses the write if the record has changed since the client, and then the
// gateway, read it.

var _ dialect.Completer = (*call)(nil)

func (r route) replacesRecord() bool { return r.method == http.MethodPut && r.shape == record }

var errNoRecord = dialect.Malformed(errors.New("a PUT takes one JSON object, in which no name is repeated"))

// describePut adds what would keep the gateway from putting hidden fields back, and compares the
// protected ones. For most records the body alone shows that there is no need, and the server is not asked.
func (c *call) describePut(ctx *dialect.RequestContext, d describer) {
	var fits bool
	err := readRecord(ctx.Request, func(sent []byte) error {
		id := idOf(c.route.key, sent)
		fits = (id == "" || id == path.Base(dialect.Unescape(string(c.target.Path)))) && hasUsualShape("", sent)
		c.describeGuess(sent, d.facts)
		return nil
	})
	if d.cannotInspect(err); err != nil || fits && !c.protected.Any() || ctx.Policy.AlreadyRefuses(d.facts) {
		return
	}
	present := c.readPresent(ctx.Backend).object
	if present == nil {
		return // where that matters, Complete says so
	}
	d.cannotInspect(readRecord(ctx.Request, func(sent []byte) error {
		trial := merge{access: func(string) policy.Access { return policy.Open }, returns: c.returns}
		_, err := trial.record(c.route.key, present, sent)
		d.strands(&trial)
		return err
	}))
}

// Complete implements [dialect.Completer].
func (c *call) Complete(ctx *dialect.RequestContext) (*dialect.Reply, error) {
	if !c.route.replacesRecord() {
		return nil, nil
	}
	d := describer{facts: new(policy.Facts), route: c.route}
	if !c.protected.NeedsEdit() && !ctx.Policy.Restricts(d.guards()...) {
		return nil, nil
	}
	present := c.readPresent(ctx.Backend)
	if present.object == nil {
		return present.refused, present.err
	}
	fields := ctx.Policy.Pane(policy.Source{Container: c.route.container(), Pane: pane})
	mayProtect := ctx.Policy.ProtectsAnyOf(c.route.container())
	m := merge{returns: c.returns, access: func(path string) policy.Access {
		if len(path) >= maxPath {
			return policy.Hidden
		}
		access := fields.Access([]byte(path))
		if access == policy.Open && mayProtect && ctx.Policy.Protects(c.route.field(path)) {
			return policy.ReadOnly
		}
		return access
	}}
	return nil, readRecord(ctx.Request, func(sent []byte) error {
		merged, err := m.record(c.route.key, present.object, sent)
		if err != nil {
			return err
		}
		// A record of a shape that the API is not known to have shows its faults only now.
		if d.strands(&m); ctx.Policy.AlreadyRefuses(d.facts) {
			return ctx.Policy.Requires(*d.facts)
		}
		if err := ctx.Policy.Err(); err != nil || bytes.Equal(merged, sent) {
			return err
		}
		return dialect.ReplaceBody(ctx.Request, merged)
	})
}

// readRecord hands inspect the body of a PUT.
func readRecord(r *http.Request, inspect func(sent []byte) error) error {
	return dialect.ReadBody(r, func(body dialect.Body) error {
		if !isRecord(body.Text) {
			return errNoRecord
		}
		return inspect(body.Text)
	})
}

// references are the names of the objects that stand for other records.
var references = []string{"account", "eca", "entity", "part", "ship-to", "tax"}

// hasUsualShape reports whether the API's objects are objects, and its lines and references have
// ids, so that a merge will know their places.
func hasUsualShape(path string, value []byte) bool {
	switch {
	case slices.Contains(arrays, path):
		if !redact.IsArray(value) || !redact.IsEmpty(value) && len(positionsByID(redact.Items(value))) == 0 {
			return false
		}
		for line := range redact.Items(value) {
			if !haveUsualShape(path, line) {
				return false
			}
		}
		return true
	case slices.Contains(references, path[strings.LastIndexByte(path, '.')+1:]) && idOf(idMember, value) == "":
		return false
	case HasMembers(path):
		return redact.IsObject(value) && haveUsualShape(path, value)
	}
	return true
}

// haveUsualShape is hasUsualShape for an object's members.
func haveUsualShape(path string, object []byte) bool {
	for name, member := range membersOf(object) {
		if inner := memberPath(path, name); len(inner) >= maxPath || !hasUsualShape(inner, member) {
			return false
		}
	}
	return true
}

// maxStranded is how many stranded fields the log names. With more, any hidden field refuses.
const maxStranded = 256

// strands notes that the write is to be refused if a field that the merge has stranded is hidden,
// or one that it has altered is protected.
func (d describer) strands(m *merge) {
	for _, path := range slices.Sorted(maps.Keys(m.altered)) {
		d.cannotInspect(d.use(path, policy.Altered))
	}
	fields := m.stranded
	if len(fields) == 0 {
		return
	}
	var conditions []policy.Condition
	for _, path := range slices.Sorted(maps.Keys(fields)) {
		if len(conditions) == maxStranded || refusal.Clip(path) != path {
			conditions = []policy.Condition{d.guard()}
			break
		}
		conditions = append(conditions, policy.Refuses(policy.HiddenList, d.route.field(path)))
	}
	d.facts.AddObstacle(unfilterable("The gateway cannot tell where the hidden fields of '%s' belong in this record. "+
		"Send its key and its objects as you read them, and each line once, with its id.", d.route.container()), conditions...)
}
