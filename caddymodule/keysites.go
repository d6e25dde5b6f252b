package caddymodule

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/apikey"
)

// keySites tells the admin API what the sites make of a key.
type keySites struct {
	*App
	own *Handler // the site of the console that asks; nil for a command
}

var _ admin.KeySites = keySites{}

// SiteForKey ties a key to the only host name that there is, so that a site which is added later
// gets neither the key's requests nor its backend password.
func (a keySites) SiteForKey(asked string) (string, error) {
	address, err := parseAddress(asked)
	if err != nil || asked != "" && address.Host == "" || strings.Contains(asked, "*") {
		return "", fmt.Errorf("the site %q is not an address such as erp.example.com or erp.example.com:8443", asked)
	}
	host, path := address.Hostname(), ""
	if address.Path != "" || strings.HasSuffix(asked, "/") {
		path = apikey.SitePath(address.Path)
	}
	site := apikey.JoinSite(host, address.Port(), path)
	all, found := a.serving(""), a.serving(site)
	switch names := a.siteNames(found, host); {
	case len(all) == 0:
		return "", errors.New("no site takes keys")
	case len(found) == 0:
		return "", fmt.Errorf("no site that takes keys serves %q; those that do are %s. A port is the one that the gateway listens on, "+
			"and a site with `users passthrough` takes no keys", site, strings.Join(namesWithPorts(all), ", "))
	case areSeveralSites(found) && host != "" && slices.Contains(found, a.own):
		return a.own.nameAmong(all, host), nil
	case areSeveralSites(found) && len(names) > 1:
		return "", fmt.Errorf("there are several sites; name the key's with --site (%s)", strings.Join(names, ", "))
	}
	if hosts := found[0].hosts(); site == "" && len(hosts) == 1 && !strings.ContainsAny(hosts[0], "*{") {
		return hosts[0], nil
	}
	return site, nil
}

// serving returns the handlers at which a key for the site is good.
func (a keySites) serving(site string) (found []*Handler) {
	a.routesFound.Do(a.findRoutes)
	host, _, _ := apikey.SplitSite(site)
	for _, h := range a.handlers {
		// On one server, a host name's requests go to the first site that takes it, and not to a later wildcard.
		isPassedOver := host != "" && slices.ContainsFunc(found, func(earlier *Handler) bool {
			return earlier.server == h.server && !slices.Equal(earlier.hosts(), h.hosts())
		})
		if h.auth != nil && (site == "" || h.isAt(site)) && !isPassedOver {
			found = append(found, h)
		}
	}
	return found
}

// areSeveralSites takes the postern blocks that one address has before one backend for one site.
func areSeveralSites(handlers []*Handler) bool {
	return slices.ContainsFunc(handlers, func(h *Handler) bool {
		first := handlers[0]
		return h != first && (h.server != first.server || !slices.Equal(h.hosts(), first.hosts()) || !overlap(h.upstreams, first.upstreams))
	})
}

// siteNames returns what --site takes for each of the handlers, under the given host name or else its own.
func (a keySites) siteNames(handlers []*Handler, host string) (names []string) {
	all := a.serving("")
	for _, h := range handlers {
		names = append(names, h.nameAmong(all, cmp.Or(host, firstOrZero(h.hosts()))))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// namesWithPorts is siteNames for an administrator who may have given the wrong port.
func namesWithPorts(handlers []*Handler) (names []string) {
	for _, h := range handlers {
		host, _, path := apikey.SplitSite(h.nameAmong(handlers, firstOrZero(h.hosts())))
		names = append(names, apikey.JoinSite(host, firstOrZero(portsOf(h.server)), path))
	}
	return slices.Compact(names)
}

// nameAmong adds the port and the path to a host name, where it takes them to tell the handler from the others.
func (h *Handler) nameAmong(others []*Handler, host string) string {
	var port, path string
	for _, other := range others {
		switch {
		case other == h || len(h.routes) == 0 || !other.isAt(host):
		case other.server != h.server:
			port = firstOrZero(portsOf(h.server))
		case slices.Equal(other.hosts(), h.hosts()):
			path = sitePaths(h.routes[0].blocks)[0]
		}
	}
	return apikey.JoinSite(host, port, path)
}

// isAt reports whether the handler has a key's site. It goes by the configuration, and by nothing that a client sends.
func (h *Handler) isAt(site string) bool {
	host, port, path := apikey.SplitSite(site)
	return (port == "" || slices.Contains(portsOf(h.server), port)) && slices.ContainsFunc(h.routes, func(route *siteRoute) bool {
		return (host == "" || route.blocks.admitHost(host)) && (path == "" || slices.Contains(sitePaths(route.blocks), path))
	})
}

// rememberingIsAt returns isAt for use on each request. Only stored keys ask, so the answers are few.
func (h *Handler) rememberingIsAt() func(site string) bool {
	var answers sync.Map
	return func(site string) bool {
		answer, known := answers.Load(site)
		if !known {
			answer, _ = answers.LoadOrStore(site, h.isAt(site))
		}
		return answer.(bool)
	}
}

// hosts returns the host names at which the handler is reached; none for any.
func (h *Handler) hosts() (hosts []string) {
	for _, route := range h.routes {
		hosts = append(hosts, placedStep{route.step, route.server}.hosts()...)
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}

func portsOf(server *caddyhttp.Server) (ports []string) {
	for _, listener := range (placedStep{server: server}).listeners() {
		ports = append(ports, strconv.Itoa(int(listener.StartPort)))
	}
	return ports
}

// sitePaths returns the paths of the innermost block that has any, or else "/".
func sitePaths(b blocks) []string {
	var patterns []string
	for _, matcher := range b.matchers() {
		if own, ok := matcher.(*caddyhttp.MatchPath); ok {
			patterns = *own
		}
	}
	return sitePathsOf(patterns)
}

func sitePathsOf(patterns []string) (paths []string) {
	if len(patterns) == 0 {
		return []string{"/"}
	}
	for _, pattern := range patterns {
		paths = append(paths, apikey.SitePath(pattern))
	}
	return paths
}
