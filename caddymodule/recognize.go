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
	yes     bool
	failed  bool      // the server has said neither yes nor no
	expires time.Time // unless it is yes
}

// answersAsBackend tells a second address of the backend from a wiki, which the routes cannot. It
// asks the server, without a credential. Whoever has written backend_servers has given the answer.
func (s *siteRoute) answersAsBackend(r *http.Request, to destination) bool {
	client, session := originOf(r).client, backend.DeliveryOf(r).Affinity
	recognizer, ok := s.owner.gateway.Dialect.(dialect.Recognizer)
	if !ok || s.hasList() || client == nil || session.Installation == "" || !s.mayAsk(to) {
		return false
	}
	asked := question{to, session.Installation}
	stored, _ := s.answers.Load(asked)
	known, _ := stored.(answer)
	if !known.yes && time.Now().After(known.expires) {
		known = s.ask(recognizer, asked, client)
		s.answers.Store(asked, known)
	}
	session.Diverted = session.Diverted || known.failed
	return known.yes
}

func (s *siteRoute) ask(recognizer dialect.Recognizer, asked question, client *http.Request) answer {
	alone := *asked.proxy
	alone.HandleResponse = nil // or another server could answer for this one
	server := backend.ForRequest(client, func(w http.ResponseWriter, own *http.Request) error {
		return alone.ServeHTTP(w, s.ownRequest(w, own, client), nothing)
	})
	server.Timeout = recognitionTimeout
	start := time.Now()
	yes, err := recognizer.Recognizes(server, asked.installation)
	if err != nil {
		// It is asked again at once, unless that would keep every request waiting.
		return answer{failed: true, expires: time.Now().Add(2 * time.Since(start).Truncate(time.Second))}
	}
	if yes {
		s.owner.app.logger.Warn("a further server answers as the backend does, so it is sent the backend's credential; "+
			"list the backend's addresses in backend_servers, and no other will be", zap.Strings("upstreams", destinationsOf(asked.proxy)))
	}
	return answer{yes: yes, expires: time.Now().Add(askAgainAfter)}
}

// mayAsk rules out an address that may change, and what the routes show to be another backend.
func (s *siteRoute) mayAsk(to destination) bool {
	return to.isSpeltOut() && !s.servesAnotherBranch(to.address, to.branch) &&
		!slices.ContainsFunc(s.owner.app.handlers, func(other *Handler) bool {
			return slices.Contains(other.upstreams, to.address) && !overlap(other.upstreams, s.owner.upstreams)
		})
}
