package caddymodule

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// The gateway's login is a request with the user's credentials in Authorization. If the Caddyfile
// puts an account of its own there, the backend accepts that login, whatever the user has typed.

var errAuthorizationReplaced = errors.New("`header_up` or `request_header` replaces Authorization after postern, so the backend would never " +
	"check a user's credentials; take that line out. For one account at the backend, use `backend_account` with `users local` or `oidc`")

var errAccountOnStandby = errors.New("a proxy in handle_response changes Authorization, and under `users passthrough` nobody has checked the caller, " +
	"so it is not called; take that line out")

// signsInByAuthorization reports whether the gateway sends its backend an Authorization header.
func (h *Handler) signsInByAuthorization() bool {
	return h.Users != usersPassthrough && h.Dialect != "ledgersmb"
}

// backendChecksUsers reports whether the backend's yes to that header is what signs a user in.
func (h *Handler) backendChecksUsers() bool {
	return h.signsInByAuthorization() && (h.Users != usersLocal && h.Passwords != passwordsOff || len(h.Relay) > 0)
}

// headerEdits returns what a `request_header`, or a proxy's `header_up`, does to a request, or nil.
func (s step) headerEdits() *headers.HeaderOps {
	if handler, ok := s.handler.(*headers.Handler); ok {
		return handler.Request
	}
	if proxy := s.backendProxy(); proxy != nil && proxy.Headers != nil {
		return proxy.Headers.Request
	}
	return nil
}

// changesAuthorization tries a step's edits on a request that has the header. The placeholder
// for that header yields what is given as the client's.
func (h *Handler) changesAuthorization(s step, clients string) bool {
	edits := s.headerEdits()
	if edits == nil {
		return false
	}
	replacer := caddy.NewEmptyReplacer()
	replacer.Map(func(key string) (any, bool) {
		return clients, strings.EqualFold(key, "http.request.header.Authorization")
	})
	header := http.Header{"Authorization": {sampleAuthorization}}
	edits.ApplyTo(header, replacer)
	return !h.keepsCredentials(header["Authorization"], []string{sampleAuthorization})
}

const sampleAuthorization = "Basic c2FtcGxl"

// keepsCredentials lets the name of the scheme change. MoneyWorks takes a folder's login in a further
// header. That can let nobody in, since its dialect also tries each login without the user's credentials.
func (h *Handler) keepsCredentials(values, originals []string) bool {
	if h.Dialect == "moneyworks" && len(values) > len(originals) {
		values = values[:len(originals)]
	}
	return slices.EqualFunc(values, originals, func(value, original string) bool {
		_, credentials, _ := strings.Cut(original, " ")
		return value == original || strings.Count(value, " ") == 1 && strings.HasSuffix(value, " "+credentials)
	})
}

// replacesAuthorization reports whether that happens to every request that goes to a proxy.
func (s *siteRoute) replacesAuthorization(way proxyRoute) bool {
	return slices.ContainsFunc(way.steps(), func(each step) bool {
		return each.comesWith(way.step) && s.owner.changesAuthorization(each, sampleAuthorization)
	})
}

// takesLogins reports whether a proxy may lead to the backend, and leaves a login its credentials.
func (s *siteRoute) takesLogins(way proxyRoute) bool {
	return !s.replacesAuthorization(way) && (way.role != forOthers ||
		slices.ContainsFunc(s.servers.addresses(), func(address string) bool { return s.leadsTo(way, address) }))
}

// checkAuthorization fails if nobody could sign in at a site, since it replaces the credentials of
// every login. Where some can, a [loginCheck] stops the others.
func (a *App) checkAuthorization() error {
	for _, h := range a.handlers {
		if !h.backendChecksUsers() || h.Users == usersLocal || len(h.OIDC) > 0 || h.Kerberos != "" {
			continue
		}
		for _, route := range h.routes {
			replaces := func(way proxyRoute) bool {
				return (way.role != forOthers || len(route.proxies) == 1) && route.replacesAuthorization(way)
			}
			if slices.ContainsFunc(route.proxies, replaces) && !slices.ContainsFunc(route.proxies, route.takesLogins) {
				return errAuthorizationReplaced
			}
		}
	}
	return nil
}

// editsAuthorization notices a change to what the gateway has put in the header.
func (h *Handler) editsAuthorization(s *siteRoute) bool {
	return h.signsInByAuthorization() && s.changesAuthorizationToAPI("the gateway's token")
}

// lendsAccount notices a change to the client's own credentials, which nobody else has checked.
func (h *Handler) lendsAccount(s *siteRoute) bool {
	return h.Users == usersPassthrough && h.Dialect != "ledgersmb" && s.changesAuthorizationToAPI(sampleAuthorization)
}

// changesAuthorizationToAPI is [Handler.changesAuthorization] for all steps on the way to the API.
func (s *siteRoute) changesAuthorizationToAPI(clients string) bool {
	changes := func(each step) bool { return s.owner.changesAuthorization(each, clients) }
	return slices.ContainsFunc(s.proxies, func(way proxyRoute) bool {
		return way.role != forOthers && slices.ContainsFunc(slices.Concat(way.steps(), s.standbySteps(way)), changes)
	})
}

// standbySteps returns the steps in a proxy's fallbacks that may lie on a way to the backend.
func (s *siteRoute) standbySteps(way proxyRoute) []step {
	steps := slices.DeleteFunc(s.fallbacksOf(way), func(each step) bool {
		proxy := each.backendProxy()
		return proxy != nil && !slices.ContainsFunc(proxy.Upstreams, func(upstream *reverseproxy.Upstream) bool {
			return slices.ContainsFunc(s.servers.at(upstream.Dial), func(d destination) bool { return d.role != forOthers })
		})
	})
	if !slices.ContainsFunc(steps, func(each step) bool { return each.backendProxy() != nil }) {
		return nil
	}
	return steps
}

// authorizationFrom returns the header with which a request will leave a proxy.
func authorizationFrom(proxy *reverseproxy.Handler, r *http.Request) []string {
	header := r.Header
	if proxy.Headers != nil && proxy.Headers.Request != nil {
		header = header.Clone()
		proxy.Headers.Request.ApplyTo(header, replacerOf(r))
	}
	return header["Authorization"]
}
