package caddymodule

import (
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/intercept"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// A fallback is a list of routes that a handler runs in place of an answer or an error. An
// [outline] does not enter it, since no request gets there on its way to a later step. One
// that does not answer hands the request on past its proxy, and what comes there counts as a part of it.

// fallbacks returns the handle_response blocks of a proxy or an `intercept`, or a subroute's error
// routes. Caddy's other handlers have none.
func (s step) fallbacks() (lists []caddyhttp.RouteList) {
	var responses []caddyhttp.ResponseHandler
	switch handler := s.handler.(type) {
	case *reverseproxy.Handler:
		responses = handler.HandleResponse
	case *intercept.Intercept:
		responses = handler.HandleResponse
	case *caddyhttp.Subroute:
		return []caddyhttp.RouteList{handler.Errors.Routes} // it is a step only if it has them
	}
	for _, response := range responses {
		lists = append(lists, response.Routes)
	}
	return lists
}

// replacesLaterAnswers reports whether the step's fallbacks are for what the steps after it answer.
func (s step) replacesLaterAnswers() bool {
	switch s.handler.(type) {
	case *intercept.Intercept, *caddyhttp.Subroute:
		return true
	}
	return false
}

// fallbackOutlines is the one walk of the fallbacks of some steps, at any depth. Each outline has the
// blocks around its holder, which ends a circle of named routes.
func fallbackOutlines(server *caddyhttp.Server, holders ...step) (found []outline) {
	for _, holder := range holders {
		for _, routes := range holder.fallbacks() {
			inner := outlineWithin(server, routes, holder.blocks)
			found = append(append(found, inner), fallbackOutlines(server, inner...)...)
		}
	}
	return found
}

// fallbackSteps returns all the steps in those outlines.
func fallbackSteps(server *caddyhttp.Server, holders ...step) []step {
	return slices.Concat(fallbackOutlines(server, holders...)...)
}

// errorOutline returns the steps in a server's handle_errors.
func errorOutline(server *caddyhttp.Server) outline {
	if server.Errors == nil {
		return nil
	}
	return outlineOf(server, server.Errors.Routes)
}

// proxiesIn returns the proxies of some steps and of their fallbacks, with those of forward_auth.
func proxiesIn(server *caddyhttp.Server, steps ...step) (proxies []*reverseproxy.Handler) {
	for _, each := range slices.Concat(steps, fallbackSteps(server, steps...)) {
		if proxy, ok := each.handler.(*reverseproxy.Handler); ok {
			proxies = append(proxies, proxy)
		}
	}
	return proxies
}
