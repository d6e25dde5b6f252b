package caddymodule

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/console/login"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/gateway"
)

// server is Caddy as a [gateway.Server].
type server struct {
	r     *http.Request
	next  caddyhttp.Handler
	route *siteRoute
}

func (h *Handler) serve(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) {
	h.app.routesFound.Do(h.app.findRoutes)
	login.DropCookies(r.Header)
	route := h.routeOf(r)
	defer replacerOf(r).Set(answeredKey, route)
	if route.forwardAuth && h.bringsLogin(r) && !route.passesForwardAuth(w, r) {
		return
	}
	if route.stripsPath || route.setsBasePath {
		r = dialect.WithPrefix(r, route.prefixOf(r))
	}
	h.gateway.Serve(w, r, server{r, next, route})
}

func (s server) ClientIP() string {
	address, _ := caddyhttp.GetVar(s.r.Context(), caddyhttp.ClientIPVarKey).(string)
	return address
}

func (s server) Secure() bool {
	if s.r.TLS != nil {
		return true
	}
	// Only the last value is the trusted proxy's own.
	protos := strings.Join(s.r.Header["X-Forwarded-Proto"], ",")
	last := strings.TrimSpace(protos[strings.LastIndexByte(protos, ',')+1:])
	return s.fromTrustedProxy() && strings.EqualFold(last, "https")
}

func (s server) fromTrustedProxy() bool {
	trusted, _ := caddyhttp.GetVar(s.r.Context(), caddyhttp.TrustedProxyVarKey).(bool)
	return trusted
}

func (s server) ShuttingDown() bool {
	stopping, _ := replacerOf(s.r).Get("http.shutting_down")
	return stopping == true
}

func (s server) SkipAccessLog() { caddyhttp.SetVar(s.r.Context(), caddyhttp.LogSkipVar, true) }

func (s server) TriesOnce() bool { return !s.route.triesAgain }

func (s server) MayReplace(status int, header http.Header) bool {
	return slices.ContainsFunc(s.route.interceptions, func(each caddyhttp.ResponseHandler) bool {
		return each.Match == nil || each.Match.Match(status, header)
	})
}

func (s server) Forward(w http.ResponseWriter, r *http.Request) error {
	s.restoreHeaders(r.Header)
	if s.route.templates {
		s.route.owner.markCredential(r.Header)
	}
	if s.route.needsOrigin {
		from := origin{route: s.route, client: s.r}
		if s.route.hasBase(s.r) {
			from.belowBase = r.URL.Path
		}
		r = withOrigin(r, from.noting(r))
	}
	err := s.next.ServeHTTP(w, r)
	if err == nil {
		return nil
	}
	// An error that is not the backend's, such as file_server's 404, is answered as Caddy answers it.
	failure, ok := errors.AsType[caddyhttp.HandlerError](err)
	const clientLeft = 499
	notTried := len(s.route.after) > 0 && !backend.DeliveryOf(r).Attempted()
	if !ok || failure.StatusCode < http.StatusBadRequest || failure.StatusCode >= clientLeft && !notTried {
		return err
	}
	page := s.ErrorPage(err)
	if page == nil {
		page = &dialect.Reply{Status: failure.StatusCode}
	}
	maps.Copy(w.Header(), page.Header)
	w.WriteHeader(page.Status)
	_, err = w.Write(page.Body)
	return err
}

// publicAddress has the headers in which a proxy in front says where the client finds the site.
var publicAddress = []string{"X-Forwarded-Host", "X-Forwarded-Port", "X-Forwarded-Prefix"}

// restoreHeaders puts back the headers that the gateway has withheld, and that are not the client's work.
func (s server) restoreHeaders(out http.Header) {
	restore := func(name string) {
		if values := s.r.Header[name]; values != nil && out[name] == nil {
			out[name] = values
		}
	}
	for _, name := range s.route.ownHeaders {
		restore(name)
	}
	for _, checked := range s.route.checkedHeaders {
		if caddyhttp.GetVar(s.r.Context(), checked.passedVar) != nil {
			for _, name := range checked.names {
				restore(name)
			}
		}
	}
	for _, name := range publicAddress {
		if s.r.Header[name] != nil && s.fromTrustedProxy() {
			restore(name)
		}
	}
}

// ErrorPage runs handle_errors. The error is not handed back to Caddy for that, since Caddy would
// log the request's URL and headers with it.
func (s server) ErrorPage(cause error) *dialect.Reply {
	failure, ok := errors.AsType[caddyhttp.HandlerError](cause)
	config := s.route.server.Errors
	if !ok || config == nil {
		return nil
	}
	routes := slices.DeleteFunc(slices.Clone(config.Routes), s.route.hasProxy).Compile(nothing)
	r := config.WithError(withURL(s.r, *originalURL(s.r)), failure)
	page, err := backend.Collect(new(backend.Delivery), routes.ServeHTTP, r)
	if err != nil || len(page.Body) == 0 && page.Status == failure.StatusCode {
		return nil // no route was meant for this error
	}
	return page
}

// hasProxy marks an error route that is not run: it would send the request on with no rules.
func (s *siteRoute) hasProxy(route caddyhttp.Route) bool {
	return len(proxiesIn(s.server, outlineOf(s.server, caddyhttp.RouteList{route})...)) > 0
}

var _ gateway.Server = server{}
