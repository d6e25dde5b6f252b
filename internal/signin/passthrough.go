package signin

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// Passthrough is the [Service] of "users passthrough". It leaves credentials to the backend, which
// may know schemes that the gateway does not, and it needs no store. It locks nobody out.
type Passthrough struct {
	Dialect dialect.Dialect
	Roles   bool // see [authn.Config]. It only changes how the log names a caller
}

// Identify implements [Service].
func (p Passthrough) Identify(r Request) (Caller, error) {
	credentials, unreadable := p.Dialect.Credentials(r.HTTP)
	caller := &uncheckedCaller{p.Dialect, p.Roles, r, credentials}
	if err := withoutKey(r.HTTP.Header, &caller.credentials); err != nil {
		return caller, err
	}
	// Behind allow_paths may be a service that asks for no credentials.
	if unreadable == nil && credentials.Scheme == authn.Anonymous && r.Target.AnySession && r.Target.Access != dialect.Public {
		return caller, refusal.Because(refusal.NoCredentials, "The request requires user authentication")
	}
	return caller, nil
}

// Skip implements [Service].
func (p Passthrough) Skip(r Request) (Caller, error) {
	credentials, _ := p.Dialect.Credentials(r.HTTP) // they are only for the log
	_ = withoutKey(r.HTTP.Header, &credentials)     // the request is refused anyway
	return &uncheckedCaller{p.Dialect, p.Roles, r, credentials}, nil
}

// Offer implements [Service].
func (Passthrough) Offer() func(context.Context) authn.Offer { return nil }

// ChecksCodes implements [Service].
func (Passthrough) ChecksCodes() bool { return false }

// KeyURI implements [Service].
func (Passthrough) KeyURI(context.Context, string) (string, error) {
	return "", refusal.Because(refusal.UnknownPath, "The gateway enrols nobody at this site.")
}

// Ready implements [Service].
func (Passthrough) Ready(context.Context) error { return nil }

// An uncheckedCaller's credentials go to the backend as they came.
type uncheckedCaller struct {
	dialect     dialect.Dialect
	roles       bool
	request     Request
	credentials authn.Credentials
}

func (c *uncheckedCaller) Who() Who {
	who := Who{Name: strings.TrimSpace(c.credentials.User), Scheme: c.credentials.Scheme, LogsOut: c.credentials.LogOut}
	if c.roles {
		who.claim(who.Name, authn.WithoutRole(who.Name))
	}
	return who
}

func (c *uncheckedCaller) Sign(request http.Header) { c.dialect.Prepare(request, c.request.HTTP, true) }

// Answered notes a login that the backend has refused. The gateway counts none, so the log is all
// that tells of a guesser.
func (c *uncheckedCaller) Answered(status int, reply http.Header) (bool, error) {
	if status == http.StatusUnauthorized && c.triesToSignIn() {
		c.request.Gateway.Note(audit.SignIn, "", refusal.Because(c.whyRefused(reply), "The server refused the login."))
	}
	return false, nil
}

// triesToSignIn is false for a request without credentials, and for one in a session that it has.
func (c *uncheckedCaller) triesToSignIn() bool {
	r, scheme := &c.request, c.credentials.Scheme
	switch {
	case r.Target.Access == dialect.Public && r.HTTP.Method == http.MethodPost:
		return true // a login form has them in its body
	case scheme == authn.Reconnect || scheme == authn.Cookie:
		return false
	}
	return scheme != authn.Anonymous || r.HTTP.Header.Get("Authorization") != ""
}

func (c *uncheckedCaller) whyRefused(reply http.Header) refusal.Reason {
	switch {
	case reply.Get("Maconomy-OTP") == "":
		return refusal.WrongCredentials
	case c.credentials.OTP.Guesses():
		return refusal.OTPWrong
	}
	return refusal.OTPRequired
}

func (*uncheckedCaller) Account() (account string, signedIn bool) { return "", false }

func (*uncheckedCaller) Grant(http.Header, bool) {}

func (*uncheckedCaller) Withdraw() {}

func (*uncheckedCaller) Release() {}

func (c *uncheckedCaller) Challenges(err error) []string {
	var onlyPasswords *authn.Authenticator
	return onlyPasswords.Challenges(c.dialect.Realm(), c.credentials, err)
}

// Fetch lends the caller's own credentials, unless they work only once.
func (c *uncheckedCaller) Fetch(method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	switch own := &c.credentials; {
	case own.OTP.Header != "" || slices.Contains([]authn.Scheme{authn.ChangePassword, authn.ResetPassword, authn.OIDCCode, authn.Negotiate}, own.Scheme):
		return &dialect.Reply{Status: http.StatusForbidden, Header: http.Header{}}, nil
	case own.Native:
		header.Set("Maconomy-Authentication", "X-Force-Maconomy-Credentials")
	}
	sent := c.request.HTTP.Header
	header["Authorization"], header["Cookie"] = sent["Authorization"], sent["Cookie"]
	c.Sign(header)
	return c.request.Gateway.Backend().Fetch(method, uri, header, body)
}
