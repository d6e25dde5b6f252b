package caddymodule

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"example.com/postern/internal/backend"
)

// The proxies after one postern handler may lead to other servers than the backend's: a wiki, the
// web client's files, a test system. This file holds them to the rules in owner.go.

// homeOf returns the destinations that have a session, and whether its address has gone from the routes.
func (s *siteRoute) homeOf(session *backend.Affinity) (home destinations, moved bool) {
	if home = s.servers.at(cmp.Or(session.Issuer, session.Upstream)); len(home) > 0 || !s.owner.hasPlace(session.Route, session.Place) {
		return home, false
	}
	return s.servers.where(func(d destination) bool { return d.place == session.Place }), true
}

// mayCarryCredential reports whether a request, on its way to a proxy's pool, may keep the backend's credential.
func (s *siteRoute) mayCarryCredential(r *http.Request, proxy *reverseproxy.Handler, pool reverseproxy.UpstreamPool) bool {
	session := backend.DeliveryOf(r).Affinity
	issuer := cmp.Or(session.Issuer, session.Upstream)
	if slices.ContainsFunc(pool, func(upstream *reverseproxy.Upstream) bool { return addressFor(r, upstream) == issuer }) {
		return true
	}
	home, _ := s.homeOf(session)
	return slices.ContainsFunc(pool, func(upstream *reverseproxy.Upstream) bool {
		address := addressFor(r, upstream)
		to := s.servers.find(proxy, address)
		same := s.servers.where(func(d destination) bool { return d.is(address) || d == to && d.address == byLookup })
		switch {
		case slices.ContainsFunc(same, destination.isListed):
			return true
		case issuer == "":
			return s.indexOf(proxy) >= 0 && (s.mayBeHome(r, to, same) || s.answersAsBackend(r, to))
		}
		return canonicalAddress(address) == canonicalAddress(issuer) || slices.ContainsFunc(home, func(at destination) bool {
			return slices.ContainsFunc(same, at.sharesSessionsWith) || at.branch == to.branch && s.answersAsBackend(r, to)
		})
	})
}

// sharesSessionsWith holds within one pool, and for the parts of the API in one branch.
func (d destination) sharesSessionsWith(other destination) bool {
	return d.branch == other.branch && (d.proxy == other.proxy || d.role != forOthers && other.role == forAPI)
}

// mayBeHome judges a login, and a request in a session that names no server, as the first release's
// do. The less the matchers show, the more the request's own path must show that it is for the backend.
func (s *siteRoute) mayBeHome(r *http.Request, to destination, same destinations) bool {
	delivery, api := backend.DeliveryOf(r), s.servers.where(func(d destination) bool { return d.role == forAPI })
	hasAPI := to.role == forAPI || slices.ContainsFunc(same, func(d destination) bool { return d.role == forAPI })
	switch {
	case originOf(r).own || len(s.proxies) == 1:
		return true
	case delivery.Opened:
		return hasAPI && !slices.ContainsFunc(api, func(d destination) bool { return d.branch != to.branch })
	}
	return hasAPI || len(api) == 0 || to.role == forTheRest && delivery.Guarded
}

// hasOneServerPool reports whether every request goes to the same upstreams, in the one place that has no name.
func (s *siteRoute) hasOneServerPool() bool {
	if len(s.proxies) != 1 {
		return len(s.proxies) == 0
	}
	proxy := s.proxies[0].proxy
	return len(proxy.HandleResponse) == 0 && !strings.Contains(strings.Join(destinationsOf(proxy), ""), "{") &&
		!slices.ContainsFunc(s.servers, func(d destination) bool { return d.place != "" || !d.isSpeltOut() })
}

func (s *siteRoute) leadsTo(way proxyRoute, address string) bool {
	return slices.ContainsFunc(s.servers, func(d destination) bool { return d.proxy == way.proxy && d.is(address) })
}

// indexOf returns -1 for a proxy in a handle_response.
func (s *siteRoute) indexOf(proxy *reverseproxy.Handler) int {
	return slices.IndexFunc(s.proxies, func(way proxyRoute) bool { return way.proxy == proxy })
}
