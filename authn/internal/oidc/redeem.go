package oidc

import (
	"context"
	"errors"
	"net/http"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

const maxGrantSize = 16 << 10

// A Grant is what a client brings back from a provider's login page.
type Grant struct {
	RedirectURI, Code string
	// Verifier is PKCE's code verifier, if the client began the login with a challenge.
	Verifier string
}

// Redeem exchanges an authorization code for the identity of its user. The code
// is posted once, to one provider.
func (p *Providers) Redeem(ctx context.Context, grant Grant) (Identity, error) {
	if grant.Code == "" {
		return Identity{}, errors.New("the authorization code is empty")
	}
	if len(grant.RedirectURI)+len(grant.Code)+len(grant.Verifier) > maxGrantSize {
		return Identity{}, errors.New("the authorization code, verifier and redirect URI are longer than 16 KiB")
	}
	provider := p.redeemerOf(grant.RedirectURI)
	if provider == nil {
		return Identity{}, errors.New("the redirect URI is not that of a configured provider, so it is unknown who issued the code")
	}
	return provider.redeem(ctx, grant, "")
}

// redeem holds the ID token to the nonce, if there is one.
func (p *provider) redeem(ctx context.Context, grant Grant, nonce string) (Identity, error) {
	m, err := p.metadata.get(ctx)
	if err != nil {
		return Identity{}, err
	}
	id, access, err := p.exchange(ctx, m, grant)
	if err != nil {
		return Identity{}, err
	}
	found := evidence{token: id.claims, userInfo: p.userInfo(ctx, m, access, id.claims.subject())}
	if found.expiry, err = p.verify(ctx, m, id, idToken); err != nil {
		return Identity{}, err
	}
	if !p.isForUs(m, id.claims, idToken) {
		return Identity{}, errForeignAudience
	}
	if nonce != "" && id.claims.text("nonce") != nonce {
		return Identity{}, errors.New("the ID token is from another sign-in than this browser's: its nonce differs")
	}
	if p.GroupsClaim != "" && !id.claims.has(p.GroupsClaim) {
		found.accessToken = p.claimsBeside(ctx, m, id, access)
	}
	return p.identify(m, found)
}

// claimsBeside returns the claims of the access token that came with an ID token, if it is a JWT
// about the same user. By default, Keycloak and AD FS put roles and groups nowhere else.
func (p *provider) claimsBeside(ctx context.Context, m *metadata, id *token, access string) claims {
	t, err := parseToken(access)
	if err != nil {
		return nil
	}
	subject := t.claims.subject()
	if subject != id.claims.subject() && (subject != "" || !p.isForUs(m, t.claims, accessToken)) {
		return nil
	}
	if _, err := p.verify(ctx, m, t, accessToken); err != nil {
		return nil
	}
	return t.claims
}

// redeemerOf never guesses: a provider that is shown another's code could sign
// in with it. A sole provider gets any URI, since web clients register their own.
func (p *Providers) redeemerOf(redirectURI string) *provider {
	for _, provider := range p.all {
		if len(p.all) == 1 || redirectURI != "" && provider.RedirectURI == redirectURI {
			return provider
		}
	}
	return nil
}

// exchange returns the ID token and the access token that a code is good for.
func (p *provider) exchange(ctx context.Context, m *metadata, grant Grant) (id *token, access string, err error) {
	if m.TokenURL == "" {
		return nil, "", unavailable("its discovery document names no token endpoint")
	}
	// Without keys the code would be spent for nothing.
	if _, err := p.signingKeys(ctx); err != nil {
		return nil, "", err
	}

	client := oauth2.Config{
		ClientID:     p.ClientID,
		ClientSecret: p.ClientSecret,
		RedirectURL:  grant.RedirectURI,
		Endpoint:     oauth2.Endpoint{TokenURL: m.TokenURL, AuthStyle: p.authStyle(m)},
	}
	var options []oauth2.AuthCodeOption
	if grant.Verifier != "" {
		options = append(options, oauth2.VerifierOption(grant.Verifier))
	}
	ctx, cancel := context.WithTimeout(gooidc.ClientContext(ctx, p.client), exchangeTimeout)
	defer cancel()
	reply, err := client.Exchange(ctx, grant.Code, options...)
	if err != nil {
		return nil, "", exchangeFailure(err)
	}
	raw, _ := reply.Extra("id_token").(string)
	if raw == "" {
		return nil, "", errors.New("the code gave no ID token: ask for the openid scope")
	}
	id, err = parseToken(raw)
	return id, reply.AccessToken, err
}

// exchangeFailure tells a bad code from a fault that is not the caller's
// (RFC 6749, section 5.2).
func exchangeFailure(err error) error {
	const endpoint = "its token endpoint"
	refusal, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return transportFailure(endpoint, err)
	}
	status := refusal.Response.StatusCode
	if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests {
		return statusFailure(endpoint, status)
	}
	switch refusal.ErrorCode {
	case "", "server_error", "temporarily_unavailable":
		return statusFailure(endpoint, status)
	case "invalid_client", "unauthorized_client", "unsupported_grant_type":
		return unavailable("it does not accept the gateway's client ID and secret (" + refusal.ErrorCode + ")")
	}
	return errors.New("the provider refused the authorization code: it is wrong, used, expired or for another redirect URI, or lacks its PKCE verifier")
}
