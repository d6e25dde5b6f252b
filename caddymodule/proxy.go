package caddymodule

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"example.com/postern/internal/backend"
)

// This file fits Caddy's proxies to the gateway, and keeps a session at its upstream. Requests that
// do not pass postern may be using a proxy already, so its settings are replaced whole, and not edited.

// addSelectors holds every proxy of a server to the rule in guard.go.
func addSelectors(server *caddyhttp.Server, all outline) {
	for _, proxy := range proxiesIn(server, slices.Concat(all, errorOutline(server))...) {
		if _, added := proxy.LoadBalancing.SelectionPolicy.(selector); !added { // a named route may come up twice
			balancing := *proxy.LoadBalancing
			balancing.SelectionPolicy = selector{balancing.SelectionPolicy, proxy, asksOnly(server, proxy, nil), new(notices)}
			proxy.LoadBalancing = &balancing
		}
	}
}

// keepHost undoes a default of reverse_proxy: for an HTTPS upstream it replaces Host, which breaks
// every link that the backend makes. The proxy gets `header_up Host {hostport}`, unless the admin
// has set Host there.
func keepHost(server *caddyhttp.Server, proxy *reverseproxy.Handler) {
	if transport, ok := proxy.Transport.(reverseproxy.RequestHeaderOpsTransport); !ok || transport.RequestHeaderOps() == nil || asksOnly(server, proxy, nil) {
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

// keepSession picks the upstream that has a request's session, or else leaves the choice to the
// policy. Stay is what [backend.Delivery.BeginAttempt] has said.
func (s selector) keepSession(pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter, stay, foreign bool) *reverseproxy.Upstream {
	origin, affinity := originOf(r), backend.DeliveryOf(r).Affinity
	shown := cmp.Or(origin.client, r) // policies go by the client's cookies, headers and URL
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
