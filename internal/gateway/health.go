package gateway

import (
	"context"
	"net/http"
	"sync"
	"time"

	"example.com/postern/internal/refusal"
)

// A load balancer's probes. They need no sign-in and no TLS, and never reach the backend.
const (
	livePath  = "/postern/live"
	ReadyPath = "/postern/ready"
)

// readiness keeps anonymous probes from putting load on the store.
type readiness struct {
	sync.Mutex
	checked time.Time
	err     error
}

const readinessFresh = 250 * time.Millisecond

func (g *Gateway) serveHealth(w http.ResponseWriter, r *http.Request, server Server) bool {
	if r.URL.Path != livePath && r.URL.Path != ReadyPath {
		return false
	}
	status, text := http.StatusOK, "ok"
	if r.URL.Path == ReadyPath {
		if err := g.ready(server); err != nil {
			refused := refusal.From(err)
			status, text = refused.Status, refused.Message
			w.Header().Set(ReasonHeader, string(refused.Reason))
		}
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write([]byte(text + "\n"))
	return true
}

func (g *Gateway) ready(server Server) error {
	if server.ShuttingDown() {
		return refusal.Because(refusal.Busy, "This gateway is shutting down.")
	}
	g.readiness.Lock()
	defer g.readiness.Unlock()
	if time.Since(g.readiness.checked) > readinessFresh {
		g.readiness.err = g.SignIn.Ready(context.Background())
		g.readiness.checked = time.Now()
	}
	return g.readiness.err
}
