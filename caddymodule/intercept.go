package caddymodule

import (
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"example.com/postern/internal/dialect"
)

// answeredVar holds the [siteRoute] of a request that the gateway has answered, if an `intercept`
// before postern may yet hand it to a proxy.
const answeredVar = "postern.answered"

// selectAfterAnswer lets such a proxy fetch an error page, but no records: the request may have been
// refused, and no rule will see the reply. So it gets no credentials, neither the client's nor an
// account's, and none of the backend's addresses.
func (s selector) selectAfterAnswer(route *siteRoute, pool reverseproxy.UpstreamPool, r *http.Request, w http.ResponseWriter) *reverseproxy.Upstream {
	dialect.DropCredentials(r.Header)
	for _, name := range []string{"Content-Length", "Content-Encoding", "Content-Type"} {
		w.Header().Del(name) // they describe the gateway's reply, and Caddy would leave them on this one
	}
	isBackend := func(upstream *reverseproxy.Upstream) bool { return route.isBackendsAddress(addressFor(r, upstream)) }
	if len(authorizationFrom(s.proxy, r)) == 0 && !slices.ContainsFunc(pool, isBackend) {
		return s.policy.Select(pool, r, w)
	}
	s.logged.Do(func() {
		route.owner.app.logger.Warn("a reverse_proxy in an `intercept` before postern leads to the backend, or sets Authorization. No rules " +
			"would apply to its reply, so it is not called; name a standby as a further upstream with `lb_policy first`")
	})
	return nil
}

func (s *siteRoute) isBackendsAddress(address string) bool {
	return slices.ContainsFunc(s.servers.at(address), func(d destination) bool { return d.isListed() || d.role != forOthers })
}
