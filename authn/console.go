package authn

import (
	"cmp"
	"context"
	"strings"

	"example.com/postern/authn/internal/oidc"
	"example.com/postern/internal/consoleauth"
	"example.com/postern/internal/refusal"
)

// A console implements [consoleauth.Authenticator], which describes its methods.
type console struct {
	site   *Authenticator
	strict *Authenticator // a copy of site that always asks for a code with a password, and relays nothing
}

// Console returns the site's ways to sign in, as Postern's own console has them. The result is of
// an internal type, which may change in any release.
func (a *Authenticator) Console() consoleauth.Authenticator[Attempt, Login, Identity] {
	strict := *a
	strict.config.Relay = nil
	strict.otp = &secondFactor{site: &strict, accounts: a.accounts} // neither optional, nor with exceptions
	strict.console = &console{site: a, strict: &strict}
	return strict.console
}

func (c *console) TakesPasswords() bool { return !c.strict.config.NoPasswords }

func (c *console) TakesKerberos() bool { return c.strict.kerberos != nil }

func (c *console) Issuers() (issuers []string) {
	for _, provider := range c.strict.config.OIDC {
		issuers = append(issuers, provider.Issuer)
	}
	return issuers
}

func (c *console) WithPassword(ctx context.Context, at Attempt, code string) (Login, error) {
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

func (c *console) WithKerberos(ctx context.Context, token string) (Login, error) {
	return c.strict.Login(ctx, Attempt{Credentials: Credentials{Scheme: Negotiate, Token: token}})
}

func (c *console) AuthorizationURL(ctx context.Context, redirect consoleauth.Redirect) (string, error) {
	scope := cmp.Or(strings.Join(c.strict.config.OIDC[redirect.Provider].Scopes, " "), defaultScope)
	location, err := c.strict.providers.AuthorizationURL(ctx, oidc.Redirect(redirect), strings.Fields(scope))
	if err != nil {
		return "", errFromProvider(err)
	}
	return location, nil
}

func (c *console) WithProvider(ctx context.Context, redirect consoleauth.Redirect, code string) (Login, error) {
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

func (c *console) Confirm(ctx context.Context, login Login) error {
	return c.strict.Confirm(ctx, login)
}

func (c *console) Groups(id Identity) ([]string, error) {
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

func (c *console) CountGuess(ctx context.Context, at Attempt, check func() error) error {
	if err := c.site.checkLogin(at.User); err != nil {
		return refusal.Because(refusal.WrongCredentials, "The user name "+err.Error()+".")
	}
	guess, err := c.site.beginGuess(ctx, at)
	if err != nil {
		return err
	}
	return guess.Run(ctx, check)
}
