package caddymodule

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	maphandler "github.com/caddyserver/caddy/v2/modules/caddyhttp/map"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
)

// asksOnly reports whether a proxy has the form that `forward_auth` stands for: it asks for a URI of
// its own, and hands the request on if the answer is a success. A proxy for an error page answers.
func asksOnly(server *caddyhttp.Server, proxy *reverseproxy.Handler, around blocks) bool {
	if proxy.Rewrite == nil || proxy.Rewrite.Method != http.MethodGet || proxy.Rewrite.URI == "" {
		return false
	}
	handsOn := func(response caddyhttp.ResponseHandler) bool {
		return response.StatusCode == "" && !slices.ContainsFunc(outlineWithin(server, response.Routes, around), func(inner step) bool {
			return inner.answers() && inner.blocks.apartFrom(around).unconditional()
		})
	}
	for _, status := range []int{http.StatusOK, http.StatusCreated, http.StatusAccepted, http.StatusNoContent} {
		for _, response := range proxy.HandleResponse {
			match := cmp.Or(response.Match, new(caddyhttp.ResponseMatcher))
			if !(caddyhttp.ResponseMatcher{StatusCode: match.StatusCode}).Match(status, nil) {
				continue
			}
			if handsOn(response) {
				return true
			}
			if len(match.Headers) == 0 {
				break // Caddy runs only the first that matches
			}
		}
	}
	return false
}

// hasForwardAuth reports whether a proxy is a forward_auth on the main route after the handler.
func (s *siteRoute) hasForwardAuth(proxy *reverseproxy.Handler) bool {
	return slices.ContainsFunc(s.after, func(each step) bool { return each.forwardAuthProxy() == proxy })
}

// misplacesForwardAuth notices one in a fallback after the handler.
func (*Handler) misplacesForwardAuth(s *siteRoute) bool {
	return slices.ContainsFunc(fallbackSteps(s.server, s.after...), func(inner step) bool { return inner.asksOnly })
}

// forwardAuthProxy returns the step's handler if that is a `forward_auth`.
func (s step) forwardAuthProxy() *reverseproxy.Handler {
	if proxy, ok := s.handler.(*reverseproxy.Handler); ok && s.asksOnly {
		return proxy
	}
	return nil
}

// checkedHeaders name the caller, and are set by a forward_auth before the handler that only some
// requests pass.
type checkedHeaders struct {
	passedVar string // see [passedVar]
	names     []string
}

// passedVar names the variable in which a [selector] notes that a request has come to a forward_auth.
func passedVar(proxy *reverseproxy.Handler) string {
	return fmt.Sprintf("postern.forward_auth.%p", proxy)
}

// bringsLogin reports whether a request has credentials that the gateway would act on, other than its own token.
func (h *Handler) bringsLogin(r *http.Request) bool {
	credentials, err := h.gateway.Dialect.Credentials(r)
	return err == nil && h.Users != usersPassthrough &&
		!slices.Contains([]authn.Scheme{authn.Anonymous, authn.Reconnect, authn.Cookie}, credentials.Scheme)
}

// passesForwardAuth asks the forward_auth services after the handler about a request, before the
// gateway signs it in. Otherwise a caller whom they turn away could try passwords, get a token, and
// change a password. If it returns false, the client has been answered.
func (s *siteRoute) passesForwardAuth(w http.ResponseWriter, r *http.Request) (passed bool) {
	path, hadBase := dialect.Path(dialect.MergeSlashes(r.URL.EscapedPath())).Below(s.base)
	probe := s.probe(r.Clone(r.Context()), url.URL{Path: dialect.Unescape(string(path)), RawPath: string(path), RawQuery: r.URL.RawQuery}, hadBase)
	probe.Body, probe.ContentLength = http.NoBody, 0
	found := slices.IndexFunc(s.proxies, func(way proxyRoute) bool { return s.leadsThrough(way, withURL(probe, *probe.URL)) })
	if found < 0 && len(s.proxies) == 0 {
		return true
	}
	way := s.proxies[max(found, 0)]
	applies := func(each step) bool {
		switch each.handler.(type) {
		case *headers.Handler, *maphandler.Handler, *caddyhttp.VarsMiddleware:
		default:
			// One with further response handlers could send the request anywhere.
			if proxy := each.forwardAuthProxy(); proxy == nil || len(proxy.HandleResponse) > 1 {
				return false
			}
		}
		return each.blocks.apartFrom(way.blocks).match(probe)
	}
	last := func(http.ResponseWriter, *http.Request) error { passed = true; return nil }
	if err := chain(way.between, applies, last).ServeHTTP(w, probe); err != nil {
		w.WriteHeader(http.StatusBadGateway)
	}
	return passed
}
