package signin

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// resumeCredentials serves a client that sends the same credentials with every request.
// A keyed digest of them serves as its token, so it costs one login and not one a request.
func (c *caller) resumeCredentials() error {
	sent := &c.credentials
	token := c.Vault.Digest(c.request.Site, c.Backend(), c.request.Target.Installation,
		string(sent.Scheme), sent.User, sent.Password, sent.Token, strconv.FormatBool(sent.Native))
	if chooser, ok := c.request.Gateway.(BackendChooser); ok {
		if name := chooser.BackendFor(c.request.Target); name != "" {
			token = c.Vault.Digest(token, name) // one backend's session is no good at another
		}
	}
	c.sessionKey = token
	good, err := c.resumeDigest(token)
	missing := errors.Is(err, reconnect.ErrEnded)
	if missing && sent.LogOut {
		_, err := c.login() // not worth storing
		return err
	}
	if missing || err == nil && (!good || c.credentialInDoubt()) {
		err = c.refreshOnce(token)
	}
	if err != nil {
		return err
	}
	c.share = c.manager.shares.join(&c.session)
	return nil
}

// refreshOnce has one of many requests log in for all, so a page that sends one typo on twelve
// requests shows the backend as few as can be.
func (c *caller) refreshOnce(token string) error {
	leader := false
	_, err, _ := c.manager.logins.Do(token, func() (any, error) {
		leader = true
		return nil, c.refreshDigest(token)
	})
	if !leader && (err == nil || refusal.Is(err, refusal.LockedOut)) {
		return c.refreshDigest(token) // it finds the leader's session, or has an address that the lock spares
	}
	return err
}

// resumeDigest finds the session, and reports whether its last check still stands.
func (c *caller) resumeDigest(token string) (good bool, err error) {
	c.state, c.session, c.groups = anonymous, reconnect.Session{}, nil
	session, err := c.Sessions.Resume(c.detached(), token, c.Limits)
	if err != nil {
		return false, err
	}
	r := &c.request
	attempt := authn.Attempt{Credentials: c.credentials, Address: r.Address, Site: r.Site, Installation: r.Target.Installation}
	if c.sentKey != nil {
		good = true // it has been checked for this very request
	} else if good, err = c.Auth.Remembered(r.HTTP.Context(), attempt, session.Checked); err != nil {
		return false, err
	}
	if c.Owns(&session) {
		if err := c.adopt(session, remembered); !refusal.Is(err, refusal.SessionEnded) {
			return good, err
		}
		defer c.logOutBackend(&session)
	}
	// The configuration has changed since; these credentials may still do under the new one.
	if _, err := c.Sessions.End(c.detached(), session); err != nil {
		return false, err
	}
	return false, reconnect.ErrEnded
}

// refreshDigest leaves the caller with a session whose check stands, and that the backend knows.
func (c *caller) refreshDigest(token string) error {
	good, err := c.resumeDigest(token)
	if err == nil && !good {
		err = c.recheck()
	}
	if err == nil && c.credentialInDoubt() && c.session.Identity.KnownToBackend() {
		err = c.confirmCredential()
	}
	if !errors.Is(err, reconnect.ErrEnded) {
		return err
	}
	login, err := c.login()
	if err != nil {
		return err
	}
	c.session.Checked = time.Now()
	return c.store(login, token, remembered)
}

// confirmCredential ends the session, and says [reconnect.ErrEnded], if the backend has forgotten it.
func (c *caller) confirmCredential() error {
	if err := c.renewCredential(); !refusal.Is(err, refusal.BackendSessionLost) {
		return err
	}
	if err := c.abandonSession(); err != nil {
		return err
	}
	return reconnect.ErrEnded
}

// recheck keeps the backend's session, since instances belong to it, and closes the one
// that the check has opened. If the credentials now give another name or other groups, it ends
// the session, and says [reconnect.ErrEnded].
func (c *caller) recheck() error {
	login, err := c.check()
	if err != nil {
		if refusal.From(err).Status == http.StatusUnauthorized {
			return errors.Join(err, c.endSession())
		}
		return err
	}
	backendLogins{c}.Logout(login.Ticket)
	if login.Outdates(c.session.Identity) {
		c.logOutBackend(&c.session)
		return cmp.Or(c.abandonSession(), reconnect.ErrEnded)
	}
	c.session.Checked = time.Now()
	c.Sessions.Use(&c.session)
	return nil
}
