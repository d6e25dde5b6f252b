package caddymodule

import (
	"context"
	"net/http"
	"net/url"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// An origin tells a [selector] or a [baseMatcher] what a request was made from. Most requests need none.
type origin struct {
	route     *siteRoute
	client    *http.Request
	own       bool        // the request is the gateway's own
	login     *loginCheck // nil unless its answer signs a user in
	belowBase string      // the path, if the gateway has taken the base path off it
	// As the request has left the gateway: its URL, and under `users passthrough` its Authorization.
	url           url.URL
	passedThrough []string
}

// noting fills in url and passedThrough.
func (o origin) noting(out *http.Request) origin {
	o.url = *out.URL
	if o.route.owner.Users == usersPassthrough {
		o.passedThrough = slices.Clone(out.Header["Authorization"])
	}
	return o
}

type originKey struct{}

var noOrigin = new(origin)

func withOrigin(r *http.Request, o origin) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), originKey{}, &o))
}

func originOf(r *http.Request) *origin {
	if o, ok := r.Context().Value(originKey{}).(*origin); ok {
		return o
	}
	return noOrigin
}

// restoreCredentials shows forward_auth's service the client's credentials, and not the backend's.
func (o *origin) restoreCredentials(r *http.Request) {
	for _, name := range []string{"Authorization", "Cookie"} {
		delete(r.Header, name)
		if o.client != nil && o.client.Header[name] != nil {
			r.Header[name] = o.client.Header[name]
		}
	}
}

// probe returns a request with another URL, to be shown to the matchers after the handler.
func (s *siteRoute) probe(r *http.Request, u url.URL, hadBase bool) *http.Request {
	from := origin{route: s}
	if hadBase {
		from.belowBase = u.Path
	}
	return withOrigin(withURL(r, u), from)
}

func withURL(r *http.Request, u url.URL) *http.Request {
	changed := *r
	changed.URL = &u
	return &changed
}

// originalURL returns the URL as the client sent it, before any rewrite.
func originalURL(r *http.Request) *url.URL {
	return r.Context().Value(caddyhttp.OriginalRequestCtxKey).(http.Request).URL
}

func replacerOf(r *http.Request) *caddy.Replacer {
	return r.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer)
}
