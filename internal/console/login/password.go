package login

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/signin"
	"example.com/postern/reconnect"
)

var errStraySecret = refusal.Because(refusal.UnsupportedScheme,
	"This form takes a user name, which has no colon. Open a link in the browser's address bar. An API key does not open the console.")

// errWrongFactor is all that the form says until both factors have been right.
var errWrongFactor = refusal.Because(refusal.WrongCredentials,
	"The name, the password or the code is wrong. A code works once, so if you have just used this one, wait for the next.")

func (v *visit) signInWithPassword() error {
	form := v.r.PostForm
	user, to := strings.TrimSpace(form.Get("user")), form.Get("to")
	// A name with a colon is nobody's. It may be an invitation's link, or have the password after it.
	if strings.Contains(user, ":") || slices.ContainsFunc([]string{user, form.Get("password"), form.Get("installation")}, signin.IsStraySecret) {
		clear(form) // so that it is not shown again
		return v.finishSignIn(authn.Login{Identity: authn.Identity{Scheme: authn.Basic}}, errStraySecret, to)
	}
	login, err := v.checkPassword(user)
	login.Name, login.Scheme = cmp.Or(login.Name, user), authn.Basic
	if err != nil && !mayBeTold(refusal.From(err)) {
		_ = v.signIn(login, err) // the audit log gets the real reason
		return v.showSignIn(errWrongFactor, to)
	}
	return v.finishSignIn(login, err, to)
}

// mayBeTold reports whether a refusal is the same for a right password as for a wrong one, or
// comes only after a right code.
func mayBeTold(refused *refusal.Refusal) bool {
	return refused.Status >= http.StatusInternalServerError || slices.Contains([]refusal.Reason{
		refusal.MalformedCredentials, refusal.UnsupportedScheme, refusal.UnknownInstallation, refusal.LockedOut, refusal.Busy, refusal.NotAdmitted,
	}, refused.Reason)
}

// checkPassword runs to its end even if the browser leaves: a guess must be counted all the same.
func (v *visit) checkPassword(user string) (authn.Login, error) {
	ctx, form, installation := context.WithoutCancel(v.r.Context()), v.r.PostForm, v.Installation
	if v.AskFor != nil && v.Auth.TakesPasswords() {
		installation = strings.TrimSpace(form.Get("installation"))
		if _, err := signin.LoginAt(v.AskFor, installation); err != nil {
			return authn.Login{}, err
		}
	}
	client := v.Backend(ctx, v.siteHost())
	client.Affinity = new(backend.Affinity)
	return v.Auth.WithPassword(ctx, authn.Attempt{
		Credentials: authn.Credentials{User: user, Password: form.Get("password")},
		Address:     v.server.ClientIP(), Site: v.siteHost(), Installation: installation,
		Backend: backendLogin{v.Dialect, client, installation},
	}, form.Get("code"))
}

// A backendLogin is one login at the backend. Its client notes the upstream that has the session.
type backendLogin struct {
	dialect      dialect.Logins
	client       backend.Client
	installation string
}

func (b backendLogin) Login(credentials authn.Credentials) (string, error) {
	return b.dialect.Login(b.client, b.installation, credentials)
}

func (b backendLogin) Logout(ticket string) {
	signin.LogOut(b.dialect, b.client, &reconnect.Session{Installation: b.installation, Ticket: ticket, Upstream: b.client.Affinity.Upstream})
}

// ReadVariable implements [authn.Environment], so that somebody who is disabled under the name of
// their relayed login stays out.
func (b backendLogin) ReadVariable(ticket, variable string) (value, newTicket string, err error) {
	environment, ok := b.dialect.(dialect.Environment)
	if !ok {
		return "", ticket, errors.ErrUnsupported
	}
	b.client.Affinity.Strict = true
	return environment.ReadVariable(b.client, b.installation, ticket, variable)
}
