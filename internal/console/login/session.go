package login

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/console"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// The console's sessions are kept with the API's, so whatever ends a user's sessions ends them too.
// This prefix keeps their tokens apart: neither kind finds a session of the other.
const tokenPrefix = "console\n"

var errNoSession = refusal.Because(refusal.SessionEnded, "You are not signed in to the console, or your session has ended.")

// newSession returns a session for the site that is not stored yet.
func (g *Gate) newSession(id authn.Identity) reconnect.Session {
	return reconnect.Session{Console: true, Identity: id, Site: g.Site, Listener: g.Listener, Route: g.Route, Limits: g.Limits}
}

func (g *Gate) isOwn(session *reconnect.Session) bool {
	return session.Console && session.Site == g.Site && g.Owns(session)
}

// finishSignIn takes the outcome of any way to sign in. It leads to the console, or back to the form.
func (v *visit) finishSignIn(login authn.Login, err error, to string) error {
	if err := v.signIn(login, err); err != nil {
		return v.showSignIn(err, to)
	}
	v.redirect(returnAddress(to))
	return nil
}

// signIn starts a session unless the login has failed or has no role, and tells the audit log.
func (v *visit) signIn(login authn.Login, err error) error {
	session := v.newSession(login.Identity)
	session.Address = v.server.ClientIP()
	if err == nil {
		_, err = v.viewerOf(login.Identity)
	}
	if err == nil {
		session, err = v.startSession(session, login)
	}
	v.record(audit.SignIn, session, err)
	return err
}

func (v *visit) startSession(session reconnect.Session, login authn.Login) (reconnect.Session, error) {
	ctx, token := context.WithoutCancel(v.r.Context()), reconnect.NewToken()
	started, err := v.Sessions.Start(ctx, tokenPrefix+token, session)
	if err != nil {
		return session, err
	}
	if refused := v.Auth.Confirm(ctx, login); refused != nil {
		_, err := v.Sessions.End(ctx, started)
		return session, errors.Join(refused, err)
	}
	v.setCookie(sessionCookie, token, 0)
	return started, nil
}

func (v *visit) resumeSession() (reconnect.Session, error) {
	token := v.cookie(sessionCookie)
	if token == "" {
		return reconnect.Session{}, errNoSession
	}
	session, err := v.Sessions.Resume(v.r.Context(), tokenPrefix+token, v.Limits)
	if errors.Is(err, reconnect.ErrEnded) || err == nil && !v.isOwn(&session) {
		return reconnect.Session{}, errNoSession
	}
	return session, err
}

// withSession serves a visitor who has signed in, and whom the configuration still admits.
func (v *visit) withSession(serve func(reconnect.Session, console.Viewer) error) error {
	session, err := v.resumeSession()
	if errors.Is(err, errNoSession) {
		return v.askToSignIn(nil)
	} else if err != nil {
		return err
	}
	viewer, refused := v.viewerOf(session.Identity)
	if refused != nil {
		if _, err := v.Sessions.End(v.r.Context(), session); err != nil {
			return err
		}
		v.record(audit.SignOut, session, refused)
		return v.askToSignIn(refused)
	}
	v.Sessions.Use(&session)
	return serve(session, viewer)
}

// askToSignIn answers a request without a session. Ended says why it has just lost the one it had.
func (v *visit) askToSignIn(ended error) error {
	switch {
	case !v.wantsPage() || v.r.Method != http.MethodGet:
		return errNoSession // a redirect would lose the form
	case ended != nil:
		return v.showSignIn(ended, v.r.URL.RequestURI())
	}
	v.redirect(withReturn(SignInPath, v.r.URL.RequestURI(), url.Values{}))
	return nil
}

func withReturn(path, to string, query url.Values) string {
	if to = returnAddress(to); to != "/" {
		query.Set("to", to)
	}
	return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
}

func (v *visit) signOut() error {
	session, err := v.resumeSession()
	v.removeCookie(sessionCookie)
	if err == nil {
		if _, err = v.Sessions.End(context.WithoutCancel(v.r.Context()), session); err == nil {
			v.record(audit.SignOut, session, nil)
		}
	}
	if err != nil && !errors.Is(err, errNoSession) {
		return err
	}
	v.redirect(SignInPath + "?signed-out")
	return nil
}

// auditRoute marks the console's entries in the audit log.
const auditRoute = "console"

// record tells the audit log of an event in a session, which need not have been stored.
func (v *visit) record(event audit.Event, session reconnect.Session, err error) {
	id := session.Identity
	entry := audit.Entry{
		Event: event, Verdict: audit.Allowed, Site: v.Site, Route: auditRoute, Address: v.server.ClientIP(),
		User: refusal.Clip(id.Name), RoleLogin: id.RoleLogin, Scheme: string(id.Scheme), Session: session.ID,
	}
	if err != nil {
		refused := refusal.From(err)
		entry.Verdict, entry.Reason, entry.Detail = audit.Refused, refused.Reason, refused.Error()
	}
	v.Audit(&entry)
}

// siteHost returns the site's host name. One that takes any also has the console's.
func (v *visit) siteHost() string { return cmp.Or(v.Site, v.host().Hostname()) }
