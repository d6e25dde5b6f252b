package caddymodule

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// The routes stand for a plugin with proxies of its own, which have no selector.
func TestOnlyAnAttemptThatWasSeenSignsIn(t *testing.T) {
	upstream := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer upstream.Close()
	for name, c := range map[string]struct {
		seen []bool // for each attempt
		want error
	}{
		"seen":              {[]bool{true}, nil},
		"seen twice":        {[]bool{true, true}, nil},
		"unseen":            {[]bool{false}, errAnswerReplaced},
		"seen, then unseen": {[]bool{true, false}, errAnswerReplaced},
		"no attempt":        {nil, errAnswerReplaced},
	} {
		t.Run(name, func(t *testing.T) {
			check, proxy, w := new(loginCheck), new(reverseproxy.Handler), httptest.NewRecorder()
			routes := caddyhttp.HandlerFunc(func(w http.ResponseWriter, r *http.Request) error {
				for _, seen := range c.seen {
					out := r.Clone(r.Context())
					if seen {
						check.beforeAttempt(out, selector{proxy: proxy}, false)
					}
					reply, err := upstream.Client().Transport.RoundTrip(out)
					if err != nil {
						return err
					}
					_ = reply.Body.Close()
					replacerOf(r).Set(statusPlaceholder, reply.StatusCode)
				}
				w.WriteHeader(http.StatusOK)
				return nil
			})
			replacer := caddy.NewReplacer()
			replacer.Set(statusPlaceholder, http.StatusOK) // as a forward_auth leaves it
			r := caddyhttp.PrepareRequest(httptest.NewRequest(http.MethodGet, upstream.URL, nil), replacer, w, new(caddyhttp.Server))
			r = withOrigin(r, origin{route: &siteRoute{owner: new(Handler), proxies: []proxyRoute{{proxy: proxy}}}})
			if err := check.send(routes, w, r); !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
		})
	}
}

func TestProxiesAreFoundInASubroutesErrorRoutes(t *testing.T) {
	holding := func(handler caddyhttp.MiddlewareHandler) caddyhttp.RouteList {
		return caddyhttp.RouteList{{Handlers: []caddyhttp.MiddlewareHandler{handler}}}
	}
	// The proxy's own handle_response leads back to it.
	again := holding(&caddyhttp.Invoke{Name: "standby"})
	proxy := &reverseproxy.Handler{HandleResponse: []caddyhttp.ResponseHandler{{Routes: again}}}
	server := &caddyhttp.Server{NamedRoutes: map[string]*caddyhttp.Route{"standby": &holding(proxy)[0]}}
	subroute := new(caddyhttp.Subroute)
	if found := proxiesIn(server, outlineOf(server, holding(subroute))...); len(found) != 0 {
		t.Errorf("found %d proxies without error routes", len(found))
	}
	subroute.Errors = &caddyhttp.HTTPErrorConfig{Routes: holding(&caddyhttp.Invoke{Name: "standby"})}
	if found := proxiesIn(server, outlineOf(server, holding(subroute))...); len(found) != 1 || found[0] != proxy {
		t.Errorf("found %v, want the one proxy", found)
	}
}
