package gateway

import (
	"net/http"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// doubtAfter is the pause after which the backend may have forgotten a session. A request is
// never sent twice, so where the gateway could open another, it asks before it sends.
const doubtAfter = 10 * time.Second

func (x *exchange) ticketInDoubt() bool {
	c := &x.caller
	return c.stored && c.session.Ticket != "" && x.Dialect.KeepsSessions() && time.Since(c.session.Answered) > doubtAfter
}

// ensureTicket gives a user whom the gateway has checked a session of the backend account.
// Each has their own, since a backend's instances belong to one session.
func (x *exchange) ensureTicket() error {
	c := &x.caller
	if x.BackendAccount == nil || c.session.Identity.KnownToBackend() {
		return nil
	}
	if c.session.Ticket != "" && !x.ticketInDoubt() {
		return nil
	}
	return x.reopenTicket()
}

// reopenTicket signs the backend account in, once for all of a session's requests, unless
// the session's newest ticket still works.
func (x *exchange) reopenTicket() error {
	c := &x.caller
	open := func() (any, error) {
		if x.Sessions.Refresh(&c.session); c.session.Ticket != "" && x.Dialect.KeepsSessions() {
			if err := x.renewTicket(); !refusal.Is(err, refusal.BackendSessionLost) {
				return nil, err
			}
		}
		ticket, err := x.Dialect.Login(ownBackend{x}, x.installation(), *x.BackendAccount)
		switch {
		case err == nil:
			x.keepTicket(ticket)
		case !refusal.Is(err, refusal.UnknownInstallation):
			err = refusal.Because(refusal.BackendUnavailable, "The gateway could not sign in to the server.").CausedBy(err)
		}
		return nil, err
	}
	if !c.stored {
		_, err := open()
		return err
	}
	_, err, _ := x.logins.Do(c.session.ID, open)
	x.Sessions.Refresh(&c.session)
	return err
}

// installation returns the one that the caller's backend session is for.
func (x *exchange) installation() string {
	if x.caller.signedIn {
		return x.caller.session.Installation
	}
	return x.target.Installation
}

// keepTicket notes a use of the session, and the backend's new ticket if there is one.
func (x *exchange) keepTicket(ticket string) {
	c := &x.caller
	if c.session.Answered = time.Now(); ticket != "" {
		c.session.Ticket, c.session.TicketAt = ticket, c.session.Answered
	}
	if c.stored {
		x.Sessions.Use(&c.session)
		c.used = true
	}
}

func (x *exchange) renewTicket() error {
	ticket, err := x.Dialect.Renew(ownBackend{x}, x.installation(), x.caller.session.Ticket)
	if err == nil {
		x.keepTicket(ticket)
	}
	return err
}

// abandonSession ends a session whose ticket the backend no longer takes.
func (x *exchange) abandonSession() error {
	err := x.endSession()
	x.caller.session.Ticket = ""
	return err
}

// explain401 turns the backend's 401 to a signed-in caller into what it means for them.
// It returns nil if the backend's own answer is the right one.
func (x *exchange) explain401() error {
	c := &x.caller
	if !c.signedIn {
		return nil
	}
	own, sessions := c.session.Identity.KnownToBackend(), x.Dialect.KeepsSessions()
	if !own && (x.BackendAccount == nil || !sessions) {
		return refusal.Because(refusal.BackendUnavailable, "The server does not accept the gateway's word for who is calling.")
	}
	if sessions {
		if err := x.renewTicket(); !refusal.Is(err, refusal.BackendSessionLost) {
			return err
		}
	}
	mend := x.abandonSession
	if !own {
		mend = x.reopenTicket
	}
	if err := mend(); err != nil {
		return err
	}
	if own && (c.hasToken() || !sessions) {
		return errSessionEnded()
	}
	// The client's credentials are still good, and its next request finds a session that works.
	return refusal.Because(refusal.BackendSessionLost, "The server had forgotten the session, and did not carry out the request. Send it again.").
		With("Retry-After", "0")
}

// logOutBackend is a courtesy: a session that stays open expires at the backend by itself,
// and nobody holds its ticket.
func (x *exchange) logOutBackend(session *reconnect.Session) bool {
	return session.Ticket != "" && x.Dialect.KeepsSessions() &&
		x.Dialect.Logout(hastyBackend{x}, session.Installation, session.Ticket) == nil
}

// LogOut ends the backend's side of a session that has been revoked, and reports whether it
// did. The request is a blank one for the session's site.
func (g *Gateway) LogOut(r *http.Request, server Server, session *reconnect.Session) bool {
	return (&exchange{Gateway: g, r: r, server: server}).logOutBackend(session)
}

// backendLogins lets package authn check credentials at the backend.
type backendLogins struct{ x *exchange }

func (b backendLogins) Login(c authn.Credentials) (string, error) {
	return b.x.Dialect.Login(ownBackend(b), b.x.target.Installation, c)
}

func (b backendLogins) Logout(ticket string) {
	b.x.logOutBackend(&reconnect.Session{Installation: b.x.target.Installation, Ticket: ticket})
}
