package gateway

import (
	"errors"
	"strconv"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// recheckAfter bounds how long a password that was changed behind our back goes on working.
const recheckAfter = 5 * time.Minute

// resumeCredentials serves a client that sends the same credentials with every request.
// A keyed digest of them serves as its token, so it costs one login and not one a request.
func (x *exchange) resumeCredentials() error {
	c := &x.caller
	if c.Scheme == authn.Basic {
		if err := x.Auth.CheckLockout(x.r.Context(), c.User, x.server.ClientIP()); err != nil {
			return err
		}
	}
	token := x.Vault.Digest(x.site(), x.Listener, x.target.Installation,
		string(c.Scheme), c.User, c.Password, c.Token, strconv.FormatBool(c.Native))
	err := x.resumeDigest(token)
	switch {
	case err == nil && !x.dueForCheck():
		return nil
	case err != nil && !errors.Is(err, reconnect.ErrEnded):
		return err
	case err != nil && c.LogOut:
		return x.login() // not worth storing
	}

	// Of many requests that come at once, one logs in for all. A wrong guess, though, counts each time.
	leader := false
	_, err, _ = x.logins.Do(token, func() (any, error) {
		leader = true
		return nil, x.refreshDigest(token)
	})
	if leader || err != nil && !refusal.Is(err, refusal.WrongCredentials) {
		return err
	}
	return x.refreshDigest(token)
}

func (x *exchange) resumeDigest(token string) error {
	x.caller.session, x.caller.signedIn, x.caller.stored = reconnect.Session{}, false, false
	session, err := x.Sessions.Resume(x.detached(), token, x.Limits)
	if err != nil {
		return err
	}
	if err := x.adopt(session); !refusal.Is(err, refusal.SessionEnded) {
		return err
	}
	// The configuration has changed since; these credentials may still do under the new one.
	if _, err := x.Sessions.End(x.detached(), session); err != nil {
		return err
	}
	x.logOutBackend(&session)
	return reconnect.ErrEnded
}

func (x *exchange) dueForCheck() bool {
	return time.Since(x.caller.session.Checked) > recheckAfter || x.ticketInDoubt()
}

// refreshDigest leaves the caller with a session that was checked a short while ago.
func (x *exchange) refreshDigest(token string) error {
	err := x.resumeDigest(token)
	if err == nil {
		err = x.recheck()
	}
	if !errors.Is(err, reconnect.ErrEnded) {
		return err
	}
	if err := x.login(); err != nil {
		return err
	}
	x.caller.session.Checked = time.Now()
	return x.store(token)
}

// recheck keeps the backend's session, since instances belong to it, and closes the one
// that the check has opened.
func (x *exchange) recheck() error {
	c := &x.caller
	if x.ticketInDoubt() {
		if err := x.renewTicket(); refusal.Is(err, refusal.BackendSessionLost) {
			if err := x.forgetTicket(); err != nil || c.stored {
				return err
			}
			return reconnect.ErrEnded
		} else if err != nil {
			return err
		}
	}
	if time.Since(c.session.Checked) <= recheckAfter {
		return nil
	}
	login, err := x.check()
	if err != nil {
		if refusal.From(err).Status == refusal.WrongCredentials.Status() {
			return errors.Join(err, x.endSession())
		}
		return err
	}
	backendLogins{x}.Logout(login.Ticket)
	c.session.Checked = time.Now()
	x.Sessions.Use(&c.session)
	return nil
}
