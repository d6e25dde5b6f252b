package caddymodule

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"example.com/postern/internal/backend"
)

// The proxies after one postern handler may lead to other servers than the backend's: a wiki, the
// web client's files, a test system. This file tells them apart for guard.go, by the
// rules in owner.go.

var errFallbackCrosses = errors.New("a proxy in handle_response leads to another backend than the one that has checked the user, so it is not called; " +
	"if the two are one backend, list all its addresses in backend_servers")

// homeOf returns the destinations that have a session, and whether its address has gone from the routes.
func (s *siteRoute) homeOf(session *backend.Affinity) (home destinations, moved bool) {
	issuer := cmp.Or(session.Issuer, session.Upstream)
	if home = s.servers.where(func(d destination) bool { return !d.isListed() && d.is(issuer) }); len(home) > 0 {
		return home, false
	}
	if s.owner.hasPlace(session.Route, session.Place) {
		return s.servers.inPlace(session.Place), true
	}
	if s.servers.lists(issuer) {
		return s.servers.where(func(d destination) bool { return !d.isListed() && s.servers.lists(d.address) }), true
	}
	return nil, false
}

// mayCarryCredential reports whether a request, on its way to a proxy's pool, may keep the backend's credential.
func (s *siteRoute) mayCarryCredential(r *http.Request, proxy *reverseproxy.Handler, pool reverseproxy.UpstreamPool) bool {
	delivery := backend.DeliveryOf(r)
	session := delivery.Affinity
	issuer := cmp.Or(session.Issuer, session.Upstream)
	if slices.ContainsFunc(pool, func(upstream *reverseproxy.Upstream) bool { return addressFor(r, upstream) == issuer }) {
		return true
	}
	home, moved := s.homeOf(session)
	return slices.ContainsFunc(pool, func(upstream *reverseproxy.Upstream) bool {
		address := addressFor(r, upstream)
		to, listed := s.servers.find(proxy, address), s.servers.lists(address)
		same := s.servers.where(func(d destination) bool { return d.is(address) || d == to && d.address == byLookup })
		switch {
		case issuer == "":
			return listed || s.indexOf(proxy) >= 0 && (s.mayBeHome(r, to, same) || s.answersAsBackend(r, to))
		case canonicalAddress(address) == canonicalAddress(issuer), listed && s.servers.lists(issuer):
			return true
		}
		return slices.ContainsFunc(home, func(at destination) bool {
			inPool := slices.ContainsFunc(same, func(d destination) bool { return d.proxy == at.proxy && d.branch == at.branch })
			switch {
			case inPool && (!moved || s.takesOver(at, session)):
				return true
			case s.hasList():
				return listed && (s.isStandbyOf(at, proxy) && !s.belongsToAnotherBranch(address, at.branch) ||
					to.proxy != nil && to.branch == at.branch && !s.servesAnotherBranch(address, at.branch))
			}
			hasPart := slices.ContainsFunc(same, func(d destination) bool { return d.branch == at.branch && d.hasPartOfAPI(delivery) })
			return hasPart && at.role != forOthers || at.branch == to.branch && s.answersAsBackend(r, to)
		})
	})
}

// takesOver tells the backend's new address from the other servers in its place, such as a test
// system for another shortname.
func (s *siteRoute) takesOver(at destination, session *backend.Affinity) bool {
	way := s.proxies[s.indexOf(at.proxy)]
	return at.role == forOthers || slices.ContainsFunc(s.owner.recordPaths(session.Installation), func(path string) bool { return s.takes(way, path) })
}

// hasPartOfAPI reports whether the paths that lead to a server show it to be the backend's, as far
// as this request goes. An opened path may be any application's.
func (d destination) hasPartOfAPI(request *backend.Delivery) bool {
	return d.role == forAPI && (d.share == allRecords || d.share != sharedPaths && !request.Opened)
}

func (s *siteRoute) hasList() bool { return len(s.owner.BackendServers) > 0 }

// isStandbyOf reports whether a proxy may answer in the place of a destination's.
func (s *siteRoute) isStandbyOf(at destination, proxy *reverseproxy.Handler) bool {
	return slices.ContainsFunc(s.fallbacksOf(s.proxies[s.indexOf(at.proxy)]), func(inner step) bool { return inner.backendProxy() == proxy })
}

// servesAnotherBranch reports whether the routes show an address to be another backend than a branch's.
func (s *siteRoute) servesAnotherBranch(address, branch string) bool {
	return slices.ContainsFunc(s.servers.at(address), func(d destination) bool { return !d.isListed() && d.role != forOthers && d.branch != branch })
}

// belongsToAnotherBranch is [siteRoute.servesAnotherBranch] for a standby, which the routes give no branch.
// If it is listed, it belongs with the other listed addresses.
func (s *siteRoute) belongsToAnotherBranch(address, branch string) bool {
	return s.servesAnotherBranch(address, branch) || s.servers.lists(address) &&
		slices.ContainsFunc(s.servers, func(d destination) bool { return d.isListed() && s.servesAnotherBranch(d.address, branch) })
}

func (s *siteRoute) isBackendsAddress(address string) bool {
	return slices.ContainsFunc(s.servers.at(address), func(d destination) bool { return d.role != forOthers })
}

// leadsToBackend reports whether a proxy has an address of the backend, or looks its own up as the backend's proxy does.
func (s *siteRoute) leadsToBackend(r *http.Request, proxy *reverseproxy.Handler, pool reverseproxy.UpstreamPool) bool {
	return slices.ContainsFunc(pool, func(upstream *reverseproxy.Upstream) bool { return s.isBackendsAddress(addressFor(r, upstream)) }) ||
		slices.ContainsFunc(s.proxies, func(way proxyRoute) bool {
			return way.role != forOthers && overlap(destinationsOf(way.proxy), destinationsOf(proxy))
		})
}

// mayBeHome judges a login, and a request in a session that names no server, as the first release's
// do. The less the matchers show, the more the request's own path must show that it is for the backend.
func (s *siteRoute) mayBeHome(r *http.Request, to destination, same destinations) bool {
	delivery, api := backend.DeliveryOf(r), s.servers.where(func(d destination) bool { return d.role == forAPI })
	hasAPI := slices.ContainsFunc(append(same, to), func(d destination) bool {
		return d.hasPartOfAPI(delivery) && (d.share >= someRecords || !s.hasList())
	})
	switch {
	case originOf(r).own || len(s.proxies) == 1:
		return true
	case delivery.Opened:
		return hasAPI && !slices.ContainsFunc(api, func(d destination) bool { return d.branch != to.branch })
	}
	return hasAPI || len(api) == 0 || to.role == forTheRest && delivery.Guarded
}

// onlyResemblesAPI reports whether a proxy has paths of the API, such as the one for logins, and
// yet may lead to another application: it has opened paths too, or backend_servers leaves it out.
func (s *siteRoute) onlyResemblesAPI(way proxyRoute) bool {
	if way.role != forAPI || way.share >= someRecords {
		return false
	}
	hasOtherUse := slices.ContainsFunc(s.servers, func(d destination) bool {
		return s.leadsTo(way, d.address) && (d.isListed() || d.role != forAPI || d.share >= someRecords)
	})
	return !hasOtherUse && (way.share == sharedPaths || s.hasList()) &&
		slices.ContainsFunc(s.proxies, func(other proxyRoute) bool { return other.branch == way.branch && other.share >= someRecords })
}

// routesToAnotherBackend reports whether a request that may not keep its credential is on its way to
// another backend.
func (s *siteRoute) routesToAnotherBackend(r *http.Request, proxy *reverseproxy.Handler, pool reverseproxy.UpstreamPool) bool {
	delivery := backend.DeliveryOf(r)
	home, _ := s.homeOf(delivery.Affinity)
	return slices.ContainsFunc(pool, func(upstream *reverseproxy.Upstream) bool {
		address := addressFor(r, upstream)
		to := s.servers.find(proxy, address)
		if to.address != byClient && slices.ContainsFunc(home, func(at destination) bool { return at.branch == to.branch }) {
			return false
		}
		// Outside the records, a server with an account may be a wiki, unless it has logins of its own.
		return delivery.Guarded || len(authorizationFrom(proxy, r)) > 0 &&
			slices.ContainsFunc(s.proxies, func(way proxyRoute) bool { return s.leadsTo(way, address) && s.takesLogins(way) })
	})
}

// fallsBackToAnotherBackend is [siteRoute.routesToAnotherBackend] for a proxy in a fallback. That is in no
// branch, and often leads to an error page, so it takes a known address and a request for data.
func (s *siteRoute) fallsBackToAnotherBackend(r *http.Request, proxy *reverseproxy.Handler, pool reverseproxy.UpstreamPool) bool {
	delivery := backend.DeliveryOf(r)
	home, _ := s.homeOf(delivery.Affinity)
	return (delivery.Guarded || len(authorizationFrom(proxy, r)) > 0) && s.mayFetchData(r) && slices.ContainsFunc(pool, func(upstream *reverseproxy.Upstream) bool {
		address := addressFor(r, upstream)
		return s.servesAnotherHandler(address) || slices.ContainsFunc(home, func(at destination) bool { return s.belongsToAnotherBranch(address, at.branch) })
	})
}

// servesAnotherHandler reports whether an address is that of a backend which only other postern blocks guard.
func (s *siteRoute) servesAnotherHandler(address string) bool {
	return !s.isBackendsAddress(address) && slices.ContainsFunc(s.owner.app.handlers, func(other *Handler) bool {
		return !slices.ContainsFunc(other.upstreams, s.isBackendsAddress) &&
			slices.ContainsFunc(other.routes, func(route *siteRoute) bool { return route != s && route.isBackendsAddress(address) })
	})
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

// indexOf returns -1 for a proxy in a fallback.
func (s *siteRoute) indexOf(proxy *reverseproxy.Handler) int {
	return slices.IndexFunc(s.proxies, func(way proxyRoute) bool { return way.proxy == proxy })
}
