package catalog

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/backend"
)

// A Backend is the way to a site's Maconomy server.
type Backend struct {
	Host string // the site's
	// Client returns one that goes through the site's own proxy.
	Client func(context.Context) backend.Client
	// AsAccount has login sign the site's backend account in. It is nil if the site has none.
	AsAccount func(installation string, login func(user, password string) error) error
	// CountGuess is the site's lockout. It comes from [authn.Authenticator.Console].
	CountGuess func(ctx context.Context, at authn.Attempt, check func() error) error
}

// A conversation is the requests of one reading. They come one at a time, and stay with the
// upstream that has their session. After each, the server gets as long a rest as it took to answer.
type conversation struct {
	*Backend
	affinity   backend.Affinity
	restUntil  time.Time
	challenged bool // the server has asked for a login
}

const longestRest = time.Second

// RoundTrip implements [http.RoundTripper].
func (c *conversation) RoundTrip(r *http.Request) (*http.Response, error) {
	select {
	case <-time.After(time.Until(c.restUntil)):
	case <-r.Context().Done():
		return nil, r.Context().Err()
	}
	client, began := c.Client(r.Context()), time.Now()
	c.affinity.Issuer, c.affinity.Strict = c.affinity.Upstream, c.affinity.Upstream != ""
	client.Affinity = &c.affinity
	reply, err := client.Fetch(r.Method, r.URL.RequestURI(), r.Header.Clone(), nil)
	c.restUntil = time.Now().Add(min(time.Since(began), longestRest))
	if err != nil {
		return nil, err
	}
	c.challenged = c.challenged || reply.Status == http.StatusUnauthorized
	return &http.Response{StatusCode: reply.Status, Header: reply.Header, Body: io.NopCloser(bytes.NewReader(reply.Body))}, nil
}
