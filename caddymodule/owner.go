package caddymodule

import (
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"example.com/postern/reconnect"
)

// Whoever is sent a backend's credential can use it without the gateway, so three rules hold:
//
//  1. A session notes the address that gave its credential, and the place in the routes that led there.
//  2. Its home is wherever that address now stands, or, if it stands nowhere, whatever has that place.
//  3. The credential goes to its home, and to a server that only the path tells from its home, if
//     that server is given a part of the API or answers as the backend does. With backend_servers it
//     must be listed instead. Between listed addresses, the credential goes whatever tells them apart.
//
// This file applies them to handlers, and servers.go to the proxies after one handler.

// owns reports whether a session of the handler's host name has its home here. One from a listener
// that this process lacks comes from another node.
func (h *Handler) owns(session *reconnect.Session) bool {
	if session.Listener != h.listener && h.app.listensOn(session.Listener) {
		return false
	}
	if slices.Contains(h.upstreams, session.Upstream) {
		return true
	}
	rivals := slices.DeleteFunc(slices.Clone(h.rivals), func(rival *Handler) bool { return !rival.servesHost(session.Site) })
	switch {
	case slices.ContainsFunc(rivals, func(rival *Handler) bool { return slices.Contains(rival.upstreams, session.Upstream) }):
		return false
	case session.Route == "" && len(rivals) > 0 && !h.mayHaveOpened(session, rivals):
		return false
	case session.Upstream == "":
		return session.Route == h.routeName || !slices.ContainsFunc(rivals, func(rival *Handler) bool { return rival.routeName == session.Route })
	}
	// Where no address is spelt out, only the proxy can see whether the session's is among them.
	return h.hasPlace(session.Route, session.Place) || len(rivals) == 0 && len(h.upstreams) == 0 ||
		slices.ContainsFunc(h.routes, func(route *siteRoute) bool { return route.servers.lists(session.Upstream) })
}

// hasPlace reports whether a place is one of the handler's, or of a handler with the same backend.
// A session of the first release names no route.
func (h *Handler) hasPlace(routeName, place string) bool {
	return slices.ContainsFunc(h.app.handlers, func(opener *Handler) bool {
		return (opener.routeName == routeName || routeName == "") && h.sharesBackendWith(opener) &&
			slices.ContainsFunc(opener.routes, func(route *siteRoute) bool { return len(route.servers.inPlace(place)) > 0 })
	})
}

// mayHaveOpened judges a session of the first release, which kept only the start of its path. If more
// than the path tells the handlers apart, each takes the session, until a reply shows its upstream.
func (h *Handler) mayHaveOpened(session *reconnect.Session, rivals []*Handler) bool {
	for _, each := range h.app.handlers {
		for _, route := range each.routes {
			takesAll := !slices.ContainsFunc(route.blocks.matchers(), func(matcher any) bool {
				return !isA[*caddyhttp.MatchHost](matcher) && !isA[*caddyhttp.MatchPath](matcher)
			})
			if route.blocks.admitPath(session.Prefix) && (each == h || takesAll && slices.Contains(rivals, each)) {
				return each == h
			}
		}
	}
	return false
}

func (h *Handler) sharesBackendWith(other *Handler) bool {
	return other == h || other.listener == h.listener && overlap(h.upstreams, other.upstreams)
}

// isRival reports whether another handler has the same host name, port and API, and another backend.
func (h *Handler) isRival(other *Handler) bool {
	return other.listener == h.listener && !h.sharesBackendWith(other) && (h.sharesHostWith(other) || other.sharesHostWith(h))
}

func (h *Handler) sharesHostWith(other *Handler) bool {
	return slices.ContainsFunc(h.routes, func(route *siteRoute) bool {
		hosts := route.blocks.hosts()
		return len(hosts) == 0 || slices.ContainsFunc(hosts, other.servesHost)
	})
}

func (h *Handler) servesHost(host string) bool {
	return slices.ContainsFunc(h.routes, func(route *siteRoute) bool { return route.blocks.admitHost(host) })
}

// backendName tells the handler's backend from its rivals', in the same way on every node and at any address.
func (h *Handler) backendName() string {
	if len(h.rivals) == 0 {
		return h.server.Name() + h.api()
	}
	return h.server.Name() + h.api() + " " + h.app.handlers[slices.IndexFunc(h.app.handlers, h.sharesBackendWith)].routeName
}

// stillAdmits reports whether a session is good under the configuration that a reload may have put in the handler's place.
func (h *Handler) stillAdmits(session *reconnect.Session) bool {
	active, err := caddy.ActiveContext().AppIfConfigured("postern")
	if err != nil {
		return false
	}
	return active.(*App) == h.app || slices.ContainsFunc(active.(*App).handlers, func(successor *Handler) bool {
		if successor.auth == nil || !successor.servesHost(session.Site) || !successor.owns(session) {
			return false
		}
		_, err := successor.auth.Admit(session.Identity)
		return err == nil
	})
}

func (a *App) listensOn(listener string) bool {
	return slices.ContainsFunc(a.handlers, func(h *Handler) bool { return h.listener == listener })
}

// routeToBackend returns the way to a session's home. If that is in doubt it returns nil.
func (a *App) routeToBackend(session *reconnect.Session) *siteRoute {
	var candidates []*siteRoute
	for _, h := range a.handlers {
		for _, route := range h.routes {
			switch {
			case !route.blocks.admitHost(session.Site) || !h.owns(session):
			case len(route.servers.at(session.Upstream)) > 0:
				return route
			case session.Route == h.routeName || session.Route == "" && route.blocks.admitPath(session.Prefix):
				candidates = append(candidates, route)
			}
		}
	}
	if len(candidates) != 1 {
		return nil
	}
	return candidates[0]
}
