package caddymodule

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"example.com/postern/authn"
	"example.com/postern/internal/review"
)

// A configOutline is what the commands read of a configuration.
type configOutline struct {
	Admin caddy.AdminConfig
	Apps  struct{ HTTP caddyhttp.App }
}

// readConfig reads a Caddyfile or a JSON configuration, and provisions nothing.
func readConfig(file string) (*configOutline, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	if !json.Valid(text) && !strings.EqualFold(filepath.Ext(file), ".json") {
		if text, _, err = (decodingAdapter{}).Adapt(text, map[string]any{"filename": file}); err != nil {
			return nil, err
		}
	}
	config := new(configOutline)
	if err := json.Unmarshal(text, config); err != nil {
		return nil, fmt.Errorf("reading %s: %w", file, err)
	}
	return config, nil
}

func readAdminAddress(file string) (string, error) {
	config, err := readConfig(file)
	if err != nil {
		return "", err
	}
	if config.Admin.Disabled {
		return "", fmt.Errorf("%s turns the admin API off", file)
	}
	return caddy.NewReplacer().ReplaceKnown(config.Admin.Listen, ""), nil
}

func readSites(file string) ([]review.Site, error) {
	config, err := readConfig(file)
	if err != nil {
		return nil, err
	}
	sites, err := sitesOf(&config.Apps.HTTP)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", file, err)
	}
	for i := range sites {
		sites[i].ConfigFile = file
	}
	return sites, nil
}

// sitesOf returns a site for each postern handler that is still JSON.
func sitesOf(app *caddyhttp.App) (sites []review.Site, err error) {
	consoleGroups := consoleGroupsIn(app.Servers)
	for _, name := range slices.Sorted(maps.Keys(app.Servers)) {
		server := cmp.Or(app.Servers[name], &caddyhttp.Server{})
		for _, route := range routesOf(server) {
			for _, found := range handlersIn(route.HandlersRaw, [][]string{pathsIn(route.MatcherSetsRaw)}) {
				h := new(Handler)
				if err := json.Unmarshal(found.raw, h); err != nil {
					return nil, err
				}
				if err := h.check(); err != nil {
					return nil, err
				}
				site := h.site(siteName(server, route))
				site.Hosts, site.Ports, site.ConsoleGroups = hostsOf(route), portsOf(server), consoleGroups
				if len(server.NamedRoutes) == 0 { // which may be invoked at any path
					site.Paths = sitePathsOf(found.paths)
				}
				sites = append(sites, site)
			}
		}
	}
	if len(sites) == 1 {
		sites[0].Name = ""
	}
	addPathsToNames(sites)
	return sites, nil
}

// addPathsToNames tells the sites of one host name and port apart.
func addPathsToNames(sites []review.Site) {
	count := map[string]int{}
	for _, site := range sites {
		count[site.Name]++
	}
	for i, site := range sites {
		if count[site.Name] > 1 {
			sites[i].Name += firstOrZero(site.Paths)
		}
	}
}

func routesOf(server *caddyhttp.Server) caddyhttp.RouteList {
	routes := slices.Clone(server.Routes)
	if server.Errors != nil {
		routes = append(routes, server.Errors.Routes...)
	}
	for _, name := range slices.Sorted(maps.Keys(server.NamedRoutes)) {
		if route := server.NamedRoutes[name]; route != nil {
			routes = append(routes, *route)
		}
	}
	return routes
}

// A rawHandler is a postern handler's JSON, and the patterns of the path matchers around it, the outermost first.
type rawHandler struct {
	raw   json.RawMessage
	paths [][]string
}

// handlersIn finds the postern handlers at any depth, since any module may hold routes.
func handlersIn(values []json.RawMessage, paths [][]string) (found []rawHandler) {
	for _, value := range values {
		var inner []json.RawMessage
		var members map[string]json.RawMessage
		if json.Unmarshal(value, &inner) != nil && json.Unmarshal(value, &members) != nil {
			continue
		}
		if string(members["handler"]) == `"postern"` {
			found = append(found, rawHandler{value, paths})
			continue
		}
		for _, name := range slices.Sorted(maps.Keys(members)) {
			inner = append(inner, members[name])
		}
		innerPaths := paths
		var sets caddyhttp.RawMatcherSets
		if json.Unmarshal(members["match"], &sets) == nil && pathsIn(sets) != nil {
			innerPaths = append(slices.Clip(paths), pathsIn(sets))
		}
		found = append(found, handlersIn(inner, innerPaths)...)
	}
	return found
}

func pathsIn(sets caddyhttp.RawMatcherSets) (all []string) {
	for _, set := range sets {
		var patterns []string
		if json.Unmarshal(set["path"], &patterns) == nil {
			all = append(all, patterns...)
		}
	}
	return all
}

// siteName returns a name such as erp.example.com:443.
func siteName(server *caddyhttp.Server, route caddyhttp.Route) string {
	if len(server.Listen) == 0 {
		return hostOf(route)
	}
	address := server.Listen[0]
	return hostOf(route) + address[max(strings.LastIndexByte(address, ':'), 0):]
}

// hostOf returns the first host name that a route matches, or "".
func hostOf(route caddyhttp.Route) string {
	if hosts := hostsOf(route); len(hosts) > 0 {
		return hosts[0]
	}
	return ""
}

// hostsOf returns the host names that a route matches. Its matchers may be loaded or not.
func hostsOf(route caddyhttp.Route) (all []string) {
	for _, set := range route.MatcherSets {
		for _, matcher := range set {
			if hosts, ok := matcher.(*caddyhttp.MatchHost); ok {
				all = append(all, *hosts...)
			}
		}
	}
	for _, set := range route.MatcherSetsRaw {
		var hosts []string
		if json.Unmarshal(set["host"], &hosts) == nil {
			all = append(all, hosts...)
		}
	}
	return all
}

func (h *Handler) site(name string) review.Site {
	site := review.Site{
		Name: name, Rules: h.rulesPath(), Dialect: cmp.Or(h.Dialect, defaultDialect), Groups: h.Groups, AllowGroups: h.AllowGroups,
		ClaimsGroups: slices.ContainsFunc(h.OIDC, func(provider authn.OIDCConfig) bool { return provider.GroupsClaim != "" }),
		Passthrough:  h.Users == usersPassthrough, LimitGroups: h.limitedGroups(),
		AllowPaths: h.AllowPaths, PublicPaths: h.PublicPaths,
		ReportOnly: h.ReportOnly, AllowUsers: h.AllowUsers, AccountDomains: h.AccountDomains, LocalUsers: h.Users == usersLocal, Roles: h.hasRoles(),
		Keytab: h.Kerberos, RelayUser: h.RelayUser, NoPasswords: h.Passwords == passwordsOff,
	}
	for _, provider := range h.OIDC {
		issuer := provider.Issuer
		if resolve("oidc", &issuer) != nil {
			issuer = provider.Issuer // a command need not have the gateway's environment
		}
		site.Providers = append(site.Providers, authn.OIDCConfig{Issuer: issuer, Tenants: provider.Tenants})
	}
	if h.OTP != nil {
		site.ExceptGroups, site.OptionalOTP = h.OTP.ExceptGroups, h.OTP.Optional
	}
	return site
}

// rulesPath is the same for sites that share their rules. A placeholder without a value stays:
// a command need not have the gateway's environment.
func (h *Handler) rulesPath() string {
	path := h.Rules
	if resolve("rules", &path) != nil || path == "" {
		return h.Rules
	}
	return filepath.Clean(path)
}
