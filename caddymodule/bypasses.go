package caddymodule

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"go.uber.org/zap"
)

// warnOfBypasses notices a proxy to a guarded backend that a request can reach without passing
// postern. No matcher makes that safe, since Caddy and the backend read paths differently:
// LedgerSMB serves its API below any first segment, and a servlet takes /a/..;/b for /b.
func (a *App) warnOfBypasses() {
	var guarded []string
	for _, h := range a.handlers {
		for _, entry := range h.BackendServers {
			guarded = append(guarded, canonicalAddress(listedAddress(entry)))
		}
		for _, route := range h.routes {
			for _, way := range route.proxies {
				for _, address := range destinationsOf(way.proxy) {
					guarded = append(guarded, canonicalAddress(address))
				}
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(a.servers)) {
		server := a.servers[name]
		unguarded := unguardedProxies(server, server.Routes, nil)
		if server.Errors != nil {
			unguarded = append(unguarded, unguardedProxies(server, server.Errors.Routes, nil)...)
		}
		for _, place := range unguarded {
			open := slices.DeleteFunc(destinationsOf(place.backendProxy()), func(address string) bool {
				return !slices.Contains(guarded, canonicalAddress(address))
			})
			if len(open) > 0 {
				a.logger.Warn("a reverse_proxy reaches a backend that postern guards, and requests can get to it unguarded, without passing postern; "+
					"put postern before that proxy too, with no matcher, and open other paths with public_paths or allow_paths",
					zap.Strings("hosts", place.blocks.hosts()), zap.Strings("upstreams", open))
			}
		}
	}
}

// unguardedProxies returns the proxies in some routes, and in their fallbacks, that a
// request can reach without passing postern.
func unguardedProxies(server *caddyhttp.Server, routes caddyhttp.RouteList, outer blocks) (found []step) {
	all := outlineWithin(server, routes, outer)
	for _, place := range all {
		if all.guards(place) || isForPreflights(place) {
			continue
		}
		if place.backendProxy() != nil {
			found = append(found, place)
		}
		for _, fallback := range place.fallbacks() {
			found = append(found, unguardedProxies(server, fallback, place.blocks)...)
		}
	}
	return found
}

// destinationsOf returns where a proxy leads, as it is written: with the placeholders that depend
// on a request, and with the settings of a dynamic source.
func destinationsOf(proxy *reverseproxy.Handler) (destinations []string) {
	for _, upstream := range proxy.Upstreams {
		destinations = append(destinations, caddy.NewReplacer().ReplaceKnown(upstream.Dial, ""))
	}
	switch source := proxy.DynamicUpstreams.(type) {
	case nil:
	case *reverseproxy.AUpstreams:
		destinations = append(destinations, source.Name+":"+source.Port)
	default:
		settings, _ := json.Marshal(source) // they were read from JSON
		destinations = append(destinations, caddy.GetModuleName(source)+" "+string(settings))
	}
	return destinations
}

// guards reports whether every request that gets to a step has passed a postern handler.
func (o outline) guards(place step) bool {
	return slices.ContainsFunc(o[:place.index], func(earlier step) bool {
		_, isPostern := earlier.handler.(*Handler)
		return isPostern && earlier.precedes(place) && earlier.comesWith(place)
	})
}

func isForPreflights(place step) bool {
	return slices.ContainsFunc(place.blocks, func(b *block) bool {
		return len(b.MatcherSets) == 1 && strings.Contains(b.condition, `http.matchers.method["OPTIONS"]`) && !strings.Contains(b.condition, "http.matchers.not")
	})
}
