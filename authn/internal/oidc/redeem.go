package oidc

import (
	"context"
	"errors"
	"net/http"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

const maxGrantSize = 16 << 10

// Redeem exchanges an authorization code for the identity of its user. The code
// is posted once, to one provider.
func (p *Providers) Redeem(ctx context.Context, redirectURI, code string) (Identity, error) {
	if code == "" {
		return Identity{}, errors.New("the authorization code is empty")
	}
	if len(redirectURI)+len(code) > maxGrantSize {
		return Identity{}, errors.New("the authorization code and redirect URI are longer than 16 KiB")
	}
	provider := p.redeemerOf(redirectURI)
	if provider == nil {
		return Identity{}, errors.New("the redirect URI is not that of a configured provider, so it is unknown who issued the code")
	}
	t, err := provider.exchange(ctx, redirectURI, code)
	if err != nil {
		return Identity{}, err
	}
	identity, err := provider.verify(ctx, t, nil)
	if err != nil {
		return Identity{}, err
	}
	if identity.Name, err = t.claims.userName(provider.UserClaim); err != nil {
		return Identity{}, err
	}
	return identity, nil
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

func (p *provider) exchange(ctx context.Context, redirectURI, code string) (*token, error) {
	m, err := p.metadata.get(ctx)
	if err != nil {
		return nil, err
	}
	if m.TokenURL == "" {
		return nil, unavailable("its discovery document names no token endpoint")
	}
	// Without keys the code would be spent for nothing.
	if _, err := p.keys.get(ctx); err != nil {
		return nil, err
	}

	client := oauth2.Config{
		ClientID:     p.ClientID,
		ClientSecret: p.ClientSecret,
		RedirectURL:  redirectURI,
		Endpoint:     oauth2.Endpoint{TokenURL: m.TokenURL, AuthStyle: p.authStyle(m)},
	}
	ctx, cancel := context.WithTimeout(gooidc.ClientContext(ctx, p.client), exchangeTimeout)
	defer cancel()
	reply, err := client.Exchange(ctx, code)
	if err != nil {
		return nil, exchangeFailure(err)
	}
	raw, _ := reply.Extra("id_token").(string)
	if raw == "" {
		return nil, errors.New("the code gave no ID token: ask for the openid scope")
	}
	return parseToken(raw)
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
	return errors.New("the provider refused the authorization code: it is wrong, used, expired or for another redirect URI")
}
