package authn

import (
	"cmp"
	"context"
	"strings"

	"example.com/postern/authn/internal/oidc"
	"example.com/postern/internal/refusal"
)

// A Console signs people in to a site's console. It has the site's accounts, lockout, lists,
// providers and keytab. But a password always needs a code, and nothing is relayed.
type Console struct {
	site   *Authenticator
	strict *Authenticator // a copy of site, with those two differences
}

// Console returns the site's ways to sign in, as its console has them.
func (a *Authenticator) Console() *Console {
	strict := *a
	strict.config.Relay = nil
	strict.otp = &secondFactor{site: &strict, accounts: a.accounts} // neither optional, nor with exceptions
	strict.console = &Console{site: a, strict: &strict}
	return strict.console
}

// TakesPasswords reports whether the site does.
func (c *Console) TakesPasswords() bool { return !c.strict.config.NoPasswords }

// TakesKerberos reports whether the site has a keytab.
func (c *Console) TakesKerberos() bool { return c.strict.kerberos != nil }

// Issuers returns those of the site's OpenID providers.
func (c *Console) Issuers() (issuers []string) {
	for _, provider := range c.strict.config.OIDC {
		issuers = append(issuers, provider.Issuer)
	}
	return issuers
}

// WithPassword checks the attempt's user and password, and a one-time code. It leaves no backend session open.
func (c *Console) WithPassword(ctx context.Context, at Attempt, code string) (Login, error) {
	if at.Password == "" || len(at.Password) > maxPassword || strings.Contains(at.User, ":") {
		return Login{}, refusal.Because(refusal.WrongCredentials, "The password is empty or too long, or the user name holds a colon.")
	}
	request, err := readCode(code)
	if err != nil {
		return Login{}, err
	}
	at.Scheme, at.OTP = Basic, request
	login, err := c.strict.Login(ctx, at)
	at.logOut(login.Ticket)
	login.Ticket = ""
	return login, err
}

// WithKerberos checks the token of a Negotiate header.
func (c *Console) WithKerberos(ctx context.Context, token string) (Login, error) {
	return c.strict.Login(ctx, Attempt{Credentials: Credentials{Scheme: Negotiate, Token: token}})
}

// A Redirect is a browser's visit to a provider. Nobody else may know or guess its last three fields.
type Redirect struct {
	Provider                            int // an index of [Console.Issuers]
	RedirectURI, State, Nonce, Verifier string
}

// AuthorizationURL returns where the browser is to go.
func (c *Console) AuthorizationURL(ctx context.Context, redirect Redirect) (string, error) {
	scope := cmp.Or(strings.Join(c.strict.config.OIDC[redirect.Provider].Scopes, " "), defaultScope)
	location, err := c.strict.providers.AuthorizationURL(ctx, oidc.Redirect(redirect), strings.Fields(scope))
	if err != nil {
		return "", errFromProvider(err)
	}
	return location, nil
}

// WithProvider redeems the code that the browser has brought back.
func (c *Console) WithProvider(ctx context.Context, redirect Redirect, code string) (Login, error) {
	found, err := c.strict.providers.RedeemRedirect(ctx, oidc.Redirect(redirect), code)
	if err != nil {
		return Login{}, errFromProvider(err)
	}
	at := Attempt{Credentials: Credentials{Scheme: OIDCCode}}
	login, err := c.strict.loginFromProvider(at, found)
	if err != nil {
		return login, err
	}
	return c.strict.completeLogin(ctx, at, login)
}

// Confirm is [Authenticator.Confirm].
func (c *Console) Confirm(ctx context.Context, login Login) error {
	return c.strict.Confirm(ctx, login)
}

// Groups is [Authenticator.Admit] for a console. It leaves out the groups that a further provider
// or one of several tenants claims: a partner's own administrator can put anybody in any group.
func (c *Console) Groups(id Identity) ([]string, error) {
	a, p := c.strict, c.strict.personWith(id)
	switch id.CheckedBy {
	case byKey:
		return nil, errNotAdmitted("a key does not open the console")
	case byLink:
		groups, err := a.configuredGroups(p, id.Groups)
		groups = merge(groups, id.Groups)
		return groups, cmp.Or(err, a.allowed.check(p, groups))
	}
	groups, err := a.Admit(id)
	if err == nil && strings.Contains(id.Name, providerMark) {
		return a.roster.groupsOf(p)
	}
	return groups, err
}
