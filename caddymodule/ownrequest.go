package caddymodule

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/caddyauth"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	maphandler "github.com/caddyserver/caddy/v2/modules/caddyhttp/map"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
)

// The gateway's own requests, such as a login, cannot simply go down the routes: those are written
// for clients, and may have no match for a login's path, or turn away whoever lacks a cookie. So
// the gateway picks the proxy, and runs only the handlers that shape a request on its way there.

var nothing = caddyhttp.HandlerFunc(func(http.ResponseWriter, *http.Request) error { return nil })

// ownRequest gives a request a Caddy context of its own. In the client's, it would use up the
// `handle` block that it passes through, and leave its reply's headers in the placeholders.
func (s *siteRoute) ownRequest(w http.ResponseWriter, own, client *http.Request) *http.Request {
	replacer := caddy.NewReplacer()
	own = caddyhttp.PrepareRequest(own, replacer, w, s.server)
	replacer.Map(replacerOf(client).Get)
	maps.Copy(own.Context().Value(caddyhttp.VarsCtxKey).(map[string]any), client.Context().Value(caddyhttp.VarsCtxKey).(map[string]any))
	return own
}

func (s server) Call(w http.ResponseWriter, r *http.Request) error {
	r = s.route.ownRequest(w, r, s.r)
	s.restoreHeaders(r.Header)
	s.route.copyHeaders(s.r, r)
	r = withOrigin(r, origin{route: s.route, client: s.r, own: true}.noting(r))
	if len(s.route.proxies) > 0 {
		return s.route.sendOwn(w, r, s.r)
	}
	if s.route.checksUser(r) {
		return errNoKnownProxy
	}
	return s.next.ServeHTTP(w, r)
}

// checksUser reports whether the backend's answer to a request of the gateway's own signs a user in, or
// names one. A login has an affinity, and may include a try without credentials, which must be turned down.
func (s *siteRoute) checksUser(own *http.Request) bool {
	delivery := backend.DeliveryOf(own)
	return s.backendChecksUsers && !delivery.SignsNobodyIn && (len(own.Header["Authorization"]) > 0 || delivery.Affinity != nil)
}

// copyHeaders gives a request of the gateway's own the headers that `request_header` gives the
// client's, or would give one with its path, such as a key that the backend asks for.
func (s *siteRoute) copyHeaders(client, own *http.Request) {
	given := http.Header{}
	probes := []*http.Request{client, withURL(client, *own.URL), withURL(client, url.URL{Path: s.base + own.URL.Path})}
	for _, earlier := range s.before {
		edits, conditions := earlier.headerEdits(), earlier.blocks.apartFrom(s.blocks)
		if edits == nil || slices.ContainsFunc(conditions, func(b *block) bool { return b.otherwise }) || !slices.ContainsFunc(probes, conditions.match) {
			continue
		}
		edits.ApplyTo(given, replacerOf(client))
		if conditions.unconditional() {
			for _, name := range s.headersSetBy(earlier) {
				given[name] = slices.Clone(client.Header[name]) // placeholders may yield something else by now
			}
		}
	}
	for name, values := range given {
		if own.Header[name] == nil && values != nil && name != "Authorization" && name != "Cookie" && name != basePathHeader {
			own.Header[name] = values
		}
	}
}

// send is the route as a [backend.Transport], for when no client's request is at hand.
func (s *siteRoute) send(w http.ResponseWriter, r *http.Request) error {
	if len(s.proxies) == 0 {
		return nil
	}
	r = caddyhttp.PrepareRequest(r, caddy.NewReplacer(), w, s.server)
	standIn := r.Clone(r.Context())
	for _, earlier := range s.before {
		if err := s.replay(earlier, w, standIn); err != nil {
			return err
		}
	}
	s.copyHeaders(standIn, r)
	return s.sendOwn(w, withOrigin(r, origin{route: s, own: true}.noting(r)), standIn)
}

// replay sets the variables and headers that depend on no more than the host. Variables that depend
// on the rest of a client's request stay unset, so that an upstream which uses them is not reached,
// and no other is.
func (s *siteRoute) replay(earlier step, w http.ResponseWriter, r *http.Request) error {
	conditions := earlier.blocks.apartFrom(s.blocks)
	byHost := allAre[*caddyhttp.MatchHost](conditions)
	switch handler := earlier.handler.(type) {
	case *maphandler.Handler:
		byHost = byHost && strings.HasPrefix(handler.Source, "{http.request.host") && strings.Count(handler.Source, "{") == 1
	case *caddyhttp.VarsMiddleware:
		if !byHost {
			for name := range *handler {
				caddyhttp.SetVar(r.Context(), name, nil)
			}
		}
	case *headers.Handler:
		byHost = byHost && conditions.unconditional() // copyHeaders runs the others
	default:
		return nil
	}
	if !byHost || !conditions.match(r) {
		return nil
	}
	return earlier.handler.ServeHTTP(w, r, nothing)
}

// sendOwn takes a request to one of the proxies. Matchers on the way see the client's headers and
// address, and the request's own method and path.
func (s *siteRoute) sendOwn(w http.ResponseWriter, own, client *http.Request) error {
	probe := client.WithContext(own.Context())
	probe.Method, probe.URL = own.Method, own.URL
	delivery := backend.DeliveryOf(own)
	way := s.proxyFor(delivery, probe, client)
	probe = s.probe(probe, *own.URL, s.hasBase(client))
	authorization := slices.Clone(own.Header["Authorization"])
	checksUser := s.checksUser(own)
	if checksUser && s.replacesAuthorization(way) {
		// The routes may send logins past the line that gives other requests an account.
		if i := slices.IndexFunc(s.proxies, func(other proxyRoute) bool { return s.leadsThrough(other, withURL(probe, *probe.URL)) }); i >= 0 &&
			s.takesLogins(s.proxies[i]) && !s.onlyResemblesAPI(s.proxies[i]) {
			way = s.proxies[i]
		}
	}
	applies := func(each step) bool {
		return !checksClients(each) && !each.replacesLaterAnswers() && each.blocks.apartFrom(way.blocks).match(probe)
	}
	proxy := keepingRejections(way.proxy)
	routes := chain(way.between, applies, func(w http.ResponseWriter, r *http.Request) error { return proxy.ServeHTTP(w, r, nothing) })
	if !checksUser {
		return routes.ServeHTTP(w, own)
	}
	from := *originOf(own)
	from.login = &loginCheck{authorization: authorization}
	return from.login.send(routes, w, withOrigin(own, from))
}

// chain runs the steps that apply, and then last.
func chain(steps []step, applies func(step) bool, last caddyhttp.HandlerFunc) caddyhttp.Handler {
	next := last
	for _, each := range slices.Backward(steps) {
		later := next
		next = func(w http.ResponseWriter, r *http.Request) error {
			if !applies(each) {
				return later(w, r)
			}
			return each.handler.ServeHTTP(w, r, later)
		}
	}
	return next
}

// checksClients knows forward_auth and basic_auth.
func checksClients(s step) bool {
	switch s.handler.(type) {
	case *reverseproxy.Handler, *caddyauth.Authentication:
		return true
	}
	return false
}

// proxyFor picks among the proxies that have the session's upstream, or else among those that may be
// the API's. It takes the one that the client's request to the API goes to, or the one for the
// request's own path, or the first.
func (s *siteRoute) proxyFor(delivery *backend.Delivery, own, client *http.Request) proxyRoute {
	candidates := s.proxies
	prefer := func(wanted func(proxyRoute) bool) {
		if some := slices.DeleteFunc(slices.Clone(candidates), func(way proxyRoute) bool { return !wanted(way) }); len(some) > 0 {
			candidates = some
		}
	}
	if affinity := delivery.Affinity; affinity != nil {
		home := s.servers.at(affinity.Upstream)
		if affinity.Strict {
			home, _ = s.homeOf(affinity)
		}
		prefer(func(way proxyRoute) bool {
			return slices.ContainsFunc(home, func(d destination) bool { return d.proxy == way.proxy })
		})
	}
	withLookalikes := len(candidates)
	prefer(func(way proxyRoute) bool { return !s.onlyResemblesAPI(way) })
	followsRecords := len(candidates) < withLookalikes && delivery.Affinity != nil
	forRecords := dialect.Path(delivery.ClientPath).Mentions("containers") // wherever those go is the backend
	if !forRecords {
		// A path_regexp may name the API in a way that only a real path shows.
		prefer(func(way proxyRoute) bool {
			return way.role != forOthers || s.leadsThrough(way, withURL(own, *own.URL)) && !s.leadsThrough(way, withURL(own, url.URL{Path: "/x"}))
		})
	}
	if len(candidates) == 1 {
		return candidates[0]
	}
	var probes []*http.Request
	if delivery.ClientPath != "" {
		judged := url.URL{Path: dialect.Unescape(delivery.ClientPath), RawPath: delivery.ClientPath, RawQuery: client.URL.RawQuery}
		probes = append(probes, s.probe(client.WithContext(own.Context()), judged, s.hasBase(client)))
	}
	if followsRecords { // the request's own path may be that of another application
		for _, path := range s.owner.recordPaths(delivery.Affinity.Installation) {
			probes = append(probes, s.probe(own, url.URL{Path: path}, true))
		}
	}
	probes = append(probes, own, s.probe(own, *own.URL, true))
	for i, probe := range probes {
		for _, way := range candidates {
			if i == 0 && delivery.ClientPath != "" && !forRecords && way.role == forTheRest {
				continue // that the client's request is left to it does not make it the backend
			}
			if s.leadsThrough(way, withURL(probe, *probe.URL)) {
				return way
			}
		}
	}
	return candidates[0]
}

// leadsThrough reports whether a request meets the matchers on the way to a proxy. It rewrites the
// request as the handlers on that way would.
func (s *siteRoute) leadsThrough(way proxyRoute, probe *http.Request) bool {
	steps := way.between
	for _, each := range way.blocks.apartFrom(s.blocks) {
		for ; len(steps) > 0 && steps[0].index < each.first; steps = steps[1:] {
			if handler, ok := steps[0].handler.(*rewrite.Rewrite); ok && steps[0].blocks.apartFrom(way.blocks).match(probe) {
				handler.Rewrite(probe, replacerOf(probe))
			}
		}
		if !(blocks{each}).match(probe) {
			return false
		}
	}
	return true
}
