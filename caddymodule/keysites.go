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
	switch names := a.siteNames(found, site); {
	case len(all) == 0:
		return "", errors.New("no site takes keys")
	case len(found) == 0:
		return "", fmt.Errorf("no site that takes keys serves %q; those that do are %s. A port is the one that the gateway listens on, "+
			"and a site with `users passthrough` takes no keys", site, strings.Join(a.namesWithPorts(all), ", "))
	case areSeveralSites(found) && host != "" && slices.Contains(found, a.own):
		return a.siteName(a.own, site), nil
	case areSeveralSites(found) && len(names) > 1:
		return "", fmt.Errorf("there are several sites; name the key's with --site (%s)", strings.Join(names, ", "))
	}
	hosts := found[0].hosts()
	hasOthers := slices.ContainsFunc(found, func(h *Handler) bool { return !slices.Equal(h.hosts(), hosts) })
	if site == "" && len(hosts) == 1 && !hasOthers && !strings.ContainsAny(hosts[0], "*{") {
		return hosts[0], nil
	}
	return site, nil
}

// serving returns the handlers at which a key for the site is good.
func (a keySites) serving(site string) (found []*Handler) {
	a.routesFound.Do(a.findRoutes)
	host, _, _ := apikey.SplitSite(site)
	for _, h := range a.handlers {
		isPassedOver := host != "" && slices.ContainsFunc(a.handlers, func(earlier *Handler) bool { return earlier.takesHostFrom(h, host) })
		if h.auth != nil && (site == "" || h.isAt(site)) && !isPassedOver {
			found = append(found, h)
		}
	}
	return found
}

// takesHostFrom reports whether the handler's block leaves none of a host name's requests to a later
// handler, such as a wildcard's. A block that also asks for a path or a header leaves it the rest.
func (h *Handler) takesHostFrom(later *Handler, host string) bool {
	if h.server != later.server || slices.Equal(h.hosts(), later.hosts()) {
		return false
	}
	isReached := func(laterRoute *siteRoute) bool {
		return laterRoute.blocks.admitHost(host) && !slices.ContainsFunc(h.routes, func(route *siteRoute) bool {
			return route.blocks.admitHost(host) && placedStep{step: route.step}.takesItsHosts(placedStep{step: laterRoute.step})
		})
	}
	return !slices.ContainsFunc(later.routes, isReached)
}

// siteNames returns what --site takes for each of the handlers that serve the site which was asked for.
func (a keySites) siteNames(handlers []*Handler, asked string) (names []string) {
	for _, h := range handlers {
		names = append(names, a.siteName(h, asked))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// namesWithPorts is siteNames for an administrator who may have given the wrong port.
func (a keySites) namesWithPorts(handlers []*Handler) (names []string) {
	for _, h := range handlers {
		names = append(names, a.siteName(h, apikey.JoinSite("", firstOrZero(portsOf(h.server)), "")))
	}
	return slices.Compact(names)
}

// siteName completes the site that was asked for, so that it names the handler's. It adds the port or
// the path only where that leaves out more of the other sites, or as many and less of the handler's own.
func (a keySites) siteName(h *Handler, asked string) string {
	host, port, path := apikey.SplitSite(asked)
	host = cmp.Or(host, h.sampleHost())
	names := []string{apikey.JoinSite(host, port, path)}
	if len(h.routes) > 0 {
		ownPort, ownPath := cmp.Or(port, firstOrZero(portsOf(h.server))), cmp.Or(path, sitePaths(h.routes[0].blocks)[0])
		names = append(names, apikey.JoinSite(host, ownPort, path), apikey.JoinSite(host, port, ownPath), apikey.JoinSite(host, ownPort, ownPath))
	}
	own, others := map[string]int{}, map[string]int{}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		for _, found := range a.serving(name) {
			if h.isOneSiteWith(found) {
				own[name]++
			} else {
				others[name]++
			}
		}
	}
	return slices.MinFunc(names, func(x, y string) int { return cmp.Or(others[x]-others[y], own[y]-own[x]) })
}

// sampleHost returns a host name of the handler's. A key cannot have a wildcard, so a word in capitals
// stands for what the administrator must fill in.
func (h *Handler) sampleHost() string {
	hosts := h.hosts()
	if i := slices.IndexFunc(hosts, func(host string) bool { return !strings.Contains(host, "*") }); i >= 0 {
		return hosts[i]
	}
	return cmp.Or(strings.ReplaceAll(firstOrZero(hosts), "*", "NAME"), "HOST")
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

// sitePaths returns the paths by which a key can name a handler in the blocks. See [sitePathsOf].
func sitePaths(b blocks) []string {
	var nested [][]string
	for i := range b {
		for _, matcher := range slices.Backward(b[i : i+1].matchers()) {
			if patterns, ok := matcher.(*caddyhttp.MatchPath); ok {
				nested = append(nested, *patterns)
				break
			}
		}
	}
	return sitePathsOf(nested)
}

// sitePathsOf takes the patterns of nested blocks, the outermost first. It returns their paths joined,
// such as /test/containers, and then the innermost alone. Without any it returns "/".
func sitePathsOf(nested [][]string) []string {
	paths := []string{"/"}
	var innermost []string
	for _, patterns := range nested {
		var joined []string
		innermost = nil
		for _, pattern := range patterns {
			inner := apikey.SitePath(pattern)
			innermost = append(innermost, inner)
			for _, outer := range paths {
				if strings.HasPrefix(inner+"/", outer+"/") { // as within a `handle`, which strips nothing
					outer = ""
				}
				joined = append(joined, apikey.SitePath(outer+inner))
			}
		}
		if joined != nil {
			paths = joined
		}
	}
	for _, inner := range innermost {
		if !slices.Contains(paths, inner) {
			paths = append(paths, inner)
		}
	}
	return paths
}
