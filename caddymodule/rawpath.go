package caddymodule

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/caddyauth"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	maphandler "github.com/caddyserver/caddy/v2/modules/caddyhttp/map"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"
)

// Caddy's path and path_regexp matchers merge slashes, as the gateway does. Much else does not:
// a condition on {path} that has already been tested would have missed //payroll. So slashes are
// merged only where every earlier handler and matcher is known to treat both spellings alike.

var (
	pathPlaceholder         = regexp.MustCompile(`http\.request\.(orig_)?uri(\.path|[^.])`)
	originalPathPlaceholder = regexp.MustCompile(`http\.request\.orig_uri(\.path|[^.])`)
	// addsPrefix matches a rewrite that hands on the whole path, such as /maconomy-api{uri}.
	addsPrefix = regexp.MustCompile(`^[^?{]*\{http\.request\.uri(\.path)?\}(\?\{http\.request\.uri\.query\})?$`)
	matcherID  = regexp.MustCompile(`http\.matchers\.(\w+)`)

	// knownMatchers merge slashes, or see the path only through a placeholder.
	knownMatchers = strings.Fields(`client_ip expression header header_regexp host method not path path_regexp
		protocol query remote_ip tls vars vars_regexp`)
	// indifferentHandlers neither stop nor change a request for its path.
	indifferentHandlers = strings.Fields(`encode intercept log_append metrics postern push request_body subroute templates timeouts tracing`)
)

// readsRawPath reports whether a step of the handler's site may go by the path as the client sent it.
func (o outline) readsRawPath(place step) bool {
	hosts := place.blocks.hosts()
	return slices.ContainsFunc(o, func(other step) bool {
		if len(hosts) > 0 && !slices.ContainsFunc(hosts, other.blocks.admitHost) {
			return false
		}
		if other.index > place.index { // {path} has been merged by then
			return other.blocks.test(originalPathPlaceholder) || other.affectsLaterSteps() && mentions(other.handler, originalPathPlaceholder)
		}
		return other.blocks.test(pathPlaceholder) || other.blocks.haveUnknownMatcher() ||
			other.precedes(place) && other.affectsLaterSteps() && !ignoresRawPath(other.handler)
	})
}

func (b blocks) test(placeholder *regexp.Regexp) bool {
	return slices.ContainsFunc(b, func(each *block) bool { return placeholder.MatchString(each.condition) })
}

func (b blocks) haveUnknownMatcher() bool {
	isUnknown := func(id []string) bool { return !slices.Contains(knownMatchers, id[1]) }
	return slices.ContainsFunc(b, func(each *block) bool {
		return slices.ContainsFunc(matcherID.FindAllStringSubmatch(each.condition, -1), isUnknown)
	})
}

func (s step) affectsLaterSteps() bool {
	return !s.answers() && !slices.Contains(indifferentHandlers, caddy.GetModuleName(s.handler))
}

// ignoresRawPath reports whether a handler is known to do the same for one slash as for two.
// That leaves out forward_auth, whose service is sent {uri}, and every plugin.
func ignoresRawPath(handler caddyhttp.MiddlewareHandler) bool {
	switch handler := handler.(type) {
	case *maphandler.Handler, *caddyhttp.VarsMiddleware, *headers.Handler:
		return !mentions(handler, pathPlaceholder)
	case *rewrite.Rewrite:
		rest := *handler
		rest.URI = addsPrefix.ReplaceAllString(rest.URI, "")
		return len(rest.PathRegexp) == 0 && !mentions(&rest, pathPlaceholder)
	case *caddyauth.Authentication:
		_, isBasic := handler.Providers["http_basic"]
		return isBasic && len(handler.Providers) == 1
	}
	return false
}

// mentions reports whether a handler's settings may hold a placeholder.
func mentions(handler caddyhttp.MiddlewareHandler, placeholder *regexp.Regexp) bool {
	settings, err := json.Marshal(handler)
	return err != nil || placeholder.Match(settings)
}

// ReadsRawPath implements [gateway.Server].
func (s server) ReadsRawPath() bool { return s.route.readsRawPath }
