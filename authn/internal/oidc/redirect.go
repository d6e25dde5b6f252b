package oidc

import (
	"context"
	"errors"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// A Redirect is a sign-in that the gateway itself sends a browser to a provider for.
type Redirect struct {
	// Provider is the provider's index in the list given to New.
	Provider                            int
	RedirectURI, State, Nonce, Verifier string
}

// AuthorizationURL returns where the browser is to go.
func (p *Providers) AuthorizationURL(ctx context.Context, redirect Redirect, scopes []string) (string, error) {
	provider := p.all[redirect.Provider]
	m, err := provider.metadata.get(ctx)
	if err != nil {
		return "", err
	}
	if m.AuthURL == "" {
		return "", unavailable("its discovery document names no authorization endpoint")
	}
	client := oauth2.Config{ClientID: provider.ClientID, RedirectURL: redirect.RedirectURI, Scopes: scopes, Endpoint: oauth2.Endpoint{AuthURL: m.AuthURL}}
	return client.AuthCodeURL(redirect.State, gooidc.Nonce(redirect.Nonce), oauth2.S256ChallengeOption(redirect.Verifier)), nil
}

// RedeemRedirect is [Providers.Redeem] for the code that the browser has brought back.
func (p *Providers) RedeemRedirect(ctx context.Context, redirect Redirect, code string) (Identity, error) {
	if code == "" || len(code) > maxGrantSize {
		return Identity{}, errors.New("the authorization code is empty, or longer than 16 KiB")
	}
	return p.all[redirect.Provider].redeem(ctx, Grant{redirect.RedirectURI, code, redirect.Verifier}, redirect.Nonce)
}
