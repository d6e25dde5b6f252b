package gateway

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

const (
	fetchTimeout  = 90 * time.Second // the backend's calls can take a minute
	logoutTimeout = 5 * time.Second
	maxFetched    = 32 << 20
)

var (
	errFetchedTooMuch = errors.New("the reply is over 32 MiB")
	languages         = regexp.MustCompile(`^[\w ,;=.*-]{1,200}$`)
)

// ownBackend sends requests with no credentials but those that the dialect puts in.
type ownBackend struct{ x *exchange }

func (b ownBackend) Fetch(method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	return b.x.fetch(fetchTimeout, method, uri, header, body)
}

// hastyBackend is ownBackend for requests that are not worth a long wait.
type hastyBackend struct{ x *exchange }

func (b hastyBackend) Fetch(method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	return b.x.fetch(logoutTimeout, method, uri, header, body)
}

// callersBackend sends requests as the caller.
type callersBackend struct{ x *exchange }

func (b callersBackend) Fetch(method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	x := b.x
	if x.Auth == nil {
		return b.passThrough(method, uri, header, body)
	}
	x.Dialect.Present(header, x.caller.session.Ticket)
	reply, err := x.fetch(fetchTimeout, method, uri, header, body)
	if err != nil {
		return nil, err
	}
	x.keepTicket(x.Dialect.Collect(reply.Header))
	if reply.Status == http.StatusUnauthorized {
		err = x.explain401()
	}
	return reply, err
}

// passThrough lends the caller's own credentials, unless they work only once.
func (b callersBackend) passThrough(method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	switch c := &b.x.caller; {
	case c.OTP.Header != "" || c.Scheme == authn.ChangePassword || c.Scheme == authn.OIDCCode || c.Scheme == authn.Negotiate:
		return &dialect.Reply{Status: http.StatusForbidden, Header: http.Header{}}, nil
	case c.Native:
		header.Set("Maconomy-Authentication", "X-Force-Maconomy-Credentials")
	}
	header["Authorization"], header["Cookie"] = b.x.r.Header["Authorization"], b.x.r.Header["Cookie"]
	return b.x.fetch(fetchTimeout, method, uri, header, body)
}

// fetch goes on if the client leaves: others may wait for the answer, and a login that is
// broken off would leave a session open.
func (x *exchange) fetch(timeout time.Duration, method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	ctx, cancel := context.WithTimeout(x.detached(), timeout)
	defer cancel()
	out, err := http.NewRequestWithContext(ctx, method, uri, bytes.NewReader(body))
	if err != nil {
		return nil, refusal.Because(refusal.MalformedPath, "The path cannot be sent to the server.")
	}
	out.Host, out.RemoteAddr, out.TLS, out.GetBody = x.r.Host, x.r.RemoteAddr, x.r.TLS, nil
	out.Header, out.RequestURI = header, "(the gateway's own request)"
	// The backend's messages come in the client's language. Nothing else of the client's goes
	// along, so that it cannot make the call fail.
	if language := x.r.Header.Get("Accept-Language"); languages.MatchString(language) {
		header.Set("Accept-Language", language)
	}
	header.Set("User-Agent", "Postern")
	if address := x.server.ClientIP(); !strings.Contains(x.r.RemoteAddr, address) {
		header.Set("X-Forwarded-For", address)
	}
	x.setProxyHeaders(header)

	held := heldReply{Reply: dialect.Reply{Header: http.Header{}}}
	if err := cmp.Or(sendOnce(x.server.Call, &held, out), held.decode()); err != nil || held.Status == 0 {
		return nil, errBackendAway(err)
	}
	return &held.Reply, nil
}

// A heldReply collects a reply in memory.
type heldReply struct{ dialect.Reply }

func (h *heldReply) Header() http.Header { return h.Reply.Header }

func (h *heldReply) WriteHeader(status int) {
	if h.Status == 0 && status >= http.StatusOK {
		h.Status = status
	}
}

func (h *heldReply) Write(p []byte) (int, error) {
	h.WriteHeader(http.StatusOK)
	if len(h.Body)+len(p) > maxFetched {
		return 0, errFetchedTooMuch
	}
	h.Body = append(h.Body, p...)
	return len(p), nil
}

// decode undoes gzip that the backend applied unasked.
func (h *heldReply) decode() error {
	if len(h.Body) == 0 || !strings.EqualFold(h.Reply.Header.Get("Content-Encoding"), "gzip") {
		return nil
	}
	reader, err := gzip.NewReader(bytes.NewReader(h.Body))
	if err == nil {
		h.Body = nil
		_, err = io.Copy(h, reader)
	}
	return err
}
