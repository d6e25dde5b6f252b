package caddymodule

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// A placedStep is a step and its server.
type placedStep struct {
	step
	server *caddyhttp.Server
}

// hosts returns the host names at which the step is reached; none for any. It leaves out the
// wildcard of a site within which a `handle` block picks one name.
func (s placedStep) hosts() []string {
	var hosts []string
	for _, host := range s.blocks.hosts() {
		if host = strings.ToLower(host); s.blocks.admitHost(host) && !slices.Contains(hosts, host) {
			hosts = append(hosts, host)
		}
	}
	return hosts
}

// plainHost returns the first of the hosts that has no wildcard, or "".
func (s placedStep) plainHost() string {
	for _, host := range s.hosts() {
		if !strings.ContainsAny(host, "*{") {
			return host
		}
	}
	return ""
}

func (s placedStep) listeners() (addresses []caddy.NetworkAddress) {
	for _, listen := range s.server.Listen {
		if address, err := caddy.ParseNetworkAddress(caddy.NewReplacer().ReplaceKnown(listen, "")); err == nil {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

func firstOrZero[T any](list []T) (first T) {
	if len(list) > 0 {
		first = list[0]
	}
	return first
}

// port returns that of the first listener, or "0".
func (s placedStep) port() string {
	return strconv.Itoa(int(firstOrZero(s.listeners()).StartPort))
}

// name is such as erp.example.com:443.
func (s placedStep) name() string { return firstOrZero(s.hosts()) + ":" + s.port() }

// serves reports whether the step is reached at an address, of which any part may be missing.
func (s placedStep) serves(address *url.URL) bool {
	hasPort := func(listener caddy.NetworkAddress) bool {
		return strconv.Itoa(int(listener.StartPort)) == address.Port()
	}
	return (address.Hostname() == "" || s.blocks.admitHost(address.Hostname())) &&
		(address.Port() == "" || slices.ContainsFunc(s.listeners(), hasPort)) &&
		(address.Path == "" || s.blocks.admitPath(strings.TrimSuffix(address.Path, "/")+"/x"))
}

// parseAddress reads host[:port][/path], with or without a scheme.
func parseAddress(text string) (*url.URL, error) {
	address, err := url.Parse("//" + strings.TrimPrefix(strings.TrimPrefix(text, "https://"), "http://"))
	if err != nil || address.User != nil || strings.ContainsAny(text, "?#") {
		return nil, fmt.Errorf("%q is not an address such as erp.example.com or erp.example.com:8443", text)
	}
	if address.Host = strings.ToLower(address.Host); address.Path == "/" {
		address.Path = ""
	}
	return address, nil
}

// stepsAt returns those that serve an address. One that names the host goes before one that takes any.
func stepsAt(steps []placedStep, address *url.URL) []placedStep {
	serving := slices.DeleteFunc(slices.Clone(steps), func(s placedStep) bool { return !s.serves(address) })
	naming := slices.DeleteFunc(slices.Clone(serving), func(s placedStep) bool { return !slices.Contains(s.hosts(), address.Hostname()) })
	if len(naming) > 0 {
		return naming
	}
	return serving
}

func namesOf(steps []placedStep) string {
	var names []string
	for _, each := range steps {
		names = append(names, each.name()+strings.TrimSuffix(firstOrZero(each.blocks.samplePaths()), "/x"))
	}
	return strings.Join(slices.Compact(names), ", ")
}

// chooseSite returns the console's among the postern handlers' steps, and its host name if it has one.
func (c *Console) chooseSite(sites []placedStep) (site placedStep, host string, err error) {
	if len(sites) == 0 {
		return site, "", errors.New("postern_console needs a site with `postern`, and the configuration has none")
	}
	setting := c.Site
	if err := resolve("site", &setting); err != nil {
		return site, "", err
	}
	address, err := parseAddress(setting)
	if err != nil {
		return site, "", settingError{"site", err.Error()}
	}
	found := stepsAt(sites, address)
	if len(found) == 0 {
		return site, "", settingError{"site", fmt.Sprintf("no site with `postern` serves %s; the sites are %s", setting, namesOf(sites))}
	}
	site = found[0]
	if slices.ContainsFunc(found, func(other placedStep) bool { return !isSameSite(site, other) }) {
		return site, "", fmt.Errorf("a console belongs to one site; write `site` in postern_console, with one of %s", namesOf(found))
	}
	if host = address.Hostname(); strings.Contains(host, "*") {
		host = ""
	}
	return site, cmp.Or(host, site.plainHost()), nil
}

// isSameSite knows a site that has one postern block at several places, as a snippet gives it.
func isSameSite(a, b placedStep) bool {
	first, _ := json.Marshal(a.handler) // they were read from JSON
	second, _ := json.Marshal(b.handler)
	return a.server == b.server && slices.Equal(a.hosts(), b.hosts()) && string(first) == string(second)
}
