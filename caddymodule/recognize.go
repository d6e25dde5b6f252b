package caddymodule

import (
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
)

// A server that has not answered as the backend may have been starting, so it is asked again.
const recognitionTimeout, askAgainAfter = 5 * time.Second, 10 * time.Second

// A question is whether a destination has an installation.
type question struct {
	destination
	installation string
}

type answer struct {
	yes bool
	at  time.Time
}

// answersAsBackend tells a second address of the backend from a wiki, which the routes cannot. It
// asks the server, without a credential. Whoever has written backend_servers has given the answer.
func (s *siteRoute) answersAsBackend(r *http.Request, to destination) bool {
	h, client, asked := s.owner, originOf(r).client, question{to, backend.DeliveryOf(r).Affinity.Installation}
	recognizer, ok := h.gateway.Dialect.(dialect.Recognizer)
	if !ok || len(h.BackendServers) > 0 || client == nil || asked.installation == "" || !s.mayAsk(to) {
		return false
	}
	if known, ok := s.answers.Load(asked); ok && (known.(answer).yes || time.Since(known.(answer).at) < askAgainAfter) {
		return known.(answer).yes
	}
	server := backend.ForRequest(client, func(w http.ResponseWriter, own *http.Request) error {
		return to.proxy.ServeHTTP(w, s.ownRequest(w, own, client), nothing)
	})
	server.Timeout = recognitionTimeout
	yes := recognizer.Recognizes(server, asked.installation)
	if s.answers.Store(asked, answer{yes, time.Now()}); yes {
		h.app.logger.Warn("a further server answers as the backend does, so it is sent the backend's credential; "+
			"list the backend's addresses in backend_servers, and no other will be", zap.Strings("upstreams", destinationsOf(to.proxy)))
	}
	return yes
}

// mayAsk rules out a proxy where another server may answer, and what the routes show to be another backend.
func (s *siteRoute) mayAsk(to destination) bool {
	return to.isSpeltOut() && len(to.proxy.HandleResponse) == 0 &&
		!slices.ContainsFunc(s.servers.at(to.address), func(d destination) bool { return d.role != forOthers && d.branch != to.branch }) &&
		!slices.ContainsFunc(s.owner.app.handlers, func(other *Handler) bool {
			return slices.Contains(other.upstreams, to.address) && !overlap(other.upstreams, s.owner.upstreams)
		})
}
