package login

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/signin"
	"example.com/postern/reconnect"
)

// An InstallationField asks which of a backend's databases is to check the password.
type InstallationField struct {
	Label string
	valid *regexp.Regexp // the name goes into a URL
}

// The fields for Maconomy and for MoneyWorks.
var (
	Shortname = &InstallationField{"Maconomy shortname", regexp.MustCompile(`^\w[\w.-]{0,63}$`)}
	Document  = &InstallationField{"MoneyWorks document", regexp.MustCompile(`^[^./\\\pC][^\\\pC]{0,199}$`)}
)

var errKey = refusal.Because(refusal.UnsupportedScheme, "An API key does not open the console.")

func (v *visit) signInWithPassword() error {
	form := v.r.PostForm
	if apikey.Resembles(form.Get("user")) || apikey.Resembles(form.Get("password")) {
		clear(form) // so that the key reaches neither the backend nor the log
		return v.finishSignIn(authn.Login{Identity: authn.Identity{Scheme: authn.Basic}}, errKey, "/")
	}
	login, err := v.checkPassword()
	login.Name, login.Scheme = cmp.Or(login.Name, strings.TrimSpace(form.Get("user"))), authn.Basic
	return v.finishSignIn(login, err, form.Get("to"))
}

// checkPassword runs to its end even if the browser leaves: a guess must be counted all the same.
func (v *visit) checkPassword() (authn.Login, error) {
	ctx, form, installation := context.WithoutCancel(v.r.Context()), v.r.PostForm, v.Installation
	if field := v.AskFor; field != nil && v.Auth.TakesPasswords() {
		installation = strings.TrimSpace(form.Get("installation"))
		if !field.valid.MatchString(installation) || strings.Contains(installation, "..") {
			return authn.Login{}, refusal.Because(refusal.MalformedCredentials, "That is not a "+field.Label+".")
		}
	}
	client := v.Backend(ctx, v.siteHost())
	client.Affinity = new(backend.Affinity)
	return v.Auth.WithPassword(ctx, authn.Attempt{
		Credentials: authn.Credentials{User: strings.TrimSpace(form.Get("user")), Password: form.Get("password")},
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
