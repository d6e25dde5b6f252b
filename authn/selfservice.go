package authn

import (
	"cmp"
	"context"
	"slices"
	"time"

	"example.com/postern/internal/refusal"
)

// This file is what a page on which users look after their own account needs to know.

// BrowserLogins are the ways to sign in to a site that matter to a web page.
type BrowserLogins struct {
	Passwords        bool
	BackendPasswords bool // the backend checks them, and not the gateway
	Kerberos         bool // the gateway checks tickets, and not the backend
	SignOn           bool // there is single sign-on of any kind
}

// BrowserLogins returns the site's ways to sign in. It calls nobody.
func (a *Authenticator) BrowserLogins() BrowserLogins {
	return BrowserLogins{
		Passwords:        !a.config.NoPasswords,
		BackendPasswords: !a.config.NoPasswords && !a.config.LocalUsers,
		Kerberos:         a.kerberos != nil && !slices.Contains(a.config.Relay, Negotiate),
		SignOn:           slices.ContainsFunc(signOnSchemes, a.accepts),
	}
}

// ByPassword reports whether the login was with a password.
func (id Identity) ByPassword() bool { return id.CheckedBy == byBackend || id.CheckedBy == byLocal }

// IsPerson reports whether the login names a user. That of an API key does not, nor may a relayed one.
func (id Identity) IsPerson() bool { return id.Name != "" && id.CheckedBy != byKey }

// SamePerson reports whether two logins are surely of one user. Unlike [Identity.Is], it takes
// no similar name for the same, since one user is shown the other's sessions.
func (a *Authenticator) SamePerson(x, y Identity) bool {
	if !x.IsPerson() || !y.IsPerson() {
		return false
	}
	if x.CheckedBy == byRelay || y.CheckedBy == byRelay {
		return x.relayName() == y.relayName()
	}
	p, q := a.personWith(x), a.personWith(y)
	// Nobody vouches for a domain that is typed with a backend's password.
	return cmp.Or(p.signedOn, p.name) == cmp.Or(q.signedOn, q.name) && (p.exact == q.exact || p.domain == "")
}

// relayName returns what relay_user calls the user, or "".
func (id Identity) relayName() string {
	if id.CheckedBy == byRelay {
		return id.Name
	}
	return id.RelayName
}

// AsksCodeOf reports whether the login's user is asked for a one-time code here, once enrolled.
func (a *Authenticator) AsksCodeOf(id Identity) bool {
	return id.ByPassword() && a.needsCode(cmp.Or(id.RoleLogin, id.Name))
}

// OfferEnrolment does for a user whose password has just been checked what a login with
// "Maconomy-OTP: enroll" does. It returns the refusal that such a login gets, which has the link
// or says where that went. Only [Authenticator.Login] can confirm the enrolment.
func (a *Authenticator) OfferEnrolment(ctx context.Context, id Identity, at Attempt) error {
	if !a.AsksCodeOf(id) {
		return refusal.Because(refusal.UnsupportedScheme, "This site asks you for no one-time code.")
	}
	at.Credentials = Credentials{User: cmp.Or(id.RoleLogin, id.Name), OTP: OTPRequest{enrol: true}}
	user, err := a.findEnrollee(ctx, at.User, time.Now())
	if err == nil {
		_, err = a.otp.check(ctx, user, at)
	}
	return err
}
