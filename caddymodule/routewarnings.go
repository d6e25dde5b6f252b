package caddymodule

import (
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/caddyauth"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"
	"go.uber.org/zap"

	"example.com/postern/internal/dialect/ledgersmb"
	"example.com/postern/internal/gateway"
)

// routeChecks find what would work in a Caddyfile without postern, and fails or leaks with it.
var routeChecks = []struct {
	applies func(*Handler, *siteRoute) bool
	warning string
}{
	{
		(*Handler).missesProbes,
		"health probes do not reach postern, so " + gateway.ReadyPath + " may answer 200 while nobody can sign in; " +
			"add /postern/* to the paths of the block that holds postern",
	},
	{
		func(_ *Handler, s *siteRoute) bool { return len(s.proxies) == 0 },
		"no reverse_proxy comes after postern, so nothing reaches the backend through it; " +
			"put the two in the same block, and in a `route` block write postern first",
	},
	{
		(*Handler).rewritesAfterwards,
		"the request is rewritten after postern, so the backend may not get what the rules have judged; " +
			"put postern inside the `handle_path` block, or after the `rewrite`, `uri` or `method` line",
	},
	{
		func(_ *Handler, s *siteRoute) bool {
			return slices.ContainsFunc(s.after, func(later step) bool { _, ok := later.handler.(*caddyauth.Authentication); return ok })
		},
		"basic_auth comes after postern, which takes the client's Authorization header out; put basic_auth before postern",
	},
	{
		(*Handler).skipsErrorRoutes,
		"handle_errors holds a reverse_proxy, whose reply no rules would filter, so it is run only for requests that do not pass postern; " +
			"answer with `respond` or `file_server` there, or name a standby as a further upstream with `lb_policy first`",
	},
	{
		(*Handler).interceptsForStandby,
		"an `intercept` after postern leads to a listed standby, and is not run for logins, so nobody can sign in at it; " +
			"move that handle_response into the backend's reverse_proxy",
	},
	{
		(*Handler).hasLedgerStandby,
		"a handle_response leads to a listed standby, and a login to LedgerSMB is never sent twice, so nobody can sign in at it; " +
			"name the standby as a further upstream with `lb_policy first` and a health check",
	},
	{
		(*Handler).misplacesForwardAuth,
		"a forward_auth after postern stands in a handle_response, so its service is not shown the client's credentials; " +
			"put it before postern",
	},
	{
		(*Handler).lendsAccount,
		"`header_up` or `request_header` changes Authorization under `users passthrough`, so callers whom nobody has checked may get that account's records; " +
			"take that line out, or use `backend_account` with `users local` or `oidc`",
	},
	{
		(*Handler).runsRepliesAsTemplates,
		"templates comes after postern, where a template in a server's reply could show the backend's credential to the client; " +
			"give it a matcher that leaves out the paths of reverse_proxy",
	},
	{
		(*Handler).spansBackends,
		"one postern block stands before several backends that serve the same paths, so a token from one is refused at the others; " +
			"give each backend a `handle` block with a postern of its own, or list all the addresses in backend_servers if they are one backend",
	},
	{
		(*Handler).editsAuthorization,
		"`header_up` or `request_header` changes Authorization after postern, which holds the gateway's login and the backend's token; " +
			"take that line out, and use `backend_account` for one account at the backend",
	},
	{
		func(h *Handler, _ *siteRoute) bool { return lacksHTTPS(h.server) },
		"the site is plain HTTP, and trusts no proxy, so every request gets 403 plain_http; " +
			"serve it as https://, or name the proxy that ends TLS in the global option `servers { trusted_proxies … }`",
	},
	{
		(*Handler).hidesAnswers,
		"a `respond` or `file_server` after postern is for requests that the gateway refuses as unknown_path; " +
			"open its path with public_paths, or give it a `handle` block before the one that holds postern",
	},
}

// warnOfRoutes logs what is likely wrong around each postern handler.
func (a *App) warnOfRoutes() {
	a.routesFound.Do(a.findRoutes)
	for _, h := range a.handlers {
		for _, route := range h.routes {
			for _, check := range routeChecks {
				if check.applies(h, route) {
					a.logger.Warn(check.warning, zap.Strings("hosts", route.blocks.hosts()))
				}
			}
		}
	}
	a.warnOfBypasses()
}

// missesProbes notices a site whose health probes reach no postern handler. Caddy answers a request
// that nothing handles with an empty 200, which a load balancer takes for good health.
func (h *Handler) missesProbes(s *siteRoute) bool {
	return !slices.ContainsFunc(h.app.handlers, func(other *Handler) bool {
		return other.server == h.server && slices.ContainsFunc(other.routes, func(route *siteRoute) bool {
			return slices.Equal(route.blocks.hosts(), s.blocks.hosts()) && route.blocks.admitPath(gateway.ReadyPath)
		})
	})
}

// lacksHTTPS also works for a server that Caddy has yet to load.
func lacksHTTPS(server *caddyhttp.Server) bool {
	trusted := reflect.ValueOf(server).Elem().FieldByName("trustedProxies") // Caddy has no other way to ask
	return len(server.TLSConnPolicies) == 0 && len(server.TrustedProxiesRaw) == 0 && trusted.IsValid() && trusted.IsNil()
}

// hidesAnswers notices a page, or an answer to preflights, that no request gets to.
func (h *Handler) hidesAnswers(s *siteRoute) bool {
	return slices.ContainsFunc(s.after, func(later step) bool {
		if !later.answers() || later.backendProxy() != nil || later.refuses() {
			return false
		}
		conditions := later.blocks.apartFrom(s.blocks)
		paths, opened := conditions.samplePaths(), slices.Concat(h.PublicPaths, h.AllowPaths)
		if len(paths) == 0 {
			return isForPreflights(later) && len(opened) == 0
		}
		return !slices.ContainsFunc(paths, func(path string) bool { return h.gateway.Knows(probeFor("", path)) }) &&
			!slices.ContainsFunc(opened, func(glob string) bool { return conditions.admitPath(samplePath(glob)) })
	})
}

// refuses reports whether the step answers with an error, as the gateway would in its place.
func (s step) refuses() bool {
	if response, ok := s.handler.(*caddyhttp.StaticResponse); ok {
		status, _ := strconv.Atoi(response.StatusCode.String()) // 0 for a placeholder
		return response.Abort || status >= http.StatusBadRequest
	}
	_, isError := s.handler.(*caddyhttp.StaticError)
	return isError
}

// rewritesAfterwards lets pass only taking off a folder in which the dialect expects the whole
// application: Maconomy's base path, or what LedgerSMB's has before /erp/api/v0.
func (h *Handler) rewritesAfterwards(s *siteRoute) bool {
	folder := h.strippedBase()
	if before, found := strings.CutSuffix(h.basePath(""), ledgersmb.DefaultBasePath); found && h.Dialect == "ledgersmb" {
		folder = before
	}
	return slices.ContainsFunc(s.proxies, func(way proxyRoute) bool {
		return way.proxy.Rewrite != nil || slices.ContainsFunc(way.between, func(between step) bool {
			_, rewrites := between.handler.(*rewrite.Rewrite)
			return rewrites && (folder == "" || !strings.EqualFold(strippedPrefix(between), folder))
		})
	})
}

func (h *Handler) skipsErrorRoutes(s *siteRoute) bool {
	return h.server.Errors != nil && slices.ContainsFunc(h.server.Errors.Routes, func(route caddyhttp.Route) bool {
		site, hosts := blocks{{Route: &route}}, s.blocks.hosts()
		return s.hasProxy(route) && (len(hosts) == 0 || slices.ContainsFunc(hosts, site.admitHost))
	})
}

// interceptsForStandby notices a listed address that only an `intercept` leads to.
func (h *Handler) interceptsForStandby(s *siteRoute) bool {
	intercepts := slices.DeleteFunc(slices.Clone(s.after), func(later step) bool { return !later.replacesLaterAnswers() })
	return s.hasStandbyIn(intercepts)
}

// hasLedgerStandby notices a listed address of LedgerSMB that only a proxy's handle_response leads to.
func (h *Handler) hasLedgerStandby(s *siteRoute) bool {
	return h.Dialect == "ledgersmb" && h.Users != usersPassthrough && s.hasStandbyIn(slices.DeleteFunc(slices.Clone(s.after), step.replacesLaterAnswers))
}

// hasStandbyIn reports whether the steps' fallbacks lead to a listed address, and no other proxy does.
func (s *siteRoute) hasStandbyIn(holders []step) bool {
	return slices.ContainsFunc(proxiesIn(s.server, holders...), func(proxy *reverseproxy.Handler) bool {
		return slices.ContainsFunc(destinationsOf(proxy), func(address string) bool {
			return s.servers.lists(address) && !slices.ContainsFunc(s.proxies, func(way proxyRoute) bool { return s.leadsTo(way, address) })
		})
	})
}

// spansBackends notices proxies with different upstreams between which something other than the
// path decides. Those that share out paths are taken for the services of one backend.
func (h *Handler) spansBackends(s *siteRoute) bool {
	if h.Users == usersPassthrough {
		return false
	}
	for _, other := range h.routes {
		sameHost := slices.Equal(other.blocks.hosts(), s.blocks.hosts())
		if other != s && sameHost && len(s.proxies) > 0 && !overlap(s.servers.addresses(), other.servers.addresses()) {
			return true
		}
	}
	listed := func(way proxyRoute) bool {
		return slices.ContainsFunc(s.servers, func(d destination) bool { return d.isListed() && s.leadsTo(way, d.address) })
	}
	return slices.ContainsFunc(s.proxies, func(way proxyRoute) bool {
		own := s.servers.where(func(d destination) bool { return d.proxy == way.proxy })
		chosen := way.branch != "" && !allAre[*caddyhttp.MatchHost](way.blocks.apartFrom(s.blocks))
		return chosen && way.role != forOthers && slices.ContainsFunc(s.proxies, func(other proxyRoute) bool {
			return other.branch != way.branch && other.role != forOthers && (!listed(way) || !listed(other)) &&
				!slices.ContainsFunc(own, func(d destination) bool { return s.leadsTo(other, d.address) })
		})
	})
}

// routesLoaded reports whether Caddy has got through all routes, as it has not after a load that failed.
func (a *App) routesLoaded() bool {
	for _, server := range a.servers {
		if slices.ContainsFunc(routesOf(server), func(route caddyhttp.Route) bool { return len(route.HandlersRaw) > 0 }) {
			return false
		}
	}
	return true
}
