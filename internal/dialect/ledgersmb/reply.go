package ledgersmb

import (
	"errors"
	"io"
	"net/http"
	"slices"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

// These members are the API's own, and no fields.
const (
	linksMember = "_links"
	metaMember  = "_meta"
)

// A reply is the judge of one reply's body.
type reply struct {
	*call
	scene  *dialect.Scene
	pane   *policy.Pane
	record *field
	offers map[policy.Operation]*field // the records that links lead to; nil where that is refused
}

func (c *call) Filter(s *dialect.Scene, status int, header http.Header) dialect.Filter {
	if c.route.shape == unknown {
		return nil
	}
	r := &reply{c, s, s.Policy.Pane(c.op.Container, pane), recordOf(s.Policy, c.op), map[policy.Operation]*field{}}
	if c.route.key != "" && !r.record.member(c.route.key).shown() {
		for _, name := range [...]string{"Location", "Content-Location", "Link"} {
			delete(header, name)
		}
	}
	failed := status >= http.StatusBadRequest
	root := place{r, r.record}.step()
	switch {
	case failed && r.record.hides:
		root = redact.Into(redact.Members(errorMember))
	case c.op.Endpoint == policy.Filter && !failed:
		root = redact.Into(envelope{r})
	}
	switch err := checkJSON(header); {
	case err == nil && r.record.hides:
		return func(dst io.Writer) io.WriteCloser { return redact.JSON(dst, root) }
	case err == nil:
		return func(dst io.Writer) io.WriteCloser { return &lenient{dst: dst, root: root} }
	case !r.record.hides:
		return nil
	case failed:
		header.Set("Content-Type", "text/plain; charset=utf-8")
		return func(dst io.Writer) io.WriteCloser { return &errorText{dst: dst, status: status} }
	default:
		return dialect.Unreadable(err)
	}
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

// A place is the rule for the value of one field.
type place struct {
	*reply
	*field
}

func (p place) step() redact.Step {
	switch {
	case p.shown():
		return redact.Into(p)
	case p.open:
		return redact.Hold(p)
	}
	return redact.Drop
}

func (p place) Element() redact.Step { return p.step() }

func (p place) Member(name []byte) redact.Step {
	switch {
	case !p.shown():
	case string(name) == linksMember:
		if p.field != p.record && !p.member("id").shown() {
			return redact.Drop // they would carry the key of this part
		}
		return p.links()
	case string(name) == metaMember:
		return redact.Into(redact.Members(func(name []byte) redact.Step {
			if string(name) == "ETag" {
				return redact.Keep
			}
			return p.enter(p.member(metaMember).member(string(name)))
		}))
	}
	if known, ok := p.children[string(name)]; ok {
		return p.enter(known)
	}
	return p.enter(p.member(string(name)))
}

// Edit leaves of a hidden field the members that are shown, if it has any.
func (p place) Edit(value []byte) ([]byte, error) {
	if isScalar(value) {
		return nil, nil
	}
	left, err := redact.ApplyJSON(value, redact.Into(p))
	if err != nil || isEmpty(left) {
		return nil, err
	}
	return left, nil
}

// enter returns the step for a field's value, and tells the log that the reply had it.
func (r *reply) enter(f *field) redact.Step {
	if !f.noted {
		f.noted = true
		r.pane.Hides([]byte(f.path))
	}
	return place{r, f}.step()
}

// An envelope is the rule for a collection: an array of records, or an object with "items".
type envelope struct{ *reply }

func (e envelope) Element() redact.Step { return place{e.reply, e.record}.step() }

func (e envelope) Member(name []byte) redact.Step {
	switch string(name) {
	case "items":
		return e.Element()
	case linksMember, metaMember:
		return place{e.reply, e.record}.Member(name)
	}
	if !e.record.hides {
		return redact.Keep
	}
	shown := e.record.member(string(name)).shown()
	return redact.Hold(redact.EditorFunc(func(value []byte) ([]byte, error) {
		switch {
		case !isEmpty(value):
			return nil, errors.New("its collection has a part that the gateway does not know")
		case shown:
			return value, nil
		}
		return nil, nil
	}))
}

// errorMember keeps the members of LedgerSMB's errors. Any other could be from any record.
func errorMember(name []byte) redact.Step {
	switch string(name) {
	case "error", "errors", "msg", "details", "val", "message", "context", "instance_path", "schema_path":
		return redact.Into(redact.Members(errorMember))
	}
	return redact.Drop
}
