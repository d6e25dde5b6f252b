package gateway

import (
	"errors"
	"net/http"
	"strconv"
	"time"

	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// resumeCredentials serves a client that sends the same credentials with every request.
// A keyed digest of them serves as its token, so it costs one login and not one a request.
func (x *exchange) resumeCredentials() error {
	c := &x.caller
	token := x.Vault.Digest(x.site(), x.Server, x.target.Installation,
		string(c.Scheme), c.User, c.Password, c.Token, strconv.FormatBool(c.Native))
	good, err := x.resumeDigest(token)
	switch {
	case err == nil && good && !x.ticketInDoubt():
	case err != nil && !errors.Is(err, reconnect.ErrEnded):
	case err != nil && c.LogOut:
		return x.login() // not worth storing
	default:
		err = x.refreshOnce(token)
	}
	if c.shares = err == nil; c.shares {
		x.sharing.join(&c.session)
	}
	return err
}

// refreshOnce has one of many requests log in for all. A wrong guess, though, counts each time.
func (x *exchange) refreshOnce(token string) error {
	leader := false
	_, err, _ := x.logins.Do(token, func() (any, error) {
		leader = true
		return nil, x.refreshDigest(token)
	})
	if leader || err != nil && !refusal.Is(err, refusal.WrongCredentials) {
		return err
	}
	return x.refreshDigest(token)
}

// resumeDigest finds the session, and reports whether its last check still stands.
func (x *exchange) resumeDigest(token string) (good bool, err error) {
	c := &x.caller
	c.session, c.groups, c.signedIn, c.stored = reconnect.Session{}, nil, false, false
	session, err := x.Sessions.Resume(x.detached(), token, x.Limits)
	if err != nil {
		return false, err
	}
	if good, err = x.Auth.StillGood(x.r.Context(), c.Credentials, x.server.ClientIP(), session.Checked); err != nil {
		return false, err
	}
	if !x.isNeighbours(&session) {
		if err := x.adopt(session); !refusal.Is(err, refusal.SessionEnded) {
			return good, err
		}
		defer x.logOutBackend(&session)
	}
	// The configuration has changed since; these credentials may still do under the new one.
	if _, err := x.Sessions.End(x.detached(), session); err != nil {
		return false, err
	}
	return false, reconnect.ErrEnded
}

// refreshDigest leaves the caller with a session whose check stands, and that the backend knows.
func (x *exchange) refreshDigest(token string) error {
	good, err := x.resumeDigest(token)
	if err == nil && !good {
		err = x.recheck()
	}
	if err == nil && x.ticketInDoubt() && x.caller.session.Identity.KnownToBackend() {
		if err = x.renewTicket(); refusal.Is(err, refusal.BackendSessionLost) {
			if err = x.abandonSession(); err == nil {
				err = reconnect.ErrEnded
			}
		}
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
	login, err := x.check()
	if err != nil {
		if refusal.From(err).Status == http.StatusUnauthorized {
			return errors.Join(err, x.endSession())
		}
		return err
	}
	backendLogins{x}.Logout(login.Ticket)
	x.caller.session.Checked = time.Now()
	x.Sessions.Use(&x.caller.session)
	return nil
}
