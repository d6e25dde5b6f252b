package e2e

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/postern/internal/demo"
)

// A backend is the sample Maconomy. It notes what it is sent, and can be made to misbehave.
type backend struct {
	*httptest.Server

	mu        sync.Mutex
	maconomy  *demo.Server
	requests  []*http.Request
	overrides map[string]http.HandlerFunc
}

func newBackend(t *testing.T) *backend {
	b := unstartedBackend(t)
	b.Start()
	return b
}

func unstartedBackend(t *testing.T) *backend {
	b := &backend{maconomy: demo.New(), overrides: map[string]http.HandlerFunc{}}
	b.Server = httptest.NewUnstartedServer(b)
	t.Cleanup(func() {
		b.CloseClientConnections()
		b.Close()
	})
	return b
}

func (b *backend) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b.mu.Lock()
	b.requests = append(b.requests, &http.Request{Method: r.Method, RequestURI: r.RequestURI, Host: r.Host, Header: r.Header.Clone()})
	handler := b.maconomy.ServeHTTP
	for part, override := range b.overrides {
		if strings.Contains(r.RequestURI, part) {
			handler = override
		}
	}
	b.mu.Unlock()
	handler(w, r)
}

// override has handler answer the requests whose URL holds part. Nil ends that.
func (b *backend) override(part string, handler http.HandlerFunc) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.overrides[part] = handler; handler == nil {
		delete(b.overrides, part)
	}
}

// answer overrides with a fixed reply.
func (b *backend) answer(part string, status int, body string, headers ...string) {
	b.override(part, func(w http.ResponseWriter, _ *http.Request) {
		w.Header()["Content-Type"] = nil
		addHeaders(w.Header(), headers)
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	})
}

// seen returns the requests so far whose URL holds part.
func (b *backend) seen(part string) []*http.Request {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(b.requests), func(r *http.Request) bool { return !strings.Contains(r.RequestURI, part) })
}

func (b *backend) last(t *testing.T, part string) *http.Request {
	t.Helper()
	seen := b.seen(part)
	if len(seen) == 0 {
		t.Fatalf("the backend has had no request for %s", part)
	}
	return seen[len(seen)-1]
}
