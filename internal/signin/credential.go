package signin

import (
	"net/http"
	"time"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// This file keeps a session's backend credential working. The session calls it its Ticket.

// doubtAfter is the pause after which the backend may have forgotten a session. A request is
// never sent again for that, so where the gateway could open another, it asks before it sends.
const doubtAfter = 10 * time.Second

func (c *caller) credentialInDoubt() bool {
	return c.state.stored() && c.session.Ticket != "" && c.Dialect.KeepsSessions() && time.Since(c.session.Answered) > doubtAfter
}

// keepCredential notes that the backend has answered, and its new credential if there is one.
func (c *caller) keepCredential(credential string) {
	c.session.Answered = time.Now()
	if credential != "" {
		// A credential counts as new only if its time is later, and the clock may not have moved.
		at := c.session.Answered
		if at.Equal(c.session.TicketAt) {
			at = at.Add(time.Nanosecond)
		}
		c.session.Ticket, c.session.TicketAt = credential, at
		c.session.Upstream, c.session.Place = c.affinity.Upstream, c.affinity.Place
	}
	if c.state.stored() {
		c.Sessions.Use(&c.session)
		c.usedAt = c.session.Answered
	}
}

func (c *caller) renewCredential() error {
	credential, err := c.Dialect.Renew(c.backend(), c.session.Installation, c.session.Ticket)
	if err == nil {
		c.keepCredential(credential)
	}
	return err
}

// abandonSession ends a session whose credential the backend no longer takes.
func (c *caller) abandonSession() error {
	err := c.endSession()
	c.session.Ticket = ""
	return err
}

func (c *caller) Fetch(method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	c.Sign(header)
	client := c.request.Gateway.Backend()
	client.Affinity, client.SignsNobodyIn = c.nextAffinity(), true
	reply, err := client.Fetch(method, uri, header, body)
	if err != nil {
		return nil, err
	}
	_, err = c.Answered(reply.Status, reply.Header)
	return reply, err
}

func (c *caller) Answered(status int, reply http.Header) (hadCredential bool, err error) {
	inDoubt := status >= http.StatusMultipleChoices && c.state.signedIn() && c.mayHaveLostSession(status, reply)
	credential := c.Dialect.ExtractCredential(reply)
	c.keepCredential(credential)
	if inDoubt && c.affinity.Diverted {
		err = backend.Unavailable(backend.ErrDiverted)
	} else if inDoubt {
		astray := c.wentAstray()
		err = c.explainRejection(status)
		if err == nil && astray {
			err = refusal.Because(refusal.BackendUnavailable, "The server that has this session did not answer. Send the request again.")
		}
	}
	return credential != "", err
}

func (c *caller) mayHaveLostSession(status int, reply http.Header) bool {
	signs, ok := c.Dialect.(dialect.LostSessions)
	return status == http.StatusUnauthorized || ok && signs.MayHaveLostSession(status, reply)
}

// explainRejection turns the backend's 401 to a signed-in caller, or what it sends in place of one,
// into what it means for them. It returns nil if the backend's own answer is the right one.
func (c *caller) explainRejection(status int) error {
	own, sessions := c.session.Identity.KnownToBackend(), c.Dialect.KeepsSessions()
	if !own && c.account != nil && !sessions {
		// Every request carries the account's password. If that has gone stale, no more must follow.
		if err := c.replaceCredential(); err != nil {
			return err
		}
	}
	if !own && (c.account == nil || !sessions) {
		return refusal.Because(refusal.BackendUnavailable, "The server refused the gateway, which calls it on your behalf. Your own login is good. Tell an administrator.")
	}
	if sessions {
		if err := c.renewCredential(); !refusal.Is(err, refusal.BackendSessionLost) {
			return err
		}
	}
	sendsPassword := own && c.state == remembered
	mend := c.abandonSession
	if !own {
		mend = c.replaceCredential
	}
	if err := mend(); err != nil {
		return err
	}
	if own && (c.sentToken() || !sessions) {
		return errSessionEnded()
	}
	if sendsPassword && status >= http.StatusInternalServerError {
		// A backend fails in this way when the password has changed under the session.
		login, err := c.check()
		if err != nil {
			return err
		}
		backendLogins{c}.Logout(login.Ticket)
	}
	// The client's credentials are still good, and its next request finds a session that works.
	return refusal.Because(refusal.BackendSessionLost, "The server had forgotten the session, and did not carry out the request. Send it again.").
		With("Retry-After", "0")
}
