package login

import (
	"crypto/subtle"
	"errors"
	"net/url"
	"strconv"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/consoleauth"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// The way to a provider starts with a link, not a form: the content policy's form-action would
// stop a form's redirect to another site. Nothing is stored for it. A cookie holds a random secret,
// from which the state, the nonce and PKCE's verifier are derived, on whichever node is asked.

const (
	providerPath = SignInPath + "/openid"
	callbackPath = providerPath + "/callback"
	providerWait = 10 * time.Minute
)

// redirectFor returns the visit to a provider that the cookie's values stand for.
func (v *visit) redirectFor(pending url.Values) (consoleauth.Redirect, bool) {
	issuers := v.Auth.Issuers()
	provider, err := strconv.Atoi(pending.Get("provider"))
	if err != nil || provider < 0 || provider >= len(issuers) {
		return consoleauth.Redirect{}, false
	}
	derive := func(purpose string) string {
		return v.Vault.Digest(providerPath, purpose, issuers[provider], pending.Encode())
	}
	callback := url.URL{Scheme: "https", Host: v.host().Host, Path: callbackPathOf(provider)}
	if !v.server.Secure() {
		callback.Scheme = "http"
	}
	return consoleauth.Redirect{Provider: provider, RedirectURI: callback.String(), State: derive("state"), Nonce: derive("nonce"), Verifier: derive("verifier")}, true
}

// callbackPathOf differs between providers, so that none can have another's code brought to it.
func callbackPathOf(provider int) string {
	if provider == 0 {
		return callbackPath
	}
	return callbackPath + "/" + strconv.Itoa(provider+1)
}

func (v *visit) goToProvider() error {
	pending := url.Values{
		"secret": {reconnect.NewToken()}, "provider": {v.r.Form.Get("provider")}, "to": {returnAddress(v.r.Form.Get("to"))},
		"until": {strconv.FormatInt(v.now().Add(providerWait).Unix(), 10)},
	}
	redirect, known := v.redirectFor(pending)
	if !known {
		return v.showSignIn(refusal.Because(refusal.UnsupportedScheme, "The site has no such provider."), pending.Get("to"))
	}
	location, err := v.Auth.AuthorizationURL(v.r.Context(), redirect)
	if err != nil {
		return v.finishSignIn(authn.Login{Identity: authn.Identity{Scheme: authn.OIDCCode}}, err, pending.Get("to"))
	}
	v.server.SkipAccessLog() // it would have the state and the nonce
	v.setCookie(providerCookie, pending.Encode(), providerWait)
	v.redirect(location)
	return nil
}

func (v *visit) returnFromProvider() error {
	pending, _ := url.ParseQuery(v.cookie(providerCookie)) // a damaged one gives another state
	login, err := v.redeemCode(pending)
	login.Scheme = authn.OIDCCode
	return v.finishSignIn(login, err, pending.Get("to"))
}

func (v *visit) redeemCode(pending url.Values) (authn.Login, error) {
	query := v.r.URL.Query()
	redirect, known := v.redirectFor(pending)
	until, _ := strconv.ParseInt(pending.Get("until"), 10, 64) // without one, it is long past
	if !known || v.now().Unix() > until || v.r.URL.Path != callbackPathOf(redirect.Provider) ||
		subtle.ConstantTimeCompare([]byte(query.Get("state")), []byte(redirect.State)) != 1 {
		return authn.Login{}, refusal.Because(refusal.MalformedCredentials, "This sign-in was not begun in this browser, or took over ten minutes. Try again.")
	}
	v.removeCookie(providerCookie)
	if query.Has("error") {
		return authn.Login{}, refusal.Because(refusal.WrongCredentials, "The identity provider did not sign you in.").
			CausedBy(errors.New("it answered " + refusal.Clip(query.Get("error"))))
	}
	return v.Auth.WithProvider(v.r.Context(), redirect, query.Get("code"))
}
