package signin

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// A visit to the account page is a session like any other, so whatever ends a user's sessions ends
// it too. But it opens no API: it holds no credential of the backend, and it is stored under a
// keyed digest of the visitor's token, which no client can send.

// AccountPath is the path of the account page. It is also the Prefix that marks the page's sessions.
const AccountPath = "/postern/account"

// VisitLasts is the time from signing in to the account page until that ends.
const VisitLasts = 10 * time.Minute

var visitLimits = reconnect.Limits{Idle: VisitLasts, Lifetime: VisitLasts}

// IsVisit reports whether a session is one of the account page.
func IsVisit(session *reconnect.Session) bool { return session.Prefix == AccountPath }

// A Visitor is the sender of one request to the account page.
type Visitor struct{ c *caller }

// Visit returns a visitor who has yet to be identified.
func (m *Manager) Visit(r Request) Visitor {
	return Visitor{&caller{Config: &m.config, manager: m, request: r}}
}

// BrowserLogins returns the site's ways to sign in.
func (m *Manager) BrowserLogins() authn.BrowserLogins { return m.config.Auth.BrowserLogins() }

// Who returns what the log goes by.
func (v Visitor) Who() Who { return v.c.Who() }

// Session returns the session by which the visitor is known, or nil.
func (v Visitor) Session() *reconnect.Session {
	if !v.c.state.stored() {
		return nil
	}
	return &v.c.session
}

// AskedForCode reports whether the site asks the visitor for a one-time code, once enrolled.
func (v Visitor) AskedForCode() bool { return v.c.Auth.AsksCodeOf(v.c.session.Identity) }

// FormToken returns what a form must hold to act in the visitor's session.
func (v Visitor) FormToken() string { return v.c.Vault.Digest("account page form", v.c.session.ID) }

func (v Visitor) sessionKey(token string) string {
	return v.c.Vault.Digest("account page", v.c.request.Site, token)
}

// SignIn checks credentials as the API does, and returns the token of a new visit.
func (v Visitor) SignIn(credentials authn.Credentials) (token string, err error) {
	c, r := v.c, &v.c.request
	c.credentials = credentials
	if c.takeKey(); c.sentKey != nil || c.unreadable != nil {
		err = refusal.Because(refusal.WrongCredentials, "An API key does not open this page.")
		r.Gateway.Note(audit.SignIn, "", err)
		return "", err
	}
	login, err := c.check()
	if err != nil {
		return "", err
	}
	backendLogins{c}.Logout(login.Ticket)
	if c.groups, err = c.Auth.Admit(login.Identity); err != nil {
		return "", err
	}
	c.session = reconnect.Session{
		Identity: login.Identity, Address: r.Address, Limits: visitLimits, Checked: time.Now(),
		Site: r.Site, Listener: c.Listener, Installation: r.Target.Installation, Prefix: AccountPath, Route: c.Route(),
	}
	token = reconnect.NewToken()
	return token, c.store(login, v.sessionKey(token), remembered)
}

// NegotiateReply returns the token that a Kerberos client waits for after [Visitor.SignIn], or "".
func (v Visitor) NegotiateReply() string { return v.c.negotiateReply }

// Resume identifies the visitor by the token of a visit. A token that is no good is no error.
func (v Visitor) Resume(token string) error {
	return v.resume(v.sessionKey(token), visitLimits, IsVisit)
}

// ResumeSignOn identifies a user of single sign-on by a session cookie that their browser has from
// the API. A session that a password has opened does not count: its user can sign in here.
func (v Visitor) ResumeSignOn(cookies []*http.Cookie) error {
	const mostCookies = 8 // each costs a read of the store
	cookies = slices.DeleteFunc(slices.Clone(cookies), func(cookie *http.Cookie) bool { return !strings.HasPrefix(cookie.Name, authn.CookiePrefix) })
	for _, cookie := range cookies[max(0, len(cookies)-mostCookies):] {
		err := v.resume(cookie.Value, v.c.Limits, func(s *reconnect.Session) bool { return s.Checked.IsZero() && !s.Identity.ByPassword() })
		if err != nil || v.Session() != nil {
			return err
		}
	}
	return nil
}

func (v Visitor) resume(key string, limits reconnect.Limits, fits func(*reconnect.Session) bool) error {
	c := v.c
	session, err := c.Sessions.Resume(c.request.HTTP.Context(), key, limits)
	if errors.Is(err, reconnect.ErrEnded) || err == nil && (!fits(&session) || !session.Identity.IsPerson() || !v.isOfSite(&session)) {
		return nil
	} else if err != nil {
		return err
	}
	if groups, err := c.Auth.Admit(session.Identity); err == nil {
		c.state, c.session, c.groups = remembered, session, groups
	}
	return nil
}

// isOfSite is false for a session of the site's console.
func (v Visitor) isOfSite(session *reconnect.Session) bool {
	return !session.Console && session.Site == v.c.request.Site && v.c.Owns(session)
}

// isOwn reports whether the visitor may see and end a session. Each installation has its own
// passwords, so a login that the backend has checked counts for one alone.
func (v Visitor) isOwn(session *reconnect.Session) bool {
	own := &v.c.session
	return v.isOfSite(session) && v.c.Auth.SamePerson(own.Identity, session.Identity) &&
		(!own.Identity.KnownToBackend() || strings.EqualFold(own.Installation, session.Installation)) &&
		(!IsVisit(session) || session.ID != own.ID)
}

// Sessions returns the visitor's sessions at this site, the last used first. The visit itself is not among them.
func (v Visitor) Sessions() ([]reconnect.Session, error) {
	sessions, err := v.c.Sessions.List(v.c.request.HTTP.Context(), v.isOwn)
	slices.SortFunc(sessions, func(a, b reconnect.Session) int { return b.LastUsed.Compare(a.LastUsed) })
	return sessions, err
}

// End ends those of [Visitor.Sessions] that are chosen, and returns them. Their backend sessions stay open.
func (v Visitor) End(chosen func(id string) bool) ([]reconnect.Session, error) {
	return v.c.Sessions.EndAll(v.c.detached(), func(s *reconnect.Session) bool { return chosen(s.ID) && v.isOwn(s) })
}

// SignOut ends the visit. A session of the API is left as it is.
func (v Visitor) SignOut() error {
	if !IsVisit(&v.c.session) {
		return nil
	}
	return v.c.signOut()
}

// OfferEnrolment is [authn.Authenticator.OfferEnrolment] for the visitor.
func (v Visitor) OfferEnrolment() error {
	return v.c.Auth.OfferEnrolment(v.c.detached(), v.c.session.Identity, v.c.attempt())
}
