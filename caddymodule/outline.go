package caddymodule

import (
	"net/http"
	"regexp"
	"slices"
	"strconv"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/fileserver"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"
)

// An outline lists the handlers of some routes in the order in which Caddy comes to them. Caddy
// tells a handler nothing of its surroundings, so all that postern knows of them is read from here.
type outline []step

// A step is one handler at one place. A handler in a named route has a step for each `invoke`.
type step struct {
	handler  caddyhttp.MiddlewareHandler
	index    int    // in the outline
	blocks   blocks // the routes around it
	asksOnly bool   // see [asksOnly]
}

// A block is a route at one place, such as a site, a `handle` or a directive with a matcher.
type block struct {
	*caddyhttp.Route
	first     int    // the index of its first step
	condition string // its matchers in words; "" if it has none
	otherwise bool   // it is passed over if an earlier `handle` has matched
	// seesURLOf is the last rewrite that a request may pass before the matchers, or nil.
	seesURLOf *rewrite.Rewrite
}

// blocks are nested, the outermost first.
type blocks []*block

func outlineOf(server *caddyhttp.Server, routes caddyhttp.RouteList) outline {
	return outlineWithin(server, routes, nil)
}

// outlineWithin is the one walk of Caddy's routes. [fallbackOutlines] takes it into their fallbacks.
func outlineWithin(server *caddyhttp.Server, routes caddyhttp.RouteList, around blocks) (steps outline) {
	var enter func(route *caddyhttp.Route, outer blocks, otherwise bool)
	enterEach := func(routes caddyhttp.RouteList, outer blocks) {
		groups := map[string]bool{}
		for i := range routes {
			enter(&routes[i], outer, groups[routes[i].Group])
			groups[routes[i].Group] = routes[i].Group != ""
		}
	}
	enter = func(route *caddyhttp.Route, outer blocks, otherwise bool) {
		if route == nil || slices.ContainsFunc(outer, func(b *block) bool { return b.Route == route }) {
			return // named routes can invoke one another in a circle
		}
		entered := &block{Route: route, first: len(steps), condition: describeCondition(route.MatcherSets), otherwise: otherwise}
		within := append(slices.Clip(outer), entered)
		entered.seesURLOf = steps.lastRewriteBefore(within)
		for _, handler := range route.Handlers {
			switch handler := handler.(type) {
			case *caddyhttp.Subroute:
				if handler.Errors != nil {
					steps = append(steps, step{handler: handler, index: len(steps), blocks: within}) // for the sake of its fallback
				}
				enterEach(handler.Routes, within)
			case *caddyhttp.Invoke:
				enter(server.NamedRoutes[handler.Name], within, false)
			case *reverseproxy.Handler:
				steps = append(steps, step{handler, len(steps), within, asksOnly(server, handler, within)})
			default:
				steps = append(steps, step{handler: handler, index: len(steps), blocks: within})
			}
		}
	}
	enterEach(routes, around)
	return steps
}

// lastRewriteBefore is for the innermost of some blocks, which begins where the outline ends.
func (o outline) lastRewriteBefore(within blocks) *rewrite.Rewrite {
	for _, earlier := range slices.Backward(o) {
		if handler, ok := earlier.handler.(*rewrite.Rewrite); ok && earlier.precedes(step{index: len(o), blocks: within}) {
			return handler
		}
	}
	if len(within) > 1 {
		return within[len(within)-2].seesURLOf // which may be in the outline around a fallback
	}
	return nil
}

// leadsTo reports whether one request can pass through both steps, from first to second.
func (o outline) leadsTo(first, second step) bool {
	return first.precedes(second) && !slices.ContainsFunc(o[first.index+1:second.index], func(between step) bool {
		return between.answers() && first.precedes(between) && between.precedes(second) &&
			(between.comesWith(first) || between.comesWith(second))
	})
}

// precedes reports whether the routes let a request go on from s to a later step, if nothing answers it.
func (s step) precedes(later step) bool {
	own, others := s.blocks.apartFrom(later.blocks), later.blocks.apartFrom(s.blocks)
	exclusive := len(own) > 0 && len(others) > 0 && own[0].Group != "" && own[0].Group == others[0].Group
	return s.index < later.index && !exclusive && !slices.ContainsFunc(own, func(b *block) bool { return b.Terminal })
}

// comesWith reports whether s applies to every request that the other step applies to.
func (s step) comesWith(other step) bool {
	return !slices.ContainsFunc(s.blocks.apartFrom(other.blocks), func(own *block) bool {
		shared := slices.ContainsFunc(other.blocks, own.hasConditionOf)
		return own.otherwise || own.condition != "" && !shared
	})
}

var rewritable = regexp.MustCompile(`path|query|uri|method|file`)

// hasConditionOf reports whether two blocks take the same requests. The same words may mean others after a rewrite.
func (b *block) hasConditionOf(other *block) bool {
	return b.condition == other.condition && (b.seesURLOf == other.seesURLOf || !rewritable.MatchString(b.condition))
}

// answers reports whether the handler ends a request, rather than hand it on.
func (s step) answers() bool {
	switch handler := s.handler.(type) {
	case *caddyhttp.StaticResponse:
		return handler.StatusCode.String() != strconv.Itoa(http.StatusEarlyHints)
	case *caddyhttp.StaticError, *reverseproxy.CopyResponseHandler:
		return true
	case *fileserver.FileServer:
		return !handler.PassThru
	}
	return s.backendProxy() != nil
}

// backendProxy returns the step's handler if that is a reverse_proxy which forwards the request itself.
func (s step) backendProxy() *reverseproxy.Handler {
	if proxy, ok := s.handler.(*reverseproxy.Handler); ok && !s.asksOnly {
		return proxy
	}
	return nil
}

func (b blocks) unconditional() bool {
	return !slices.ContainsFunc(b, func(each *block) bool { return each.otherwise || each.condition != "" })
}

// apartFrom leaves out the outer blocks that the others are in too.
func (b blocks) apartFrom(others blocks) blocks {
	for len(b) > 0 && len(others) > 0 && b[0] == others[0] {
		b, others = b[1:], others[1:]
	}
	return b
}
