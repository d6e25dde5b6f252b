package maconomy

import (
	"bytes"
	"net/http"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

const (
	directivesHeader = "Maconomy-Authentication"
	tokenHeader      = "Maconomy-Reconnect"
	otpHeader        = "Maconomy-Otp"
)

// Realm implements [dialect.Logins].
func (d *Dialect) Realm() string { return "Maconomy" }

// KeepsSessions implements [dialect.Logins]. A ticket is the server's reconnect token.
func (d *Dialect) KeepsSessions() bool { return true }

// Credentials implements [dialect.Logins].
func (d *Dialect) Credentials(r *http.Request) (authn.Credentials, error) {
	return authn.ReadCredentials(r.Header)
}

// Login implements [dialect.Logins]. The resource also answers anonymous callers with 200,
// so only a token proves the login.
func (d *Dialect) Login(backend dialect.Backend, installation string, c authn.Credentials) (string, error) {
	if installation == "" {
		return "", refusal.Because(refusal.NoCredentials, "This path names no installation to sign in to. Sign in at /auth/{shortname}, and send the reconnect token.")
	}
	header := acceptJSON()
	header.Set("Authorization", c.Authorization())
	header.Set(directivesHeader, "X-Reconnect")
	if c.Native {
		header.Set(directivesHeader, "X-Reconnect, X-Force-Maconomy-Credentials")
	}
	if c.OTP.Header != "" {
		header.Set(otpHeader, c.OTP.Header)
	}
	reply, err := d.knock(backend, installation, header)
	if err != nil {
		return "", err
	}
	if ticket := reply.Header.Get(tokenHeader); ticket != "" && reply.Status < http.StatusMultipleChoices {
		return ticket, nil
	}
	return "", whyNot(reply, c)
}

func whyNot(reply *dialect.Reply, c authn.Credentials) *refusal.Refusal {
	switch status := reply.Status; {
	case status < http.StatusMultipleChoices && strings.Contains(reply.Header.Get("Content-Type"), "html"):
		return errServerFailing(status) // a maintenance page
	case status < http.StatusMultipleChoices && c.Scheme == authn.ResetPassword:
		return refusal.Because(refusal.WrongCredentials, "The server did not confirm the reset of the password. Try the new password, and if it fails, ask for another reset.")
	case status < http.StatusMultipleChoices:
		return refusal.Because(refusal.WrongCredentials, "The server did not accept the credentials.")
	case status == http.StatusNotFound:
		return refusal.Because(refusal.UnknownInstallation, "The server has no installation of this name. "+
			"If the path is not meant to name one, sign in at /auth/{shortname}, and send the reconnect token.")
	case (c.Scheme == authn.ChangePassword || c.Scheme == authn.ResetPassword) && (status == http.StatusBadRequest || status == http.StatusUnprocessableEntity):
		refused := quote(refusal.PasswordRejected, reply)
		refused.Status = status
		return refused
	case status != http.StatusUnauthorized && status != http.StatusForbidden || failedInside(reply):
		return errServerFailing(status)
	case reply.Header.Get(otpHeader) != "":
		reason := refusal.OTPRequired
		if c.OTP.Guesses() {
			reason = refusal.OTPWrong
		}
		return quote(reason, reply).With(otpHeader, reply.Header.Get(otpHeader))
	case demandsNewPassword(reply.Header):
		return quote(refusal.PasswordExpired, reply)
	}
	return quote(refusal.WrongCredentials, reply)
}

// failedInside spots the 401 that a server sometimes gives for a password that is right.
func failedInside(reply *dialect.Reply) bool {
	return bytes.Contains(reply.Body, []byte("An internal error occurred"))
}

// demandsNewPassword is taken as proof of the old one, so the challenge must stand in Basic's
// place: beside it, it is only an offer.
func demandsNewPassword(header http.Header) bool {
	challenges := strings.ToLower(strings.Join(header["Www-Authenticate"], ","))
	return strings.Contains(challenges, "x-changepassword") && !strings.Contains(challenges, "basic")
}

func errServerFailing(status int) *refusal.Refusal {
	return refusal.Because(refusal.BackendUnavailable, "The server could not check the credentials. Try again shortly.").CausedBy(statusError(status))
}

// Renew implements [dialect.Logins].
func (d *Dialect) Renew(backend dialect.Backend, installation, ticket string) (string, error) {
	header := acceptJSON()
	d.InjectCredential(header, ticket)
	reply, err := d.knock(backend, installation, header)
	if err != nil {
		return "", err
	}
	// As in a login: asked for a token, a server that knows the session sends one.
	if renewed := reply.Header.Get(tokenHeader); renewed != "" && reply.Status < http.StatusMultipleChoices {
		return renewed, nil
	}
	if reply.Status < http.StatusMultipleChoices || reply.Status == http.StatusUnauthorized && !failedInside(reply) {
		return "", refusal.Because(refusal.BackendSessionLost, "The server has forgotten the session.")
	}
	return "", errServerFailing(reply.Status)
}

// Logout implements [dialect.Logins].
func (d *Dialect) Logout(backend dialect.Backend, installation, ticket string) error {
	header := acceptJSON()
	d.InjectCredential(header, ticket)
	header.Set(directivesHeader, "X-Log-Out")
	reply, err := d.knock(backend, installation, header)
	if err == nil && reply.Status >= http.StatusMultipleChoices {
		err = statusError(reply.Status)
	}
	return err
}

// knock makes the harmless request that logins ride on. Old servers lack the one resource,
// and new ones may lack the other; it starts with the one that answered last.
func (d *Dialect) knock(backend dialect.Backend, installation string, header http.Header) (*dialect.Reply, error) {
	paths := map[bool]string{false: "/auth/", true: "/containers/v1/"}
	v1 := d.onlyV1.Load()
	reply, err := backend.Fetch(http.MethodGet, paths[v1]+installation, header.Clone(), nil)
	if err != nil || reply.Status != http.StatusNotFound {
		return reply, err
	}
	if reply, err = backend.Fetch(http.MethodGet, paths[!v1]+installation, header, nil); err == nil && reply.Status != http.StatusNotFound {
		d.onlyV1.Store(!v1)
	}
	return reply, err
}

func acceptJSON() http.Header { return http.Header{"Accept": {"application/json, */*;q=0.1"}} }

var wantToken = []string{"X-Reconnect"}

// InjectCredential implements [dialect.Logins].
func (d *Dialect) InjectCredential(out http.Header, ticket string) {
	directives := out[directivesHeader]
	dialect.DropCredentials(out)
	if ticket != "" {
		out["Authorization"], out[directivesHeader] = []string{"X-Reconnect " + ticket}, wantToken
	}
	// The server's own 401 must not raise a browser's login box either.
	if len(directives) > 0 && strings.Contains(strings.ToLower(strings.Join(directives, ",")), "x-basic") {
		out.Set(directivesHeader, strings.Join(append([]string{"X-Basic"}, out[directivesHeader]...), ", "))
	}
}

// ExtractCredential implements [dialect.Logins].
func (d *Dialect) ExtractCredential(reply http.Header) string {
	ticket := reply.Get(tokenHeader)
	delete(reply, tokenHeader)
	delete(reply, "Maconomy-Cookie")
	dialect.DropSetCookies(reply, authn.CookiePrefix)
	return ticket
}
