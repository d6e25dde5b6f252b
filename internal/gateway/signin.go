package gateway

import (
	"context"
	"errors"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// A caller is who sent the request.
type caller struct {
	authn.Credentials
	login authn.Login // if this request has made one

	session  reconnect.Session
	signedIn bool
	stored   bool   // the session outlasts this request
	over     bool   // the session has ended, so its cookie can go
	used     bool   // the store has been told of this request
	shares   bool   // the request counts among those under way in a remembered session
	token    string // what the client holds or is to get; "" if it sends credentials each time
	groups   []string
}

// signIn finds the caller's session, or opens one.
func (x *exchange) signIn() (err error) {
	c := &x.caller
	c.Credentials, err = x.Dialect.Credentials(x.r)
	switch {
	case x.Auth == nil:
		return x.passThrough(err)
	case x.target.Access == dialect.Anyone && x.target.Guessed:
		// There is nothing to sign in to, so credentials are neither checked nor passed on.
		return x.signOutAnyway(nil)
	case err != nil:
		return err
	case c.Scheme == authn.Anonymous && x.target.Access == dialect.Anyone:
		return nil
	case c.hasToken():
		err = x.resumeToken()
	case (c.WantToken || c.WantCookie) && !c.LogOut:
		err = x.startToken()
	case x.Auth.Reusable(c.Credentials):
		err = x.resumeCredentials()
	default:
		err = x.login()
	}
	if err == nil && c.LogOut {
		err = x.signOut()
	}
	if err == nil {
		err = x.ensureTicket()
	}
	return err
}

func (c *caller) hasToken() bool { return c.Scheme == authn.Reconnect || c.Scheme == authn.Cookie }

// passThrough leaves credentials to the backend, which may know schemes that we do not.
// Behind allow_paths, though, may be a service that asks for none.
func (x *exchange) passThrough(unreadable error) error {
	if unreadable == nil && x.caller.Scheme == authn.Anonymous && x.target.Guessed && x.target.Access != dialect.Anyone {
		return refusal.Because(refusal.NoCredentials, "The request requires user authentication")
	}
	return nil
}

func (x *exchange) resumeToken() error {
	session, err := x.Sessions.Resume(x.r.Context(), x.caller.Token, x.Limits)
	x.caller.over = errors.Is(err, reconnect.ErrEnded)
	if x.caller.over || err == nil && !x.honours(&session) {
		return errSessionEnded()
	}
	if err != nil {
		return err
	}
	if err := x.adopt(session); err != nil {
		return err
	}
	x.caller.token = x.caller.Token
	return nil
}

// honours reports whether a token's session is for this site and installation.
func (x *exchange) honours(session *reconnect.Session) bool {
	return session.Checked.IsZero() && session.Site == x.site() && !x.isNeighbours(session) &&
		(strings.EqualFold(session.Installation, x.target.Installation) || x.target.Guessed)
}

func (x *exchange) isNeighbours(session *reconnect.Session) bool {
	return session.Listener != x.Listener && x.IsNeighbour(session.Listener)
}

func errSessionEnded() *refusal.Refusal {
	return refusal.Because(refusal.SessionEnded, "The session has ended, or is not for this installation. Please sign in again.")
}

// adopt makes a stored session the caller's, if the site's configuration still admits it.
func (x *exchange) adopt(session reconnect.Session) error {
	groups, err := x.Auth.Admit(session.Identity)
	if err != nil {
		return err
	}
	c := &x.caller
	c.session, c.groups, c.signedIn, c.stored = session, groups, true, true
	// A call can take a minute: the session must not idle out under it.
	if time.Since(session.LastUsed) > x.Limits.Idle/2 {
		x.Sessions.Use(&session)
	}
	return nil
}

func (x *exchange) startToken() error {
	if err := x.login(); err != nil {
		return err
	}
	token := reconnect.NewToken()
	if err := x.store(token); err != nil {
		return err
	}
	x.caller.token = token
	return nil
}

// login checks the caller's credentials, and gives them a session that is not stored yet.
func (x *exchange) login() error {
	login, err := x.check()
	if err != nil {
		return err
	}
	c := &x.caller
	c.signedIn, c.stored, c.session = true, false, reconnect.Session{
		Identity: login.Identity, Ticket: login.Ticket, Address: x.server.ClientIP(), Limits: x.Limits,
		Site: x.site(), Listener: x.Listener, Installation: x.target.Installation, Prefix: x.prefix(),
	}
	c.login = login
	if c.groups, err = x.Auth.Admit(login.Identity); err != nil {
		return err
	}
	return x.ensureTicket()
}

// check runs to its end even if the client leaves: a guess must be counted all the same.
func (x *exchange) check() (authn.Login, error) {
	login, err := x.Auth.Login(x.detached(), authn.Attempt{
		Credentials:  x.caller.Credentials,
		Address:      x.server.ClientIP(),
		Site:         x.site(),
		Installation: x.target.Installation,
		KeyURL:       "https://" + x.r.Host + x.target.KeyPath,
		Backend:      backendLogins{x},
	})
	if x.caller.Scheme != authn.Anonymous {
		x.note(audit.SignIn, login.Name, err)
	}
	return login, err
}

// store makes the caller's new session outlast the request.
func (x *exchange) store(token string) error {
	own := x.caller.session
	session, err := x.Sessions.Start(x.detached(), token, own)
	if err != nil {
		return err
	}
	if session.Ticket != own.Ticket {
		x.logOutBackend(&own) // another node has stored a login with these credentials first
	}
	x.caller.session, x.caller.stored = session, true
	if err := x.Auth.Confirm(x.detached(), x.caller.login); err != nil {
		return errors.Join(err, x.endSession())
	}
	return nil
}

func (x *exchange) detached() context.Context { return context.WithoutCancel(x.r.Context()) }

// userName returns the caller's name: as checked, or else as claimed.
func (x *exchange) userName() string {
	if x.caller.signedIn {
		return x.caller.session.Identity.Name
	}
	return strings.TrimSpace(x.caller.User)
}
