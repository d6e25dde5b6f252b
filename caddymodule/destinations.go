package caddymodule

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	maphandler "github.com/caddyserver/caddy/v2/modules/caddyhttp/map"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// A destination is one address that a proxy after postern can lead to.
type destination struct {
	proxy   *reverseproxy.Handler // nil for an entry of backend_servers
	address string                // or byLookup, or byClient
	role    role
	share   share
	// branch is what leads there besides the path: other matchers, and a line of `vars` or `map`.
	branch string
	// place stays the same when a reload changes the address. A branch's parts of the API have one.
	place string
}

type destinations []destination

// These stand for an address that the configuration does not spell out.
const (
	byLookup = "{lookup}" // the DNS, a file or the session's host name decides
	byClient = "{client}" // something else in a request may
)

// findServers gives each proxy its branch and its role, and lists the destinations.
func (h *Handler) findServers(s *siteRoute) {
	for i := range s.proxies {
		way := &s.proxies[i]
		conditions := way.blocks.apartFrom(s.blocks)
		way.branch = describeMatchers(slices.DeleteFunc(conditions.matchers(), func(matcher any) bool { return !goesByMoreThanPath(matcher) }))
		way.role, way.share = h.roleOf(s, *way, s.proxies[:i])
		var found destinations
		for _, upstream := range way.proxy.Upstreams {
			found = append(found, way.spellOut(destination{address: upstream.Dial, branch: way.branch}, slices.Concat(s.before, way.between))...)
		}
		if way.proxy.DynamicUpstreams != nil {
			found = append(found, destination{address: byLookup, branch: way.branch})
		}
		for _, d := range found {
			d.proxy, d.role, d.share = way.proxy, way.role, way.share
			switch {
			case d.role == forOthers:
				d.place = digest("paths " + d.branch + describeMatchers(conditions.matchers()))
			case d.role == forTheRest:
				d.place = placeOfTheRest(d.branch)
			case d.branch != "":
				d.place = digest(d.branch)
			}
			s.servers = append(s.servers, d)
		}
	}
	for _, entry := range h.BackendServers {
		s.servers = append(s.servers, destination{address: listedAddress(entry), role: forAPI})
	}
}

var lookedUp = regexp.MustCompile(`\{(http\.request\.host(\.labels\.\d+)?|file\.[^}]*)\}`)

// spellOut returns a destination for each value that the steps can give the placeholders in an address.
func (p proxyRoute) spellOut(d destination, steps []step) (all destinations) {
	for i, each := range slices.Backward(steps) {
		condition := describeMatchers(each.blocks.apartFrom(p.blocks).matchers())
		try := func(name string, value any, line string) {
			if filled := strings.ReplaceAll(d.address, "{"+name+"}", caddy.ToString(value)); filled != d.address && value != nil {
				all = append(all, p.spellOut(destination{address: filled, branch: d.branch + condition + line}, steps[:i])...)
			}
		}
		switch handler := each.handler.(type) {
		case *caddyhttp.VarsMiddleware:
			for _, name := range slices.Sorted(maps.Keys(*handler)) {
				try("http.vars."+name, (*handler)[name], "")
			}
		case *maphandler.Handler:
			for column, name := range handler.Destinations {
				if column < len(handler.Defaults) {
					try(name, handler.Defaults[column], "")
				}
				for _, row := range handler.Mappings {
					try(name, row.Outputs[column], handler.Source+row.Input+row.InputRegexp)
				}
			}
		}
	}
	switch rest := caddy.NewReplacer().ReplaceKnown(lookedUp.ReplaceAllString(d.address, ""), ""); {
	case len(all) > 0:
		return all
	case strings.Contains(rest, "{"):
		d.address = byClient
	case lookedUp.MatchString(d.address):
		d.address = byLookup
	default:
		d.address = rest
	}
	return destinations{d}
}

func (all destinations) where(wanted func(destination) bool) destinations {
	return slices.DeleteFunc(slices.Clone(all), func(d destination) bool { return !wanted(d) })
}

func (all destinations) at(address string) destinations {
	return all.where(func(d destination) bool { return d.is(address) })
}

// inPlace returns those that have a place. What was the rest may have become all of the API.
func (all destinations) inPlace(place string) destinations {
	if found := all.where(func(d destination) bool { return d.place == place && !d.isListed() }); len(found) > 0 {
		return found
	}
	return all.where(func(d destination) bool { return d.share == allRecords && placeOfTheRest(d.branch) == place })
}

func placeOfTheRest(branch string) string { return digest("the rest of " + branch) }

// lists reports whether backend_servers has an address.
func (all destinations) lists(address string) bool {
	return slices.ContainsFunc(all, func(d destination) bool { return d.isListed() && d.is(address) })
}

// addresses returns those that are spelt out, of the proxies that may lead to the API.
func (all destinations) addresses() (addresses []string) {
	for _, d := range all {
		if d.role != forOthers && d.isSpeltOut() && !d.isListed() {
			addresses = append(addresses, d.address)
		}
	}
	return addresses
}

// find returns the destination by which a proxy has come to an address. If that is in doubt, it
// returns one that is byClient.
func (all destinations) find(proxy *reverseproxy.Handler, address string) destination {
	if i := slices.IndexFunc(all, func(d destination) bool { return d.proxy == proxy && d.is(address) }); i >= 0 {
		return all[i]
	}
	switch open := all.where(func(d destination) bool { return d.proxy == proxy && !d.isSpeltOut() }); len(open) {
	case 0:
		return destination{address: byClient}
	case 1:
		return open[0]
	default:
		open[0].address = byClient
		return open[0]
	}
}

func (d destination) is(address string) bool {
	return d.isSpeltOut() && (d.address == address || canonicalAddress(d.address) == canonicalAddress(address))
}

func (d destination) isSpeltOut() bool { return d.address != byLookup && d.address != byClient }

func (d destination) isListed() bool { return d.proxy == nil }

// listedAddress reads an entry of backend_servers as reverse_proxy reads an upstream.
func listedAddress(entry string) string {
	address, port := caddy.NewReplacer().ReplaceKnown(entry, ""), "80"
	if scheme, rest, found := strings.Cut(address, "://"); found {
		if address = rest; scheme == "https" {
			port = "443"
		}
	}
	if _, _, err := net.SplitHostPort(address); err != nil && !strings.Contains(address, "/") {
		address += ":" + port
	}
	return address
}

// addressFor returns an upstream's address with its placeholders filled in.
func addressFor(r *http.Request, upstream *reverseproxy.Upstream) string {
	if !strings.Contains(upstream.Dial, "{") {
		return upstream.Dial
	}
	return replacerOf(r).ReplaceAll(upstream.Dial, "")
}

var loopback = strings.NewReplacer("127.0.0.1:", ":", "[::1]:", ":", "localhost:", ":")

// canonicalAddress gives an address one spelling.
func canonicalAddress(address string) string { return loopback.Replace(strings.ToLower(address)) }

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}
