package caddymodule

import (
	"cmp"
	"net/http"
	"net/url"
	"sync"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"go.uber.org/zap"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/refusal"
)

// One rule holds for every proxy that a request can reach once it has come to postern:
//
//	A proxy may ask for records only while the gateway holds the request, so that the reply passes
//	the rules, and only for a caller whom the gateway or that same backend has checked. A credential
//	goes to its own backend's servers alone, and only their yes to it, as it was sent, signs a user in.
//
// It has three exceptions:
//
//   - A forward_auth on the main route is shown the client's credentials. See [selector.isForwardAuth].
//   - Under `users passthrough` the credential is the client's own. It goes to every proxy that is in no
//     fallback, and an account in the Caddyfile there is only warned of. See [selector.guardPassthrough].
//   - LedgerSMB's login has no [loginCheck]. Its password is in the body of a POST, which is never
//     sent twice, so that no fallback's proxy sees or answers it.
//
// Caddy has too many ways to a proxy to follow each. So every proxy of the server gets a [selector],
// which goes by the state of the request, and not by the way that it came.

// A selector stands in for a proxy's lb_policy. The proxy asks it before each attempt, and shows it
// the request that is about to go out, with all changes but those of header_up.
type selector struct {
	policy   reverseproxy.Selector
	proxy    *reverseproxy.Handler
	asksOnly bool // see [asksOnly]
	logged   *notices
}

// notices say in the log, once each, what the rule has kept from a proxy.
type notices struct{ credential, path, call sync.Once }

// answeredKey holds the [siteRoute] of a request that the gateway has answered. An `intercept` before
// postern may yet hand it to a proxy, and so may handle_errors, if such a handler fails.
//
// It is in the replacer, which has a lock. Caddy's variables have none, and a dial that a proxy has
// begun may still be reading them when the gateway returns.
const answeredKey = "postern.answered"

// Select implements [reverseproxy.Selector].
func (s selector) Select(pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter) *reverseproxy.Upstream {
	if delivery := backend.DeliveryOf(r); delivery != nil {
		delete(r.Header, credentialMark)
		return s.selectForGateway(delivery, pool, r, w)
	}
	dropMarkedCredential(r.Header)
	if s.asksOnly {
		caddyhttp.SetVar(r.Context(), passedVar(s.proxy), true)
	}
	held, _ := replacerOf(r).Get(answeredKey)
	if route, answered := held.(*siteRoute); answered {
		return s.selectAfterAnswer(route, pool, r, w)
	}
	return s.policy.Select(pool, r, w) // the request has not come to postern
}

// selectForGateway is for a request that the gateway holds: a client's that it has let through, or its own.
func (s selector) selectForGateway(delivery *backend.Delivery, pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter) *reverseproxy.Upstream {
	origin := originOf(r)
	if s.isForwardAuth(origin.route, delivery) {
		delivery.BeginAside()
		origin.restoreCredentials(r)
		return s.policy.Select(pool, r, w)
	}
	delivery.FellBack = s.isFallback(origin.route)
	if delivery.FellBack && origin.login != nil && origin.login.isRejected(r) {
		return nil
	}
	stay := delivery.BeginAttempt()
	foreign := s.isForeign(r, pool)
	switch {
	case foreign:
		s.withholdCredential(r)
		s.stopIfAnotherBackend(r, pool)
	case delivery.FellBack && origin.route.owner.Users == usersPassthrough:
		s.guardPassthrough(r, pool)
	}
	if origin.login != nil {
		origin.login.beforeAttempt(r, s, foreign)
	}
	return s.keepSession(pool, r, w, stay, foreign)
}

// isForwardAuth reports whether the proxy is asked about a request that is on its way to another handler.
// If there is no route, as in a plugin's block, it is sent nobody's credentials.
func (s selector) isForwardAuth(route *siteRoute, delivery *backend.Delivery) bool {
	return s.asksOnly && (route == nil || route.hasForwardAuth(s.proxy) && !delivery.Attempted())
}

// isFallback reports whether the proxy is none of those that the route leads to. So it is in a
// fallback, or a request has fallen through one to it, or it is a forward_auth out of its place.
func (s selector) isFallback(route *siteRoute) bool {
	return route != nil && route.indexOf(s.proxy) < 0
}

// isForeign reports whether the proxy leads to another server than those of the request's backend.
// Under `users passthrough` a request has no affinity, and no server is foreign.
func (s selector) isForeign(r *http.Request, pool reverseproxy.UpstreamPool) bool {
	route := originOf(r).route
	if route == nil || backend.DeliveryOf(r).Affinity == nil {
		return false
	}
	hasOtherServers := route.needsOrigin && len(route.proxies) > 0
	return s.asksOnly || hasOtherServers && !route.mayCarryCredential(r, s.proxy, pool)
}

// guardPassthrough is for a fallback under `users passthrough`. Only the server that answers checks
// the caller, so it must get the caller's credentials, if it is asked for data. No other needs them.
func (s selector) guardPassthrough(r *http.Request, pool reverseproxy.UpstreamPool) {
	origin := originOf(r)
	route := origin.route
	sent, own := authorizationFrom(s.proxy, r), origin.passedThrough
	if len(sent) > 0 && (len(sent) != len(own) || !route.owner.keepsCredentials(sent, own)) && route.mayFetchData(r) {
		backend.DeliveryOf(r).Stop(backend.Unavailable(errAccountOnStandby))
	}
	mayBeStandby := !route.hasList() && route.asksForData(r)
	if s.asksOnly || !mayBeStandby && !route.leadsToBackend(r, s.proxy, pool) {
		route.owner.gateway.Dialect.InjectCredential(r.Header, "")
	}
}

func (s selector) withholdCredential(r *http.Request) {
	handler, affinity := originOf(r).route.owner, backend.DeliveryOf(r).Affinity
	handler.gateway.Dialect.InjectCredential(r.Header, "")
	if backend.DeliveryOf(r).FellBack {
		// If the backend has turned the credential down itself, that stands.
		affinity.Diverted = upstreamStatus(r) != http.StatusUnauthorized
	}
	if issuer := cmp.Or(affinity.Issuer, affinity.Upstream); issuer != "" {
		s.logged.credential.Do(func() {
			handler.app.logger.Info("a reverse_proxy after postern leads to another server than the one that has the session, so it is "+
				"sent no credential; if it belongs to the same backend, list it in backend_servers, along with that one",
				zap.Strings("upstreams", destinationsOf(s.proxy)), zap.String("session_at", issuer))
		})
	}
}

// stopIfAnotherBackend ends a request to a backend that has never checked its user. Withholding
// the credential is not enough, since that backend may know the gateway by an account, a key or a certificate.
func (s selector) stopIfAnotherBackend(r *http.Request, pool reverseproxy.UpstreamPool) {
	origin, delivery := originOf(r), backend.DeliveryOf(r)
	onIssuersWord := !origin.own && delivery.Affinity.IssuerCheckedUser
	switch {
	case delivery.FellBack && (onIssuersWord || origin.login != nil) && origin.route.fallsBackToAnotherBackend(r, s.proxy, pool):
		delivery.Stop(backend.Unavailable(errFallbackCrosses)) // the session is good where the client sent it
	case !delivery.FellBack && onIssuersWord && origin.route.routesToAnotherBackend(r, s.proxy, pool):
		delivery.Affinity.WrongBackend = true
		delivery.Stop(refusal.Because(refusal.SessionEnded, "The session is not for the server that this request goes to. Please sign in there."))
	}
}

// selectAfterAnswer lets a proxy fetch an error page, but no records: the request may have been
// refused, and no rule will see the reply. A proxy that plainly leads to the backend is not called.
// Any other may do so all the same, so it gets neither credentials nor a request for data.
func (s selector) selectAfterAnswer(route *siteRoute, pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter) *reverseproxy.Upstream {
	route.owner.gateway.Dialect.InjectCredential(r.Header, "")
	r.Header.Del("X-Forwarded-User") // a backend may take these for the gateway's word
	r.Header.Del("X-Forwarded-Groups")
	forData := route.asksForData(r)
	r.Method, r.Body, r.ContentLength = http.MethodGet, nil, 0 // the gateway has read the body
	r.Header.Del("Content-Length")
	if forData || route.asksForData(r) { // a path may be the API's for one method alone
		r.URL = &url.URL{Path: "/"}
		s.logged.path.Do(func() {
			route.owner.app.logger.Info("a reverse_proxy in handle_errors, or in an `intercept` before postern, is asked for / in place of a path of the API or of allow_paths; "+
				"to get another page, write `rewrite * /sorry.html` before it", zap.Strings("upstreams", destinationsOf(s.proxy)))
		})
	}
	for _, name := range []string{"Content-Length", "Content-Encoding", "Content-Type"} {
		w.Header().Del(name) // they describe the gateway's reply, and Caddy would leave them on this one
	}
	if len(authorizationFrom(s.proxy, r)) == 0 && !route.leadsToBackend(r, s.proxy, pool) {
		return s.policy.Select(pool, r, w)
	}
	s.logged.call.Do(func() {
		route.owner.app.logger.Warn("a reverse_proxy in handle_errors, or in an `intercept` before postern, leads to the backend or sets Authorization. " +
			"No rules would apply to its reply, so it is not called; name a standby as a further upstream with `lb_policy first`")
	})
	return nil
}
