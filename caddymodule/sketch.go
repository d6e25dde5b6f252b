package caddymodule

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// Under `validate`, Caddy takes no error from a module once the routes are whole. So a check that
// must fail there reads a sketch: the routes that Caddy has loaded so far, and the others from their
// JSON. A sketch's modules have their settings, but are not provisioned.

// sketchSteps returns the steps of all servers.
func sketchSteps(servers map[string]*caddyhttp.Server) (steps []placedStep) {
	for _, name := range slices.Sorted(maps.Keys(servers)) {
		server := servers[name]
		if server == nil {
			continue
		}
		sketched := &caddyhttp.Server{NamedRoutes: map[string]*caddyhttp.Route{}}
		for name, route := range server.NamedRoutes {
			if route != nil {
				sketched.NamedRoutes[name] = &sketchRoutes(caddyhttp.RouteList{*route})[0]
			}
		}
		for _, each := range outlineOf(sketched, sketchRoutes(server.Routes)) {
			steps = append(steps, placedStep{each, server})
		}
	}
	return steps
}

func sketchRoutes(routes caddyhttp.RouteList) caddyhttp.RouteList {
	routes = slices.Clone(routes)
	for i := range routes {
		route := &routes[i]
		if len(route.MatcherSets) == 0 {
			route.MatcherSets = sketchMatchers(route.MatcherSetsRaw)
		}
		if len(route.Handlers) == 0 {
			route.Handlers = sketchHandlers(route.HandlersRaw)
		}
	}
	return routes
}

func sketchMatchers(sets caddyhttp.RawMatcherSets) (sketched caddyhttp.MatcherSets) {
	for _, raw := range sets {
		var set caddyhttp.MatcherSet
		for name, settings := range raw {
			if matcher := sketchModule("http.matchers."+name, settings); matcher != nil {
				set = append(set, matcher)
			}
		}
		sketched = append(sketched, set)
	}
	return sketched
}

func sketchHandlers(handlers []json.RawMessage) (sketched []caddyhttp.MiddlewareHandler) {
	for _, settings := range handlers {
		var named struct{ Handler string }
		_ = json.Unmarshal(settings, &named) // one without a name is no module
		handler, ok := sketchModule("http.handlers."+named.Handler, settings).(caddyhttp.MiddlewareHandler)
		if subroute, isSubroute := handler.(*caddyhttp.Subroute); isSubroute {
			subroute.Routes = sketchRoutes(subroute.Routes)
		}
		if ok {
			sketched = append(sketched, handler)
		}
	}
	return sketched
}

// sketchModule leaves it to Caddy to report a module that is unknown, or settings that are wrong.
func sketchModule(id string, settings json.RawMessage) caddy.Module {
	info, err := caddy.GetModule(id)
	if err != nil {
		return nil
	}
	module := info.New()
	_ = json.Unmarshal(settings, module)
	return module
}
