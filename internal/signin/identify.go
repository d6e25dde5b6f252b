package signin

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// signIn finds the caller's session, or opens one.
func (c *caller) signIn() (err error) {
	switch asked, access := &c.credentials, c.request.Target.Access; {
	case access == dialect.Public:
		// There is nothing to sign in to, so credentials are neither checked nor passed on.
		return c.signOutIfAsked()
	case c.unreadable != nil:
		return c.unreadable
	case asked.Scheme == authn.Anonymous && access == dialect.Anyone && !c.awaitsChallenge():
		return nil
	case c.sentKey != nil:
		err = c.signInWithKey()
	case c.sentToken():
		err = c.resumeToken()
	case (asked.WantToken || asked.WantCookie) && !asked.LogOut:
		err = c.startToken()
	case c.Auth.Reusable(*asked):
		err = c.resumeCredentials()
	default:
		_, err = c.login()
	}
	if err == nil && c.credentials.LogOut {
		err = c.signOut()
	}
	if err == nil {
		err = c.ensureCredential()
	}
	return err
}

func (c *caller) sentToken() bool {
	return c.credentials.Scheme == authn.Reconnect || c.credentials.Scheme == authn.Cookie
}

func (c *caller) resumeToken() error {
	session, err := c.Sessions.Resume(c.request.HTTP.Context(), c.credentials.Token, c.Limits)
	switch {
	case errors.Is(err, reconnect.ErrEnded):
		c.state = lapsed
		return errSessionEnded()
	case err != nil:
		return err
	case !c.honours(&session):
		return errSessionEnded()
	}
	c.token, c.sessionKey = c.credentials.Token, c.credentials.Token
	err = c.adopt(session, withToken)
	if refusal.Is(err, refusal.NotAdmitted) && c.credentials.LogOut {
		c.state, c.session = withToken, session
		return cmp.Or(c.signOut(), err)
	}
	if refusal.Is(err, refusal.SessionEnded) && session.Identity.Name == "" {
		// No administrator could revoke it by its user, so it must not work again if the setting goes.
		c.state, c.session = withToken, session
		return cmp.Or(c.endSession(), err)
	}
	return err
}

// honours reports whether a token's session is for this site and installation.
func (c *caller) honours(session *reconnect.Session) bool {
	target := c.request.Target
	return session.Checked.IsZero() && !session.Console && session.Site == c.request.Site && c.Owns(session) &&
		(strings.EqualFold(session.Installation, target.Installation) || target.AnySession)
}

func errSessionEnded() *refusal.Refusal {
	return refusal.Because(refusal.SessionEnded, "The session has ended, or is not for this installation. Please sign in again.")
}

// adopt makes a stored session the caller's, if the site's configuration still admits it.
func (c *caller) adopt(session reconnect.Session, as state) error {
	groups, err := c.admitSession(&session.Identity)
	if err != nil {
		c.session.Identity = session.Identity // so that the log says who was refused
		return err
	}
	c.state, c.session, c.groups = as, session, groups
	// A call can take a minute: the session must not idle out under it.
	if time.Since(session.LastUsed) > c.Limits.Idle/2 {
		c.Sessions.Use(&c.session)
	}
	return nil
}

func (c *caller) startToken() error {
	login, err := c.login()
	if err != nil {
		return err
	}
	token := reconnect.NewToken()
	if err := c.store(login, token, withToken); err != nil {
		return err
	}
	c.token = token
	return nil
}

// login checks the caller's credentials, and gives them a session that is not stored yet.
func (c *caller) login() (authn.Login, error) {
	login, err := c.check()
	if err != nil {
		return login, err
	}
	r := &c.request
	c.state, c.session = oneRequest, reconnect.Session{
		Identity: login.Identity, Ticket: login.Ticket, Upstream: c.loginUpstream, Place: c.loginPlace, Address: r.Address, Limits: c.Limits,
		Site: r.Site, Listener: c.Listener, Installation: r.Target.Installation,
		Prefix: firstSegment(r.HTTP.RequestURI), Route: c.Route(),
	}
	if c.groups, err = c.Auth.Admit(login.Identity); err != nil {
		return login, err
	}
	return login, c.ensureCredential()
}

// firstSegment returns the start of a path, unless that may hold a key.
func firstSegment(path string) string {
	first, _, _ := strings.Cut(strings.TrimLeft(path, "/"), "/")
	if len(first) > 64 || strings.ContainsAny(first, "?;:@%") {
		return "/"
	}
	return "/" + first + "/"
}

// check runs to its end even if the client leaves: a guess must be counted all the same.
func (c *caller) check() (authn.Login, error) {
	login, err := c.checkCredentials(c.attempt())
	c.negotiateReply = login.NegotiateReply
	if c.credentials.Scheme != authn.Anonymous {
		c.request.Gateway.Note(audit.SignIn, login.Name, err)
	}
	return login, err
}

func (c *caller) attempt() authn.Attempt {
	r := &c.request
	return authn.Attempt{
		Credentials:  c.credentials,
		Address:      r.Address,
		Site:         r.Site,
		Installation: r.Target.Installation,
		KeyURL:       "https://" + r.HTTP.Host + dialect.PrefixOf(r.HTTP) + r.Target.KeyPath,
		Backend:      backendLogins{c},
		Note:         func(event audit.Event) { r.Gateway.Note(event, "", nil) },
	}
}

// store makes the session of a new login outlast the request.
func (c *caller) store(login authn.Login, token string, as state) error {
	own := c.session
	session, err := c.Sessions.Start(c.detached(), token, own)
	if err != nil {
		return err
	}
	if session.Ticket != own.Ticket {
		c.logOutBackend(&own) // another node has stored a login with these credentials first
	}
	c.state, c.session, c.sessionKey = as, session, token
	if err := c.Auth.Confirm(c.detached(), login); err != nil {
		return errors.Join(err, c.endSession())
	}
	return nil
}

// backendLogins lets package authn check credentials at the backend.
type backendLogins struct{ c *caller }

func (b backendLogins) Login(credentials authn.Credentials) (string, error) {
	return b.c.logInAtBackend(b.c.request.Target.Installation, credentials, true)
}

// ReadVariable implements [authn.Environment]. It asks the upstream that has just opened the session.
func (b backendLogins) ReadVariable(ticket, variable string) (value, newTicket string, err error) {
	environment, ok := b.c.Dialect.(dialect.Environment)
	if !ok {
		return "", ticket, errors.New("this backend has no environment service")
	}
	client := b.c.backend()
	client.SignsNobodyIn = false // the answer says who signs in
	client.Affinity = &backend.Affinity{Upstream: b.c.loginUpstream, Place: b.c.loginPlace, Strict: true}
	return environment.ReadVariable(client, b.c.request.Target.Installation, ticket, variable)
}

func (b backendLogins) Logout(ticket string) {
	b.c.logOutBackend(&reconnect.Session{Installation: b.c.request.Target.Installation, Ticket: ticket, Upstream: b.c.loginUpstream, Place: b.c.loginPlace})
}
