package login

import (
	"example.com/postern/authn"
	"example.com/postern/internal/refusal"
)

// Only this path asks for a ticket. On the sign-in page itself, that would raise a password box in
// browsers outside the domain, and sign in again whoever has just signed out.
const kerberosPath = SignInPath + "/kerberos"

func (v *visit) signInWithKerberos() error {
	to := v.r.Form.Get("to")
	if !v.Auth.TakesKerberos() {
		return v.showSignIn(refusal.Because(refusal.UnsupportedScheme, "The site has no Kerberos keytab."), to)
	}
	credentials, err := authn.ReadCredentials(v.r.Header)
	if err == nil && credentials.Scheme != authn.Negotiate {
		v.w.Header().Set("WWW-Authenticate", "Negotiate") // a browser that has no ticket to send shows the page
		return v.showSignIn(refusal.Because(refusal.NoCredentials, "Your browser sent no Kerberos ticket. It must be on the domain, and be set to trust this host."), to)
	}
	var login authn.Login
	if err == nil {
		login, err = v.Auth.WithKerberos(v.r.Context(), credentials.Token)
	}
	login.Scheme = authn.Negotiate
	if login.NegotiateReply != "" {
		v.w.Header().Set("WWW-Authenticate", "Negotiate "+login.NegotiateReply)
	}
	return v.finishSignIn(login, err, to)
}
