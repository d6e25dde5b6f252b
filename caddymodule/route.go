package caddymodule

import (
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/intercept"
	maphandler "github.com/caddyserver/caddy/v2/modules/caddyhttp/map"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/gateway"
)

// A siteRoute is a postern handler's place in its server's routes, with what comes before and
// after it. A handler has several only if it is in a named route.
type siteRoute struct {
	step
	server        *caddyhttp.Server
	before, after []step // those that a request which passes the handler may pass too
	proxies       []proxyRoute
	servers       destinations
	backendNames  map[string]string // see [destinations.nameBackends]
	answers       sync.Map          // an [answer] for each [question]
	owner         *Handler

	base string // see [Handler.strippedBase]
	// needsOrigin says that a [selector] or a [baseMatcher] after the handler asks for a request's [origin].
	// It is false only if every request goes to one pool of upstreams, with no fallback.
	needsOrigin bool
	// backendChecksUsers is [Handler.backendChecksUsers].
	backendChecksUsers bool
	// ownHeaders name the caller or the connection, and are set by the Caddyfile on every request.
	// The gateway withholds such headers, since a client may have made them up.
	ownHeaders     []string
	checkedHeaders []checkedHeaders
	setsBasePath   bool // the Caddyfile sets basePathHeader on every request
	forwardAuth    bool // one comes after the handler
	templates      bool // likewise
	triesAgain     bool // a proxy after the handler may make a second attempt
	stripsPath     bool // something before the handler does

	readsRawPath bool // see [outline.readsRawPath]
	// interceptions are the handle_response blocks of each `intercept` before the handler that may write a body.
	interceptions []caddyhttp.ResponseHandler
	pages         []string // see [siteRoute.findPages]
}

// A proxyRoute leads from a postern handler to one of the proxies after it.
type proxyRoute struct {
	step
	proxy   *reverseproxy.Handler
	between []step
	branch  string // see [destination]
	role    role
	share   share
}

// steps returns those between, and the proxy's own.
func (p proxyRoute) steps() []step { return append(slices.Clip(p.between), p.step) }

// fallbacksOf returns the steps that may answer in a proxy's place.
func (s *siteRoute) fallbacksOf(way proxyRoute) []step {
	holders := slices.DeleteFunc(slices.Clone(way.between), func(each step) bool { return !each.replacesLaterAnswers() })
	return fallbackSteps(s.server, append(holders, way.step)...)
}

// findRoutes reads the routes around each handler, and prepares the proxies in them. It runs once
// all routes are loaded, and before the first request to any handler.
func (a *App) findRoutes() {
	outlines := map[*caddyhttp.Server]outline{}
	for _, h := range a.handlers {
		if outlines[h.server] == nil {
			outlines[h.server] = outlineOf(h.server, h.server.Routes)
			addSelectors(h.server, outlines[h.server])
		}
		h.addRoutes(outlines[h.server])
		if len(h.routes) == 0 {
			onError := errorOutline(h.server)
			h.addRoutes(append(fallbackOutlines(h.server, slices.Concat(outlines[h.server], onError)...), onError)...)
		}
		h.routeName = nameOf(h.routes)
	}
	for _, h := range a.handlers {
		h.rivals = slices.DeleteFunc(slices.Clone(a.handlers), func(other *Handler) bool { return !h.isRival(other) })
	}
}

func (h *Handler) addRoutes(outlines ...outline) {
	for _, all := range outlines {
		for _, place := range all {
			if place.handler == h {
				route := h.routeAt(place, all)
				h.routes, h.upstreams = append(h.routes, route), append(h.upstreams, route.servers.addresses()...)
			}
		}
	}
}

func (h *Handler) routeAt(place step, all outline) *siteRoute {
	s := &siteRoute{step: place, server: h.server, owner: h, base: h.strippedBase(), backendChecksUsers: h.backendChecksUsers(), readsRawPath: all.readsRawPath(place)}
	for _, other := range all {
		if all.leadsTo(other, place) && !other.answers() {
			s.addBefore(other)
		} else if all.leadsTo(place, other) {
			s.addAfter(other, all)
		}
	}
	h.findServers(s)
	s.findPages()
	s.backendNames = s.servers.nameBackends()
	s.needsOrigin = s.needsOrigin || s.forwardAuth || !s.hasOneServerPool()
	return s
}

// basePathHeader tells Maconomy what its links must start with.
const basePathHeader = "Maconomy-Forwarded-Base-Path"

func (s *siteRoute) addBefore(earlier step) {
	s.before = append(s.before, earlier)
	s.stripsPath = s.stripsPath || strippedPrefix(earlier) != ""
	if handler, ok := earlier.handler.(*intercept.Intercept); ok {
		for _, response := range handler.HandleResponse {
			if slices.ContainsFunc(outlineOf(s.server, response.Routes), step.mayWriteBody) {
				s.interceptions = append(s.interceptions, response)
			}
		}
	}
	set := s.headersSetBy(earlier)
	namingCaller := slices.DeleteFunc(slices.Clone(set), func(name string) bool { return !gateway.NamesCaller(name) })
	if earlier.blocks.apartFrom(s.blocks).unconditional() {
		s.ownHeaders = append(s.ownHeaders, namingCaller...)
		s.setsBasePath = s.setsBasePath || slices.Contains(set, basePathHeader)
	} else if proxy := earlier.forwardAuthProxy(); proxy != nil && len(namingCaller) > 0 {
		s.checkedHeaders = append(s.checkedHeaders, checkedHeaders{passedVar(proxy), namingCaller})
	}
}

func (s step) mayWriteBody() bool {
	switch s.handler.(type) {
	case *headers.Handler, *maphandler.Handler, *caddyhttp.VarsMiddleware:
		return false
	}
	return true
}

func (s *siteRoute) addAfter(later step, all outline) {
	for _, proxy := range proxiesIn(s.server, later) {
		keepHost(s.server, proxy)
	}
	s.templates = s.templates || isTemplates(later) || slices.ContainsFunc(fallbackSteps(s.server, later), isTemplates)
	if later.replacesLaterAnswers() {
		s.needsOrigin, s.triesAgain = true, true
	}
	if proxy, ok := later.handler.(*reverseproxy.Handler); ok {
		s.forwardAuth = s.forwardAuth || later.asksOnly
		s.triesAgain = s.triesAgain || proxy.LoadBalancing.Retries > 0 || proxy.LoadBalancing.TryDuration > 0 || len(proxy.HandleResponse) > 0
	}
	if proxy := later.backendProxy(); proxy != nil {
		between := slices.DeleteFunc(slices.Clone(s.after), func(other step) bool { return other.answers() || !all.leadsTo(other, later) })
		s.proxies = append(s.proxies, proxyRoute{step: later, proxy: proxy, between: between})
	}
	if s.base != "" {
		for _, each := range later.blocks.apartFrom(s.blocks) {
			s.needsOrigin = showBase(s.base, each.MatcherSets) || s.needsOrigin
		}
	}
	s.after = append(s.after, later)
}

// headersSetBy returns the request headers in which a step leaves nothing of what the client sent.
func (s *siteRoute) headersSetBy(earlier step) (names []string) {
	switch handler := earlier.handler.(type) {
	case *headers.Handler:
		if handler.Request == nil {
			break
		}
		for name := range handler.Request.Set {
			names = append(names, http.CanonicalHeaderKey(name))
		}
		for _, name := range handler.Request.Delete {
			names = append(names, http.CanonicalHeaderKey(name))
		}
	case *reverseproxy.Handler:
		// Only forward_auth's own response handler is sure to be passed by whatever it lets through.
		if earlier.asksOnly && len(handler.HandleResponse) == 1 {
			for _, inner := range outlineOf(s.server, handler.HandleResponse[0].Routes) {
				if inner.blocks.unconditional() {
					names = append(names, s.headersSetBy(inner)...)
				}
			}
		}
	}
	return names
}

// strippedPrefix returns what a `handle_path` or a `uri strip_prefix` takes off, such as "/erp".
func strippedPrefix(s step) string {
	if handler, ok := s.handler.(*rewrite.Rewrite); ok && strings.Trim(handler.StripPathPrefix, "/") != "" {
		return "/" + strings.Trim(handler.StripPathPrefix, "/")
	}
	return ""
}

// prefixOf returns what the steps before the handler have taken off a request's path.
func (s *siteRoute) prefixOf(r *http.Request) (prefix string) {
	if stated := "/" + strings.Trim(r.Header.Get(basePathHeader), "/"); s.setsBasePath && stated != "/" {
		if s.hasBase(r) {
			return strings.TrimSuffix(stated, s.base) // the dialect adds it again
		}
		return stated
	}
	sent := dialect.Path(originalURL(r).Path)
	if strings.Contains(string(sent), "//") {
		sent = dialect.Path(dialect.MergeSlashes(string(sent))) // as those steps have done
	}
	for _, earlier := range s.before {
		stripped := strippedPrefix(earlier)
		if rest, found := sent.Below(stripped); found && len(rest) >= len(r.URL.Path) {
			sent, prefix = rest, prefix+stripped
		}
	}
	return prefix
}

// routeOf returns the place at which a request has come to the handler.
func (h *Handler) routeOf(r *http.Request) *siteRoute {
	switch len(h.routes) {
	case 0: // the handler is in the routes of a module that is not Caddy's own
		return &siteRoute{server: h.server, owner: h, backendChecksUsers: h.backendChecksUsers()}
	case 1:
		return h.routes[0]
	}
	asSent := *r
	asSent.URL = originalURL(r)
	found := slices.IndexFunc(h.routes, func(s *siteRoute) bool { return s.blocks.match(&asSent) })
	if found < 0 {
		found = slices.IndexFunc(h.routes, func(s *siteRoute) bool { return s.blocks.admitHost(r.Host) })
	}
	return h.routes[max(found, 0)]
}

// nameOf is a digest of what a request must match to get to a handler. It stays the same across
// reloads and nodes, for as long as that does.
func nameOf(routes []*siteRoute) string {
	var text strings.Builder
	for _, route := range routes {
		for _, each := range route.blocks {
			for _, set := range each.MatcherSets {
				text.WriteString(describeMatchers(slices.DeleteFunc(slices.Clone(set), isA[*caddyhttp.MatchHost])))
			}
		}
	}
	return digest(text.String())
}

func overlap(some, others []string) bool {
	return slices.ContainsFunc(some, func(one string) bool { return slices.Contains(others, one) })
}
