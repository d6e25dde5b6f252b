package authn

import (
	"context"
	"errors"
	"strings"

	"example.com/postern/authn/internal/kerberos"
	"example.com/postern/authn/internal/oidc"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

func newProviders(config Config) (*oidc.Providers, error) {
	providers := make([]oidc.Config, len(config.OIDC))
	for i, p := range config.OIDC {
		providers[i] = oidc.Config{
			Issuer: p.Issuer, ClientID: p.ClientID, ClientSecret: p.ClientSecret, RedirectURI: p.RedirectURI,
			GroupsClaim: p.GroupsClaim, Audiences: p.Audiences, Tenants: p.Tenants, CAFile: p.CAFile,
			RequireGroups: p.RequireGroups, Warn: config.Warn,
		}
		if p.UserClaim != "" || len(p.FallbackUserClaims) > 0 {
			providers[i].UserClaims = append([]string{p.UserClaim}, p.FallbackUserClaims...)
		}
	}
	return oidc.New(providers)
}

func (a *Authenticator) byProvider(ctx context.Context, at Attempt) (Login, error) {
	var found oidc.Identity
	var err error
	if at.Scheme == Bearer {
		found, err = a.providers.Verify(ctx, at.Token, at.Address)
	} else {
		grant, fault := readGrant(at.Token)
		if fault != nil {
			return Login{}, fault
		}
		found, err = a.providers.Redeem(ctx, grant)
	}
	if err != nil {
		return Login{}, errFromProvider(err)
	}
	return a.loginFromProvider(at, found)
}

func errFromProvider(err error) *refusal.Refusal {
	switch {
	case errors.Is(err, oidc.ErrThrottled):
		return refusal.Because(refusal.Busy, "The token was not checked, since too many unknown ones have been sent. Try again shortly.").With("Retry-After", "1")
	case errors.Is(err, oidc.ErrUnavailable):
		return refusal.Because(refusal.ProviderUnavailable, "The identity provider is unavailable. Try again shortly.").CausedBy(err)
	}
	return refusal.Because(refusal.WrongCredentials, "The OpenID login was not accepted: "+err.Error()+".")
}

func (a *Authenticator) loginFromProvider(at Attempt, found oidc.Identity) (Login, error) {
	if err := CheckName(found.Name); err != nil {
		return Login{}, refusal.Because(refusal.WrongCredentials, "The name from the identity provider "+err.Error()+".")
	}
	login := at.login(found.Name, a.config.OIDC[found.Provider].Issuer, "")
	if a.qualifiesNames(found.Provider) {
		login.Name = found.Issuer + providerMark + login.Name
	}
	login.Groups, login.Provider = merge(nil, found.Groups), newProviderLogin(&a.config.OIDC[found.Provider], found, at.Scheme)
	if at.Scheme == Bearer {
		login.Expires = found.Expiry
	}
	return login, nil
}

// qualifiesNames reports whether a provider's names get their issuer in front, to keep them
// apart from others'. The first provider's are the site's own, unless it has several tenants.
func (a *Authenticator) qualifiesNames(provider int) bool {
	return provider > 0 || len(a.config.OIDC[provider].Tenants) > 1
}

// readGrant reads the text of X-OIDC-Code: "<redirect URI>:code", in Base64. A line feed and
// PKCE's verifier may follow the code.
func readGrant(token string) (grant oidc.Grant, err error) {
	text, err := decodeBase64(token)
	if err != nil {
		return oidc.Grant{}, err
	}
	rest, opened := strings.CutPrefix(string(text), "<")
	grant.RedirectURI, rest, _ = strings.Cut(rest, ">:")
	grant.Code, grant.Verifier, _ = strings.Cut(rest, "\n")
	if !opened || grant.Code == "" {
		return oidc.Grant{}, malformed("X-OIDC-Code must hold '<redirect URI>:code', in Base64.")
	}
	return grant, nil
}

func (a *Authenticator) byKerberos(ctx context.Context, at Attempt) (Login, error) {
	token, err := negotiateToken(at.Token)
	if err != nil {
		return Login{}, err
	}
	ticket, err := a.kerberos.Accept(token)
	if err != nil {
		return Login{}, refusal.Because(refusal.WrongCredentials, "The Kerberos ticket was not accepted: "+err.Error()+".")
	}
	principal := ticket.Name + "@" + ticket.Realm
	if err := CheckName(principal); err != nil {
		return Login{}, refusal.Because(refusal.WrongCredentials, "The name in the Kerberos ticket "+err.Error()+".")
	}
	// The replay cache is in the store, so that it holds across nodes.
	err = a.accounts.tickets.Update(ctx, storeKey(ticket.ID), func(_ *struct{}, spent bool) (store.Change, error) {
		if spent {
			return store.Leave, refusal.Because(refusal.WrongCredentials, "The Kerberos ticket was not accepted: it is a replay of one that has been used. Send a new ticket.")
		}
		return store.SaveFor(ticket.ValidFor), nil
	})
	if err != nil {
		return Login{}, err
	}
	if a.roster.resolve(markLookalikes(principal)).domain == "" {
		principal = ticket.Name
	}
	login := at.login(principal, byKerberos, "")
	login.NegotiateReply = ticket.Reply
	return login, nil
}

// negotiateToken refuses NTLM: it proves a password, and so would step round the second factor.
func negotiateToken(text string) ([]byte, error) {
	token, err := decodeBase64(text)
	if err == nil && kerberos.IsNTLM(token) {
		err = errNTLM()
	}
	return token, err
}
