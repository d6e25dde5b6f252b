package caddymodule

import (
	"net/http"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"
)

// A proxy in a fallback may fetch an error page where it may not fetch data. This file tells the two apart.

// findPages notes the paths that the fallbacks around the handler rewrite a request to. Those with a
// placeholder never equal a request's, so only paths that the admin has chosen count.
func (s *siteRoute) findPages() {
	onError := errorOutline(s.server)
	for _, each := range slices.Concat(onError, fallbackSteps(s.server, slices.Concat(s.before, s.after, onError)...)) {
		handler, _ := each.handler.(*rewrite.Rewrite)
		if proxy, ok := each.handler.(*reverseproxy.Handler); ok {
			handler = proxy.Rewrite
		}
		if handler != nil {
			path, _, _ := strings.Cut(handler.URI, "?")
			s.pages = append(s.pages, path)
		}
	}
}

// asksForData reports whether a backend could answer a request, as it now is, with what the gateway protects.
func (s *siteRoute) asksForData(r *http.Request) bool {
	protected, records := s.owner.gateway.Protects(r)
	path := r.URL.EscapedPath()
	isPage := slices.Contains(s.pages, path) && (!records || strings.HasSuffix(path, ".html"))
	return protected && !isPage
}

// mayFetchData is asksForData for a fallback, whose server may have the API under other paths. So a
// request that has left the gateway for data is taken to be so still, unless it is now for a fixed page.
func (s *siteRoute) mayFetchData(r *http.Request) bool {
	return s.asksForData(r) || !slices.Contains(s.pages, r.URL.EscapedPath()) && s.asksForData(withURL(r, originOf(r).url))
}
