package caddymodule

import (
	"maps"
	"net/url"
	"slices"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/signin"
)

// nameBackends gives each branch of the API the name of its backend, or returns nil if there is only
// one. Branches are one backend if they have an address in common, or if each has a listed one.
func (all destinations) nameBackends() map[string]string {
	api := all.where(func(d destination) bool { return !d.isListed() && d.role != forOthers })
	names := map[string]string{}
	for _, d := range api {
		names[d.branch] = d.branch
	}
	for _, d := range api {
		for _, other := range api {
			if d.is(other.address) || all.lists(d.address) && all.lists(other.address) {
				kept, dropped := min(names[d.branch], names[other.branch]), max(names[d.branch], names[other.branch])
				for branch, name := range names {
					if name == dropped {
						names[branch] = kept
					}
				}
			}
		}
	}
	if len(slices.Compact(slices.Sorted(maps.Values(names)))) < 2 {
		return nil
	}
	return names
}

// BackendFor implements [signin.BackendChooser].
func (s server) BackendFor(target *dialect.Target) string {
	if s.route.backendNames == nil {
		return ""
	}
	path := string(target.Path)
	probe := s.route.probe(s.r, url.URL{Path: dialect.Unescape(path), RawPath: path, RawQuery: target.Query}, s.route.hasBase(s.r))
	for _, way := range s.route.proxies {
		if !s.route.leadsThrough(way, withURL(probe, *probe.URL)) {
			continue
		}
		if len(way.proxy.Upstreams) == 0 {
			return s.route.backendNames[way.branch]
		}
		return s.route.backendNames[s.route.servers.find(way.proxy, addressFor(probe, way.proxy.Upstreams[0])).branch]
	}
	return ""
}

var _ signin.BackendChooser = server{}
