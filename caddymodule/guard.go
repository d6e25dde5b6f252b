package caddymodule

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"sync"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"go.uber.org/zap"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// One rule holds for every proxy that a request can reach once it has come to postern:
//
//	A proxy may ask for records only while the gateway holds the request, so that the reply passes
//	the rules, and only for a caller whom the gateway or that same backend has checked. A credential
//	goes to its own backend's servers alone, and only their yes to it, as it was sent, signs a user in.
//
// Caddy has too many ways to a proxy to follow each. So every proxy of the server gets a [selector],
// which goes by the state of the request, and not by the way that it came.

// A selector stands in for a proxy's lb_policy. The proxy asks it before each attempt, and shows it
// the request that is about to go out, with all changes but those of header_up.
type selector struct {
	policy      reverseproxy.Selector
	proxy       *reverseproxy.Handler
	forwardAuth bool
	logged      *sync.Once // that the rule has kept something from the proxy
}

// answeredVar holds the [siteRoute] of a request that the gateway has answered. An `intercept` before
// postern may yet hand it to a proxy, and so may handle_errors, if such a handler fails.
const answeredVar = "postern.answered"

// Select implements [reverseproxy.Selector].
func (s selector) Select(pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter) *reverseproxy.Upstream {
	if delivery := backend.DeliveryOf(r); delivery != nil {
		delete(r.Header, credentialMark)
		return s.selectForGateway(delivery, pool, r, w)
	}
	dropMarkedCredential(r.Header)
	if s.forwardAuth {
		caddyhttp.SetVar(r.Context(), passedVar(s.proxy), true)
	}
	if route, answered := caddyhttp.GetVar(r.Context(), answeredVar).(*siteRoute); answered {
		return s.selectAfterAnswer(route, pool, r, w)
	}
	return s.policy.Select(pool, r, w) // the request has not come to postern
}

// selectForGateway is for a request that the gateway holds: a client's that it has let through, or its own.
func (s selector) selectForGateway(delivery *backend.Delivery, pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter) *reverseproxy.Upstream {
	origin := originOf(r)
	if s.forwardAuth {
		delivery.BeginAside()
		origin.restoreCredentials(r)
		return s.policy.Select(pool, r, w)
	}
	stay := delivery.BeginAttempt()
	delivery.FellBack = s.isInner(r)
	foreign := s.isForeign(r, pool)
	if foreign {
		s.withholdCredential(r)
		s.stopAtAnotherBackend(r, pool)
	}
	if origin.login != nil {
		origin.login.beforeAttempt(r, s, foreign)
	}
	return s.keepSession(pool, r, w, stay, foreign)
}

// isInner reports whether a request has come to the proxy through a fallback.
func (s selector) isInner(r *http.Request) bool {
	route := originOf(r).route
	return route != nil && route.indexOf(s.proxy) < 0
}

// isForeign reports whether the proxy leads to another server than those of the request's backend.
// Under `users passthrough` a request has no backend of its own, and no server is foreign.
func (s selector) isForeign(r *http.Request, pool reverseproxy.UpstreamPool) bool {
	route := originOf(r).route
	return backend.DeliveryOf(r).Affinity != nil && route != nil && route.needsOrigin && len(route.proxies) > 0 &&
		!route.mayCarryCredential(r, s.proxy, pool)
}

func (s selector) withholdCredential(r *http.Request) {
	handler, affinity := originOf(r).route.owner, backend.DeliveryOf(r).Affinity
	handler.gateway.Dialect.InjectCredential(r.Header, "")
	if s.isInner(r) {
		// If the backend has turned the credential down itself, that stands.
		affinity.Diverted = upstreamStatus(r) != http.StatusUnauthorized
	}
	if issuer := cmp.Or(affinity.Issuer, affinity.Upstream); issuer != "" {
		s.logged.Do(func() {
			handler.app.logger.Info("a reverse_proxy after postern leads to another server than the one that has the session, so it is "+
				"sent no credential; if it belongs to the same backend, list it in backend_servers, along with that one",
				zap.Strings("upstreams", destinationsOf(s.proxy)), zap.String("session_at", issuer))
		})
	}
}

// stopAtAnotherBackend ends a client's request to a backend that has never checked its user. Withholding
// the credential is not enough, since that backend may know the gateway by an account, a key or a certificate.
func (s selector) stopAtAnotherBackend(r *http.Request, pool reverseproxy.UpstreamPool) {
	origin, delivery := originOf(r), backend.DeliveryOf(r)
	switch inner := s.isInner(r); {
	case origin.own || !delivery.Affinity.IssuerCheckedUser:
	case inner && origin.route.fallsBackToAnotherBackend(r, pool):
		delivery.Stop(backend.Unavailable(errFallbackCrosses)) // the session is good where the client sent it
	case !inner && origin.route.crossesBackends(r, s.proxy, pool):
		delivery.Affinity.WrongBackend = true
		delivery.Stop(refusal.Because(refusal.SessionEnded, "The session is not for the server that this request goes to. Please sign in there."))
	}
}

// selectAfterAnswer lets a proxy fetch an error page, but no records: the request may have been
// refused, and no rule will see the reply. A proxy that plainly leads to the backend is not called.
// Any other may do so all the same, so it gets neither credentials nor a request for the API.
func (s selector) selectAfterAnswer(route *siteRoute, pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter) *reverseproxy.Upstream {
	route.owner.gateway.Dialect.InjectCredential(r.Header, "")
	r.Header.Del("X-Forwarded-User") // a backend may take these for the gateway's word
	r.Header.Del("X-Forwarded-Groups")
	if route.owner.asksForAPI(r) {
		r.Method, r.URL, r.Body, r.ContentLength = http.MethodGet, &url.URL{Path: "/"}, nil, 0
		r.Header.Del("Content-Length")
	}
	for _, name := range []string{"Content-Length", "Content-Encoding", "Content-Type"} {
		w.Header().Del(name) // they describe the gateway's reply, and Caddy would leave them on this one
	}
	isBackend := func(upstream *reverseproxy.Upstream) bool { return route.isBackendsAddress(addressFor(r, upstream)) }
	if len(authorizationFrom(s.proxy, r)) == 0 && !slices.ContainsFunc(pool, isBackend) {
		return s.policy.Select(pool, r, w)
	}
	s.logged.Do(func() {
		route.owner.app.logger.Warn("a reverse_proxy in handle_errors, or in an `intercept` before postern, leads to the backend or sets Authorization. " +
			"No rules would apply to its reply, so it is not called; name a standby as a further upstream with `lb_policy first`")
	})
	return nil
}

// asksForAPI reports whether a backend could take a request, as it now is, for one to its API.
func (h *Handler) asksForAPI(r *http.Request) bool {
	call, err := h.gateway.Dialect.Classify(r)
	return err != nil || call.Target().Guarded || call.Target().Access != dialect.Unknown && call.Target().Path != "/"
}
