// Package survey is the work of `postern init`. It asks a Maconomy server whether the gateway's
// assumptions hold there, and drafts a Caddyfile and rules that fit. It sends only GET requests.
// No record's value leaves this package: findings and files hold names and counts alone.
package survey

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"example.com/postern/internal/review"
)

// A Level says how much a [Finding] matters.
type Level string

// The levels.
const (
	OK      Level = "ok"
	Note    Level = "note"    // the gateway will work, but the admin should know
	Problem Level = "problem" // an assumption has failed
)

// A Finding is one line of the report.
type Finding struct {
	Level       Level
	Topic, Text string
}

// An Observer is told of a survey as it goes.
type Observer interface {
	// Found reports a finding.
	Found(Finding)
	// Working says what the survey is waiting for.
	Working(activity string)
}

// A Survey is one look at a server. Call [Survey.Discover], then [Survey.Inspect], then [Survey.Write].
type Survey struct {
	server   *review.Server
	at       review.Address
	site     Site
	observer Observer

	today, v1   bool     // the generations of the API that the server has
	schemes     []string // its ways to sign in
	passthrough bool     // its logins give no token
	ownHost     bool     // it does not answer under the gateway's host name
	namesUsers  bool     // its environment service gives a value for userVariable
	rules       draft
}

// New prepares the survey of the server at an address, for a site that is to stand in front of it.
func New(server *review.Server, at review.Address, site Site, observer Observer) *Survey {
	return &Survey{server: server, at: at, site: site, observer: observer}
}

func (s *Survey) found(level Level, topic, format string, args ...any) {
	s.observer.Found(Finding{level, topic, fmt.Sprintf(format, args...)})
}

// Inspect signs in once, reads what only a user may, and signs out.
func (s *Survey) Inspect(ctx context.Context, user, password string) error {
	s.observer.Working("Signing in")
	session, err := s.server.Login(ctx, user, password)
	if err != nil {
		return s.explainLogin(err)
	}
	defer func() {
		if err := session.Logout(); err != nil {
			s.found(Note, "Logout", "failed, so the session stays open until the server ends it")
		}
	}()
	if s.passthrough = !session.HasToken(); s.passthrough {
		s.found(Problem, "Login", "accepted, but it gave no reconnect token, so the gateway cannot keep sessions. "+
			"The Caddyfile has `users passthrough`: rules hold, but groups, lockout and second factors do not")
	} else {
		s.found(OK, "Login", "gives a reconnect token")
	}
	s.checkEnvironment(session)

	s.observer.Working("Listing the containers")
	catalogue, err := session.ReadCatalogue(nil, func(read, all int) {
		s.observer.Working(fmt.Sprintf("Reading specifications: %d of %d", read, all))
	})
	if err != nil {
		return errors.Join(ctx.Err(), err)
	}
	s.reportCatalogue(catalogue)
	s.observer.Working("Drafting the rules")
	if s.rules, err = draftRules(catalogue); err != nil {
		return err
	}
	s.checkFilters(session, catalogue)
	s.reportRules()
	return ctx.Err()
}

func (s *Survey) explainLogin(err error) error {
	advice := "The password was tried once. Use an account that signs in with a password alone"
	if len(s.schemes) > 0 && !s.offers("basic") {
		advice += "; this server offers only " + strings.Join(s.schemes, ", ")
	}
	return fmt.Errorf("%s. %s", strings.TrimSuffix(err.Error(), "."), advice)
}
