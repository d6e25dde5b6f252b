// Package authn finds out who is calling: by a password, a one-time code, an OpenID provider
// or Kerberos. It locks out those who guess. It keeps no sessions; package reconnect does.
//
// Every error that concerns the caller says why, in words fit for the caller.
package authn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"example.com/postern/authn/internal/kerberos"
	"example.com/postern/authn/internal/oidc"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
)

// An Authenticator signs callers in to one site.
type Authenticator struct {
	config    Config
	roster    roster
	allowed   *allowList // nil if everybody is
	accounts  *Accounts
	otp       *secondFactor      // nil if off
	providers *oidc.Providers    // nil if there are none
	kerberos  *kerberos.Acceptor // nil if off
	console   *console           // nil except in the copy with which that console signs people in

	warnedOfSignOn *atomic.Bool
}

// An Attempt is one try at signing in.
type Attempt struct {
	Credentials
	Address      string // the client's IP address
	Site         string // the host name
	Installation string
	KeyURL       string // of the TOTP key resource, as this client reaches it
	Backend      Backend
	// Note, if set, is told of what the attempt changes for the user, for the audit log.
	Note func(audit.Event)
}

func (at Attempt) note(event audit.Event) {
	if at.Note != nil {
		at.Note(event)
	}
}

// A Backend checks credentials, and opens a session for those that are right.
type Backend interface {
	Login(Credentials) (ticket string, err error)
	Logout(ticket string)
}

// An Identity is who signed in, and how. Sessions store it.
type Identity struct {
	Name         string    `json:"name,omitempty"`       // without any role; "" after a relayed login without relay_user
	RoleLogin    string    `json:"role_login,omitempty"` // what was typed, if that named a role
	Naming       *Naming   `json:"naming,omitempty"`     // the site's, at the login
	Scheme       Scheme    `json:"scheme"`
	CheckedBy    string    `json:"checked_by"`       // "backend", "relay", "local", "kerberos", "key", "link", or an issuer
	Groups       []string  `json:"groups,omitempty"` // the provider's; see [Authenticator.Admit] for all
	SecondFactor bool      `json:"second_factor,omitempty"`
	Enrolled     bool      `json:"enrolled,omitempty"` // the user of a password had a second factor, asked for or not
	Key          string    `json:"key,omitempty"`      // which of its name's API keys it was; it signs nobody in
	Expires      time.Time `json:"expires,omitzero"`   // when a Bearer token or a key does

	Provider *ProviderLogin `json:"provider,omitempty"` // nil unless CheckedBy is an issuer, and in a session of the first release

	NamedBy   string `json:"named_by,omitempty"`   // after a relayed login, the variable that gave Name
	RelayName string `json:"relay_name,omitempty"` // after a password, what that variable gave
}

const (
	byBackend  = "backend"
	byRelay    = "relay"
	byLocal    = "local"
	byKerberos = "kerberos"
	byLink     = "link"
)

// KnownToBackend reports whether the backend checked the login itself.
func (id Identity) KnownToBackend() bool { return id.CheckedBy == byBackend || id.CheckedBy == byRelay }

// Outdates reports whether a new check of the same credentials has given another name or other
// groups than a session has. A name that was typed for the backend stays what it is.
func (id Identity) Outdates(session Identity) bool {
	return id.CheckedBy != byBackend && id.Name != session.Name || !slices.Equal(id.Groups, session.Groups)
}

// A Login is a successful [Attempt].
type Login struct {
	Identity
	Ticket string // the backend's session, if it checked the login
	// NegotiateReply is the token, in Base64, with which a Kerberos client checks the gateway in turn.
	NegotiateReply string
	revocationID   string
}

// New returns an Authenticator. It reads the files that the configuration names, and calls nobody.
func New(config Config, accounts *Accounts) (*Authenticator, error) {
	config.Lockout = LockoutConfig{
		Account:  cmp.Or(config.Lockout.Account, 10),
		Address:  cmp.Or(config.Lockout.Address, 100),
		Duration: cmp.Or(config.Lockout.Duration, time.Minute),
	}
	a := &Authenticator{config: config, accounts: accounts, roster: newRoster(config.Groups, newNaming(config.AccountDomains, config.Roles), config.OIDC...)}
	a.allowed = newAllowList(config.AllowUsers, config.AllowGroups, a.roster.Naming)
	a.warnedOfSignOn = new(atomic.Bool)
	var err error
	if config.OTP != nil {
		if a.otp, err = newSecondFactor(*config.OTP, a); err != nil {
			return nil, fmt.Errorf("otp: %w", err)
		}
	}
	if len(config.OIDC) > 0 {
		if a.providers, err = newProviders(config); err != nil {
			return nil, fmt.Errorf("oidc: %w", err)
		}
	}
	if config.Keytab != "" {
		if a.kerberos, err = kerberos.Load(config.Keytab, config.Warn); err != nil {
			return nil, fmt.Errorf("kerberos: %w", err)
		}
	}
	for _, scheme := range config.Relay {
		if !Relayable(scheme) {
			return nil, errors.New("relay: only x-oidc-code, negotiate, bearer and x-resetpassword can be relayed")
		}
	}
	return a, nil
}

// Login checks every factor that the site asks for. If it fails, no backend session stays open.
func (a *Authenticator) Login(ctx context.Context, at Attempt) (Login, error) {
	login, err := a.checkCredentials(ctx, at)
	if err != nil {
		return login, err
	}
	return a.completeLogin(ctx, at, login)
}

// completeLogin holds somebody whose credentials are right to the site's lists.
func (a *Authenticator) completeLogin(ctx context.Context, at Attempt, login Login) (Login, error) {
	p := a.personWith(login.Identity)
	groups, err := a.configuredGroups(p, login.Groups)
	if err == nil && !at.hasPassword() { // that has been admitted before it could enrol, or be changed
		err = a.checkAdmission(ctx, p, merge(groups, login.Groups))
	}
	if err != nil {
		at.logOut(login.Ticket)
		return Login{Identity: login.Identity, NegotiateReply: login.NegotiateReply}, err
	}
	if err := a.addRelayName(ctx, at, &login); err != nil {
		at.logOut(login.Ticket)
		return Login{Identity: login.Identity}, err
	}
	login.Naming = &a.roster.Naming
	a.accounts.noteLogin(ctx, p, login.Identity)
	return login, nil
}

func (a *Authenticator) checkCredentials(ctx context.Context, at Attempt) (Login, error) {
	switch {
	case at.Scheme == Anonymous:
		return Login{}, refusal.Because(refusal.NoCredentials, "The request requires user authentication")
	case at.hasPassword() && a.config.NoPasswords:
		return Login{}, refusal.Because(refusal.UnsupportedScheme, "This site takes no passwords. Use single sign-on.")
	case at.hasPassword():
		return a.byPassword(ctx, at)
	case at.Scheme == ResetPassword && a.relaysResets():
		return a.relayReset(ctx, at)
	case at.Scheme != ResetPassword && slices.Contains(a.config.Relay, at.Scheme):
		return a.byRelay(at)
	case a.providers != nil && (at.Scheme == OIDCCode || at.Scheme == Bearer):
		return a.byProvider(ctx, at)
	case a.kerberos != nil && at.Scheme == Negotiate:
		return a.byKerberos(ctx, at)
	}
	refused := refusal.Because(refusal.UnsupportedScheme, fmt.Sprintf("This site does not accept the scheme '%s'.", at.Scheme))
	if Relayable(at.Scheme) && !slices.Contains(a.config.Relay, at.Scheme) {
		refused.Cause = fmt.Errorf("if the server checks this scheme, add `relay %s`", at.Scheme)
	}
	return Login{}, refused
}

// Reusable reports whether these credentials work any number of times, so that one check
// of them can stand for the requests that follow.
func (a *Authenticator) Reusable(c Credentials) bool {
	if c.Scheme != Basic || c.OTP.Header != "" {
		return c.Scheme == Bearer
	}
	return !a.needsCode(c.User) || a.otp.config.Optional // then the login fails if the user has enrolled
}

// needsCode reports whether a code that comes with this user's password may be the gateway's own.
func (a *Authenticator) needsCode(user string) bool {
	return a.otp.covers(a.exemptingGroups(user))
}
