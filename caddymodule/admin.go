package caddymodule

import (
	"context"
	"crypto/tls"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"golang.org/x/sync/errgroup"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/audit"
	"example.com/postern/reconnect"
)

func init() { caddy.RegisterModule(adminRoutes{}) }

// adminRoutes adds /postern/ to Caddy's admin API.
type adminRoutes struct{}

func (adminRoutes) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "admin.api.postern", New: func() caddy.Module { return new(adminRoutes) }}
}

func (adminRoutes) Routes() []caddy.AdminRoute {
	serve := caddy.AdminHandlerFunc(func(w http.ResponseWriter, r *http.Request) error {
		app := activeApp()
		if app == nil || app.state == nil {
			return caddy.APIError{HTTPStatus: http.StatusNotFound, Err: errors.New("no site of the running configuration has postern sign callers in")}
		}
		admin.API{Sessions: app.state.sessions, Accounts: app.state.accounts, LogOut: app.logOut}.ServeHTTP(w, r)
		return nil
	})
	return []caddy.AdminRoute{{Pattern: admin.SessionsPath, Handler: serve}, {Pattern: admin.UsersPath, Handler: serve}}
}

func activeApp() *App {
	app, _ := caddy.ActiveContext().AppIfConfigured("postern")
	active, _ := app.(*App)
	return active
}

// logOut records that sessions were revoked, and ends their backend sessions where it can.
func (a *App) logOut(sessions []reconnect.Session) []bool {
	const atOnce, patience = 8, 10 * time.Second
	done, deadline := make([]bool, len(sessions)), time.Now().Add(patience)
	var errands errgroup.Group
	errands.SetLimit(atOnce)
	for i := range sessions {
		s := &sessions[i]
		a.observer.observe(&audit.Entry{
			Event: audit.Revoke, Verdict: audit.Allowed,
			User: s.Identity.Name, Session: s.ID, Site: s.Site, Installation: s.Installation,
		})
		errands.Go(func() error {
			done[i] = s.Ticket != "" && time.Now().Before(deadline) && a.sendErrand(s)
			return nil
		})
	}
	_ = errands.Wait() // none fails
	return done
}

// A logOutErrand travels through a site's routes as a request, since only a request finds
// the handler that comes after ours. It is in the context, where no client can put it.
type logOutErrand struct {
	session     *reconnect.Session
	found, done bool
}

type logOutKey struct{}

const errandAddress = "127.0.0.1:0"

func errandOf(r *http.Request) *logOutErrand {
	if r.RemoteAddr != errandAddress {
		return nil // which spares clients' requests the search of their context
	}
	errand, _ := r.Context().Value(logOutKey{}).(*logOutErrand)
	return errand
}

func (e *logOutErrand) run(h *Handler, r *http.Request, next caddyhttp.Handler) {
	s := server{r, next}
	s.SkipAccessLog()
	e.found, e.done = true, h.gateway.LogOut(r, s, e.session)
}

func (a *App) sendErrand(session *reconnect.Session) bool {
	errand := &logOutErrand{session: session}
	var tried []*caddyhttp.Server
	for _, h := range a.handlers {
		elsewhere := h.gateway.Listener != session.Listener && a.listensOn(session.Listener)
		if errand.found || elsewhere || slices.Contains(tried, h.server) {
			continue
		}
		tried = append(tried, h.server)
		r := &http.Request{
			Method: http.MethodGet, URL: &url.URL{Path: session.Prefix}, Host: session.Site, Header: http.Header{}, Body: http.NoBody,
			Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1, RemoteAddr: errandAddress,
			TLS: &tls.ConnectionState{ServerName: session.Site, HandshakeComplete: true},
		}
		h.server.ServeHTTP(httptest.NewRecorder(), r.WithContext(context.WithValue(context.Background(), logOutKey{}, errand)))
	}
	return errand.done
}

var _ caddy.AdminRouter = adminRoutes{}
