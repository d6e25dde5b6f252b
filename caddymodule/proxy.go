package caddymodule

import (
	"cmp"
	"net/http"
	"slices"
	"sync"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"go.uber.org/zap"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/refusal"
)

// prepareProxies fits the proxies of a step that comes after postern, and those in its fallbacks.
// Requests that do not pass postern may be using them already, so their settings are replaced
// whole, and not edited.
func prepareProxies(server *caddyhttp.Server, holder step) {
	for _, proxy := range proxiesIn(server, holder) {
		addSelector(proxy)
		if !isForwardAuth(proxy) {
			keepHost(proxy)
		}
	}
}

func addSelector(proxy *reverseproxy.Handler) {
	if _, prepared := proxy.LoadBalancing.SelectionPolicy.(selector); prepared {
		return
	}
	balancing := *proxy.LoadBalancing
	balancing.SelectionPolicy = selector{balancing.SelectionPolicy, proxy, isForwardAuth(proxy), new(sync.Once)}
	proxy.LoadBalancing = &balancing
}

// keepHost undoes a default of reverse_proxy: for an HTTPS upstream it replaces Host, which breaks
// every link that the backend makes. The proxy gets `header_up Host {hostport}`, unless the admin
// has set Host there.
func keepHost(proxy *reverseproxy.Handler) {
	if transport, ok := proxy.Transport.(reverseproxy.RequestHeaderOpsTransport); !ok || transport.RequestHeaderOps() == nil {
		return
	}
	edits := *cmp.Or(proxy.Headers, &headers.Handler{})
	request := *cmp.Or(edits.Request, &headers.HeaderOps{})
	if request.Set.Get("Host") != "" {
		return
	}
	if request.Set = request.Set.Clone(); request.Set == nil {
		request.Set = http.Header{}
	}
	request.Set.Set("Host", "{http.request.hostport}")
	edits.Request = &request
	proxy.Headers = &edits
}

// A selector stands in for a proxy's lb_policy. The proxy asks it before each attempt, and shows
// it the request that is about to go out. That makes it the place to keep a session at its
// upstream, to keep its credential from other servers, and to stop a second attempt at a write.
type selector struct {
	policy      reverseproxy.Selector
	proxy       *reverseproxy.Handler
	forwardAuth bool
	logged      *sync.Once // that a credential was taken out
}

// isInner reports whether a request has come to the proxy through a fallback.
func (s selector) isInner(r *http.Request) bool { return originOf(r).route.indexOf(s.proxy) < 0 }

// Select implements [reverseproxy.Selector].
func (s selector) Select(pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter) *reverseproxy.Upstream {
	delivery := backend.DeliveryOf(r)
	if delivery == nil {
		if s.forwardAuth {
			caddyhttp.SetVar(r.Context(), passedVar(s.proxy), true)
		}
		if route, answered := caddyhttp.GetVar(r.Context(), answeredVar).(*siteRoute); answered {
			return s.selectAfterAnswer(route, pool, r, w)
		}
		return s.policy.Select(pool, r, w) // the gateway has not sent this request
	}
	origin := originOf(r)
	if s.forwardAuth {
		delivery.BeginAside()
		origin.restoreCredentials(r)
		return s.policy.Select(pool, r, w)
	}
	stay := delivery.BeginAttempt()
	shown := cmp.Or(origin.client, r) // policies go by the client's cookies, headers and URL
	affinity := delivery.Affinity
	foreign := affinity != nil && s.withholdCredential(r, pool)
	if origin.login != nil {
		origin.login.beforeAttempt(r, s, foreign)
	}
	if affinity == nil {
		return s.policy.Select(pool, shown, w)
	}
	home := slices.IndexFunc(pool, func(upstream *reverseproxy.Upstream) bool { return addressFor(r, upstream) == affinity.Upstream })
	away := home < 0 && affinity.Upstream != ""
	var chosen *reverseproxy.Upstream
	switch {
	case away && affinity.Strict && (len(pool) > 1 || foreign):
		return nil
	case foreign, away && !s.hasMoved(r):
		return s.policy.Select(pool, shown, w) // this proxy is for another service
	case home >= 0 && affinity.Strict:
		return pool[home]
	case home >= 0 && stay && pool[home].Healthy():
		chosen = s.selectOnly(pool[home:home+1], shown, w)
	default:
		chosen = s.policy.Select(pool, shown, w)
	}
	if chosen != nil {
		s.note(origin.route, affinity, addressFor(r, chosen), away)
	}
	return chosen
}

// hasMoved reports whether a request for records has come to the place whose address a reload has changed.
func (s selector) hasMoved(r *http.Request) bool {
	route, delivery := originOf(r).route, backend.DeliveryOf(r)
	if route == nil {
		return true // there is no other place
	}
	home, moved := route.homeOf(delivery.Affinity)
	return moved && delivery.Guarded && slices.ContainsFunc(home, func(d destination) bool { return d.proxy == s.proxy })
}

// note tells the session where its request goes.
func (s selector) note(route *siteRoute, affinity *backend.Affinity, address string, moved bool) {
	if route == nil {
		affinity.Place = ""
	} else if to := route.servers.find(s.proxy, address); to.proxy != nil && (to.role != forOthers || affinity.Upstream == "") {
		affinity.Place = to.place
	}
	affinity.Upstream = address
	if moved {
		affinity.Issuer = address
	}
}

// withholdCredential takes the backend's credential out of a request to another server than the
// backend's, and reports whether this is one. It stops a request to another backend.
func (s selector) withholdCredential(r *http.Request, pool reverseproxy.UpstreamPool) bool {
	route := originOf(r).route
	if route == nil || len(route.proxies) == 0 || !route.needsOrigin || route.mayCarryCredential(r, s.proxy, pool) {
		return false
	}
	route.owner.gateway.Dialect.InjectCredential(r.Header, "")
	affinity := backend.DeliveryOf(r).Affinity
	if s.isInner(r) {
		// If the backend has turned the credential down itself, that stands.
		affinity.Diverted = upstreamStatus(r) != http.StatusUnauthorized
	}
	if issuer := cmp.Or(affinity.Issuer, affinity.Upstream); issuer != "" {
		s.logged.Do(func() {
			route.owner.app.logger.Info("a reverse_proxy after postern leads to another server than the one that has the session, so it is "+
				"sent no credential; if it belongs to the same backend, list it in backend_servers, along with that one",
				zap.Strings("upstreams", destinationsOf(s.proxy)), zap.String("session_at", issuer))
		})
	}
	if affinity.IssuerCheckedUser && !originOf(r).own && !s.isInner(r) && route.crossesBackends(r, s.proxy, pool) {
		backend.DeliveryOf(r).Stop(refusal.Because(refusal.SessionEnded, "The session is not for the server that this request goes to. Please sign in there."))
	}
	return true
}

// selectOnly takes the pool's one upstream, unless that has all the requests it may have.
func (s selector) selectOnly(pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter) *reverseproxy.Upstream {
	if pool[0].Full() {
		return nil
	}
	// This policy has a cookie to set. Others are not asked, since they count their turns.
	if cookie, ok := s.policy.(*reverseproxy.CookieHashSelection); ok {
		cookie.Select(pool, r, w)
	}
	return pool[0]
}
