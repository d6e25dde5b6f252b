package authn

import (
	"context"
	"slices"
	"strings"

	"example.com/postern/internal/refusal"
)

// An Offer is how callers may sign in, for a discovery resource to list.
type Offer struct {
	Schemes   []Scheme // all that the site accepts
	Relayed   []Scheme // those of them that the backend checks, and describes itself
	Providers []Provider
	// NoteServerOffers, if set, is to be told which schemes the backend itself lists.
	NoteServerOffers func([]Scheme)
}

// A Provider is where a client starts an OpenID login.
type Provider struct {
	AuthorizationEndpoint, ClientID, RedirectURI, Scope string
}

// Offer returns the site's ways to sign in. It leaves out a provider that is away.
func (a *Authenticator) Offer(ctx context.Context) Offer {
	offer := Offer{Schemes: []Scheme{Basic, ChangePassword, Reconnect, Cookie}, Relayed: a.config.Relay, NoteServerOffers: a.noteServerOffers}
	if a.config.NoPasswords {
		offer.Schemes = []Scheme{Reconnect, Cookie}
	}
	if a.relaysResets() {
		offer.Schemes = append(offer.Schemes, ResetPassword)
	}
	for _, scheme := range signOnSchemes {
		if a.accepts(scheme) {
			offer.Schemes = append(offer.Schemes, scheme)
		}
	}
	if a.providers != nil && !slices.Contains(a.config.Relay, OIDCCode) {
		for _, endpoint := range a.providers.Endpoints(ctx) {
			offer.Providers = append(offer.Providers, Provider{endpoint.Authorization, endpoint.ClientID, endpoint.RedirectURI, a.scope(endpoint.RedirectURI)})
		}
	}
	return offer
}

const defaultScope = "openid profile email"

// scope returns what to ask of the provider that has this redirect URI. No two share one.
func (a *Authenticator) scope(redirectURI string) string {
	for _, provider := range a.config.OIDC {
		if provider.RedirectURI == redirectURI && len(provider.Scopes) > 0 {
			return strings.Join(provider.Scopes, " ")
		}
	}
	return defaultScope
}

func (a *Authenticator) accepts(scheme Scheme) bool {
	if slices.Contains(a.config.Relay, scheme) {
		return true
	}
	if scheme == Negotiate {
		return a.kerberos != nil
	}
	return a.providers != nil
}

// Challenges returns the WWW-Authenticate values for a 401 that err has caused.
// A nil Authenticator asks for a password.
func (a *Authenticator) Challenges(realm string, c Credentials, err error) []string {
	realm = ` realm="` + realm + `"`
	if refusal.Is(err, refusal.PasswordExpired) {
		return []string{"X-ChangePassword" + realm}
	}
	if a != nil && a.config.NoPasswords {
		return a.challengesWithoutPassword(realm, c, err)
	}
	challenges := []string{"Basic" + realm}
	if c.NoPrompt {
		challenges[0] = "X-Basic" + realm
	}
	if a == nil {
		return challenges
	}
	if c.Scheme == Bearer && a.accepts(Bearer) {
		challenges = append(challenges, "Bearer"+realm+`, error="invalid_token"`)
	}
	if a.offersNegotiate(c, err) {
		challenges = append(challenges, "Negotiate")
	}
	if a.relaysResets() {
		challenges = append(challenges, "X-ResetPassword"+realm)
	}
	return challenges
}

// offersNegotiate is false for a client whose ticket or NTLM has just failed, and who would only send it again.
func (a *Authenticator) offersNegotiate(c Credentials, err error) bool {
	return a.accepts(Negotiate) && !c.NoNegotiate && c.Scheme != Negotiate && (c.hasPassword() || !refusal.Is(err, refusal.UnsupportedScheme))
}

// challengesWithoutPassword names Bearer if there is nothing else, since a 401 must have a challenge.
func (a *Authenticator) challengesWithoutPassword(realm string, c Credentials, err error) (challenges []string) {
	negotiate := a.offersNegotiate(c, err)
	switch {
	case c.Scheme == Bearer && a.accepts(Bearer):
		challenges = append(challenges, "Bearer"+realm+`, error="invalid_token"`)
	case a.accepts(Bearer) || !negotiate:
		challenges = append(challenges, "Bearer"+realm)
	}
	if negotiate {
		challenges = append(challenges, "Negotiate")
	}
	return challenges
}
