// Package backend sends requests to a site's backend, through the site's own reverse proxy, so
// that the backend is configured once.
package backend

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"maps"
	"net/http"
	"strings"
	"time"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

const (
	usualTimeout = 90 * time.Second // the backend's calls can take a minute
	maxFetched   = 32 << 20
)

var errFetchedTooMuch = errors.New("the reply is over 32 MiB")

// A Client sends the gateway's own requests. They have no credentials but those that the dialect
// or the Header puts in. It is a [dialect.Backend].
type Client struct {
	Transport Transport
	Header    http.Header   // set on every request
	Timeout   time.Duration // for each request; zero allows for the backend's slowest calls

	// Effect is that of a GET. A request with another method is never repeated.
	Effect        Effect
	Affinity      *Affinity // see [Delivery]
	ClientPath    string    // likewise
	SignsNobodyIn bool      // likewise

	context    context.Context
	host       string
	remoteAddr string
	tls        *tls.ConnectionState
}

// ForSite returns a client that speaks for the gateway itself, as when a session is revoked.
func ForSite(ctx context.Context, transport Transport, host string) Client {
	return Client{
		Transport: transport, Header: http.Header{}, Effect: Reads,
		context: ctx, host: host, remoteAddr: "127.0.0.1:0", tls: &tls.ConnectionState{ServerName: host, HandshakeComplete: true},
	}
}

// ForRequest returns a client whose requests come from where a client's request came from. They
// go on if that client leaves: others may wait for the answer, and a login that is broken off
// would leave a session open.
func ForRequest(r *http.Request, transport Transport) Client {
	return Client{
		Transport: transport, Header: http.Header{}, Effect: Reads,
		context: context.WithoutCancel(r.Context()), host: r.Host, remoteAddr: r.RemoteAddr, tls: r.TLS,
	}
}

// Fetch implements [dialect.Backend].
func (c Client) Fetch(method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	ctx, cancel := context.WithTimeout(c.context, cmp.Or(c.Timeout, usualTimeout))
	defer cancel()
	out, err := http.NewRequestWithContext(ctx, method, uri, bytes.NewReader(body))
	if err != nil {
		return nil, refusal.Because(refusal.MalformedPath, "The path cannot be sent to the server.")
	}
	out.Host, out.RemoteAddr, out.TLS, out.GetBody = c.host, c.remoteAddr, c.tls, nil
	out.Header, out.RequestURI = header, "(the gateway's own request)"
	maps.Copy(header, c.Header)
	header.Set("User-Agent", "Postern")
	header.Set("Accept-Encoding", "identity")

	delivery := &Delivery{Effect: c.Effect, Affinity: c.Affinity, ClientPath: c.ClientPath, SignsNobodyIn: c.SignsNobodyIn}
	if c.Effect == Reads && method != http.MethodGet {
		delivery.Effect = UsesUp
	}
	if c.Affinity == nil {
		return Collect(delivery, c.Transport, out)
	}
	c.Affinity.Diverted = false
	reply, err := Collect(delivery, c.Transport, out)
	if err == nil && c.Affinity.Diverted && reply.Status != http.StatusNotFound {
		return nil, delivery.Failure(ErrDiverted)
	}
	return reply, err
}

// Collect delivers a request, and reads the whole reply. Its error is a refusal.
func Collect(delivery *Delivery, transport Transport, r *http.Request) (*dialect.Reply, error) {
	held := heldReply{Reply: dialect.Reply{Header: http.Header{}}}
	if err := cmp.Or(delivery.Send(transport, &held, r), held.decode()); err != nil || held.Status == 0 {
		return nil, delivery.Failure(err)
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
		h.Reply.Header.Del("Content-Encoding")
		_, err = io.Copy(h, reader)
	}
	return err
}
