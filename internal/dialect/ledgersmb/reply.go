package ledgersmb

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"slices"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
	"example.com/postern/internal/refusal"
)

// These members are the API's own, and no fields.
const (
	linksMember = "_links"
	metaMember  = "_meta"
)

// A reply filters one reply's body.
type reply struct {
	*call
	ctx    *dialect.RequestContext
	fields *policy.Pane
	guard  policy.Condition

	// last is the value that was entered last, unless something has been found in it. The log
	// is told only of values with nothing in them: an object stays or goes by its members.
	last *value
	// keepsHidden is set for a second reading, whose output goes nowhere: see [reply.open].
	keepsHidden bool
}

func (c *call) Filter(ctx *dialect.RequestContext, status int, header http.Header) dialect.Filter {
	if c.route.shape == unknown || !ctx.Policy.Matters(policy.AnyRule) {
		return dialect.Filter{}
	}
	container := c.route.container()
	r := &reply{call: c, ctx: ctx, fields: ctx.Policy.Pane(policy.Source{Container: container, Pane: pane}), guard: policy.HidesFieldOf(container)}
	r.filterHeaders(status, header)
	filter := dialect.Filter{Guards: []policy.Condition{r.guard}}
	switch err := checkJSON(header); {
	case err == nil:
		filter.Open = func(dst io.Writer) io.WriteCloser { return r.open(dst, status) }
	case status >= http.StatusBadRequest:
		filter.Open = func(dst io.Writer) io.WriteCloser { return dialect.Buffer(dst, longestFixedError, fixedError) }
	default:
		filter.Unreadable = err
	}
	return filter
}

func checkJSON(header http.Header) error {
	if slices.Equal(header["Content-Type"], []string{""}) || len(header["Content-Type"]) == 0 {
		return nil // as the list of accounts is sent
	}
	format, err := dialect.ReplyFormat(header)
	if format == dialect.XML {
		return errors.New("it is XML")
	}
	return err
}

// open returns the filter of a JSON body. That skips a hidden object, but other rules could
// open some of its members, so the log learns their names from a second reading.
func (r *reply) open(dst io.Writer, status int) io.WriteCloser {
	filter := closer{redact.JSON(dst, r.root(status)), r}
	if !r.ctx.Policy.Recording() || !r.ctx.Policy.Restricts(r.guard) {
		return filter
	}
	second := *r
	second.last, second.keepsHidden = nil, true
	return tee{filter, closer{redact.JSON(io.Discard, second.root(status)), &second}}
}

// A tee has an observer read what a filter reads. The observer's errors change nothing.
type tee struct{ filter, observer io.WriteCloser }

func (t tee) Write(p []byte) (int, error) {
	_, _ = t.observer.Write(p)
	return t.filter.Write(p)
}

func (t tee) Close() error {
	_ = t.observer.Close()
	return t.filter.Close()
}

func (r *reply) root(status int) redact.Step {
	switch {
	case status >= http.StatusBadRequest, status >= http.StatusMultipleChoices && r.route.replacesRecord():
		return r.errorBody()
	case r.route.operation().Endpoint == policy.Filter:
		return redact.Into(envelope{r})
	}
	return r.enter("")
}

// A closer tells the log of the document's last value.
type closer struct {
	io.WriteCloser
	reply *reply
}

func (c closer) Close() error {
	c.reply.leave(nil)
	return c.WriteCloser.Close()
}

// A value is the rule for what stands at one path of a record.
type value struct {
	*reply
	path     string // like "lines.price"; "" for the record itself
	compound bool   // an object or an array
}

// Open implements [redact.Opener].
func (v *value) Open() { v.compound = true }

// hidesLeaf judges a value that has nothing in it.
func (v *value) hidesLeaf() bool {
	if v.compound {
		return v.hides(policy.Empties, v.path)
	}
	return v.fields.Hides([]byte(v.path))
}

// leave notes that the reading has gone on to the given value's next member or element.
func (r *reply) leave(into *value) {
	if r.last != nil && r.last != into && r.last.path != "" {
		r.last.hidesLeaf()
	}
	r.last = nil
}

// enter returns the step for the value at a path.
func (r *reply) enter(path string) redact.Step {
	if len(path) >= maxPath {
		return r.keepUnlessGuarded(errLongPath)
	}
	r.last = &value{reply: r, path: path}
	if path == "" || r.keepsHidden {
		return redact.Into(r.last)
	}
	switch access := r.fields.Access([]byte(path)); {
	case !access.Hides():
		return redact.Into(r.last)
	case access == policy.MembersOnly:
		return redact.Hold(r.last)
	case access == policy.Masked:
		return redact.Edit(r.last.mask)
	}
	r.last = nil // it may have members
	return redact.Drop
}

func (v *value) Element() redact.Step {
	v.leave(v)
	return v.enter(v.path)
}

func (v *value) Member(name []byte) redact.Step {
	v.leave(v)
	switch string(name) {
	case linksMember:
		return v.ifKeyShows(v.links())
	case metaMember:
		return v.ifKeyShows(redact.Into(redact.Members(func(name []byte) redact.Step {
			if v.leave(nil); string(name) == "ETag" {
				return redact.Keep
			}
			return v.enter(below(v.path, metaMember+"."+string(name)))
		})))
	}
	return v.enter(memberPath(v.path, string(name)))
}

// memberPath returns the path of a member of the server's.
func memberPath(path, name string) string {
	return below(path, cmp.Or(name, " ")) // without a name, it would pass for the value that it stands in
}

// ifKeyShows returns the step for what would carry the key of a part of a record.
func (v *value) ifKeyShows(step redact.Step) redact.Step {
	if v.path != "" && v.withholdsKey(below(v.path, "id")) && !v.keepsHidden {
		return redact.Drop
	}
	return step
}

// withholdsKey reports whether a key is hidden or masked, so that a link which carries it must go.
func (r *reply) withholdsKey(path string) bool {
	var facts policy.Facts
	facts.AddField(policy.Field{Name: r.route.field(path)})
	return !r.ctx.Policy.Keeps(policy.Part{Kind: policy.Link, Needs: []policy.Facts{facts}})
}

func (r *reply) hides(holds policy.Holding, path string) bool {
	return r.ctx.Policy.Pane(policy.Source{Container: r.route.container(), Pane: pane, Holds: holds}).Hides([]byte(path))
}

// Edit leaves of a field that is not listed the members that are, if it has any. One that
// came empty is judged as such.
func (v *value) Edit(held []byte) ([]byte, error) {
	left, err := redact.ApplyJSON(held, redact.Into(v))
	if err != nil || redact.IsEmpty(left) && (!redact.IsEmpty(held) || v.hidesLeaf()) {
		return nil, err
	}
	return left, nil
}

// mask replaces a masked field. An object becomes null, unless another of the user's groups shows
// a member of it.
func (v *value) mask(held []byte) ([]byte, error) {
	if !redact.IsEmpty(held) {
		for leaf := range leavesOf(v.path, held) {
			if len(leaf) < maxPath && !v.fields.Access([]byte(leaf)).Hides() {
				return redact.ApplyJSON(held, redact.Into(v))
			}
		}
		v.last = nil // it has members
	}
	v.compound = redact.IsObject(held) || redact.IsArray(held)
	return redact.AppendMask(nil, held), nil
}

// An envelope is the rule for a collection: an array of records, or an object with "items".
type envelope struct{ *reply }

func (e envelope) Element() redact.Step {
	e.leave(nil)
	return e.enter("")
}

var errUnknownPart = refusal.Because(refusal.UnreadableReply, "The reply has a part that the gateway does not know.")

func (e envelope) Member(name []byte) redact.Step {
	switch e.leave(nil); string(name) {
	case "items":
		return e.Element()
	case linksMember, metaMember:
		return (&value{reply: e.reply}).Member(name)
	}
	if !e.ctx.Policy.Matters(e.guard) {
		return redact.Keep
	}
	field := slices.Clone(name)
	return redact.Edit(func(held []byte) ([]byte, error) {
		switch {
		case !redact.IsEmpty(held):
			return held, e.ctx.Policy.Requires(e.obstacle(errUnknownPart))
		case e.fields.Hides(field):
			return nil, nil
		}
		return held, nil
	})
}

func (r *reply) obstacle(err error) (facts policy.Facts) {
	facts.AddObstacle(err, r.guard)
	return facts
}

// keepUnlessGuarded returns the step for a value that could hold any field of the container.
func (r *reply) keepUnlessGuarded(why error) redact.Step {
	if r.isUnguarded(policy.Content, why) {
		return redact.Keep
	}
	return redact.Drop
}

func (r *reply) isUnguarded(kind policy.Kind, why error) bool {
	return r.ctx.Policy.Keeps(policy.Part{Kind: kind, Needs: []policy.Facts{r.obstacle(why)}})
}
