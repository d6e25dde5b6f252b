package restfulobjects

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/redact"
)

// maxReply bounds a reply that is filtered. It is held whole, since an object may name its type
// after its members, and its title may show one of them.
const maxReply = 32 << 20

func (c *call) Filter(s *dialect.Scene, status int, header http.Header) dialect.Filter {
	if c.route.kind == unknown || !c.rules.restrict() && !c.rules.KeepsFields() {
		return nil
	}
	contentType := strings.ToLower(strings.Join(header["Content-Type"], ","))
	failed := status >= http.StatusMultipleChoices || strings.Contains(contentType, profilePrefix+"error")
	format, err := dialect.ReplyFormat(header)
	if err == nil && (format != dialect.JSON || hasForeignProfile(contentType)) {
		err = errUnknownRepresentation
	}
	switch {
	case c.route.kind == layout:
		return nil
	case err == nil:
		return func(dst io.Writer) io.WriteCloser {
			return &holder{dst: dst, lenient: !c.conceals(), edit: func(body []byte) ([]byte, error) { return c.edit(body, failed) }}
		}
	case !c.conceals() || c.isAttachment(s.Request.Header, header):
		return nil
	case failed:
		return withoutBody // such as a servlet's error page: the status and the headers say enough
	}
	return dialect.Unreadable(err)
}

// isAttachment reports whether the reply is an icon, or a property's blob or clob (3.3).
func (c *call) isAttachment(request, reply http.Header) bool {
	media, err := dialect.MediaOf(reply)
	switch {
	case err != nil || media.Type == "" || media.Format == dialect.JSON || strings.Contains(reply.Get("Content-Type"), "profile"):
		return false
	case c.route.kind == icon:
		return strings.HasPrefix(media.Type, "image/")
	case c.route.kind != field || c.route.isCollection() || c.route.method != http.MethodGet:
		return false
	}
	// Text could be a representation under the wrong name, unless the client asked for just that.
	isText := media.Format == dialect.XML || strings.HasPrefix(media.Type, "text/")
	return !isText || slices.ContainsFunc(dialect.Choices(request["Accept"]), func(choice dialect.Choice) bool { return choice.Name == media.Type })
}

func (c *call) edit(body []byte, failed bool) ([]byte, error) {
	doc, err := parseDocument(body)
	if err == nil && !failed && c.conceals() && c.checksSort() {
		err = c.judgeSorted(doc) // the list may have changed since the gateway read it
	}
	if err != nil {
		return nil, err
	}
	judge := c.rules.representation
	if failed {
		judge = c.rules.failure
	}
	start := bytes.IndexByte(body, '{')
	edited, err := redact.ApplyJSON(body[start:], judge(body[start:], &c.route, c.subject))
	if err == nil && edited == nil {
		return nil, errRefusedAlias
	}
	return slices.Concat(body[:start], edited), err
}

var (
	errUnknownRepresentation = errors.New("it is not a representation that the gateway knows")
	errRefusedAlias          = errors.New("the rules refuse it under the type that it names")
)

// A holder collects a body, and writes it edited. A lenient one passes what it cannot read.
type holder struct {
	dst     io.Writer
	edit    func(body []byte) ([]byte, error)
	lenient bool
	body    []byte
	passing bool
	err     error
}

func (h *holder) Write(p []byte) (int, error) {
	switch {
	case h.err != nil:
	case h.passing:
		_, h.err = h.dst.Write(p)
	case len(h.body)+len(p) <= maxReply:
		h.body = append(h.body, p...)
	case h.lenient:
		_, h.err = h.dst.Write(append(h.body, p...))
		h.body, h.passing = nil, true
	default:
		h.err = fmt.Errorf("it is over %d MiB", maxReply>>20)
	}
	if h.err != nil {
		return 0, h.err
	}
	return len(p), nil
}

func (h *holder) Close() error {
	if h.err != nil || len(h.body) == 0 {
		return h.err
	}
	edited, err := h.edit(h.body)
	if err != nil && h.lenient && !errors.Is(err, errRefusedAlias) {
		edited, err = h.body, nil
	}
	if err == nil {
		_, err = h.dst.Write(edited)
	}
	return err
}

func withoutBody(io.Writer) io.WriteCloser { return discard{io.Discard} }

type discard struct{ io.Writer }

func (discard) Close() error { return nil }
