package signin

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sync/singleflight"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/store"
	"example.com/postern/reconnect"
)

const logoutTimeout = 5 * time.Second

// Config says how one site signs its callers in.
type Config struct {
	Dialect        dialect.Dialect
	Auth           *authn.Authenticator
	Vault          *store.Vault
	Sessions       *reconnect.Sessions
	Keys           *apikey.Keys // the default is those of the Vault
	Limits         reconnect.Limits
	BackendAccount *authn.Credentials // shown to the backend for users whom it has not checked

	// Listener tells this site from one of the same host name: on another port, or for another API.
	Listener string
	// Owns reports whether a session of this host name is for this site, and not for a neighbour.
	Owns func(*reconnect.Session) bool
	// Backend tells this site's backend from its neighbours', in the same way on every node.
	// A site without neighbours needs neither.
	Backend func() string
	// Route names the handler among those of one host name, so that its backend can be found again.
	Route func() string
	// IsAt reports whether this is the site of a key that is tied to a port or a path. If it is nil, no such key is good.
	IsAt func(keySite string) bool
	// StillAdmits reports whether the configuration that is now in force admits a session. An open
	// stream may outlast the one that it began under. If it is nil, the configuration never changes.
	StillAdmits func(*reconnect.Session) bool
}

// A Manager is the [Service] of a site whose sessions the gateway keeps.
type Manager struct {
	config Config
	logins singleflight.Group
	shares shares

	pauses      pauses
	accountMark string // of the backend account; see [markOf]
}

// NewManager returns a site's manager.
func NewManager(config Config) *Manager {
	if config.Keys == nil {
		config.Keys = apikey.New(config.Vault)
	}
	if config.Owns == nil {
		config.Owns, config.Backend = func(*reconnect.Session) bool { return true }, func() string { return "" }
	}
	return &Manager{config: config, accountMark: markOf(config.Vault, config.BackendAccount)}
}

// Identify implements [Service].
func (m *Manager) Identify(r Request) (Caller, error) {
	c := m.newCaller(r)
	return c, c.signIn()
}

// Skip implements [Service].
func (m *Manager) Skip(r Request) (Caller, error) {
	c := m.newCaller(r)
	return c, c.signOutIfAsked()
}

// Offer implements [Service].
func (m *Manager) Offer() func(context.Context) authn.Offer { return m.config.Auth.Offer }

// ChecksCodes implements [Service].
func (m *Manager) ChecksCodes() bool { return m.config.Auth.ChecksCodes() }

// KeyURI implements [Service].
func (m *Manager) KeyURI(ctx context.Context, handle string) (string, error) {
	return m.config.Auth.KeyURI(ctx, handle)
}

// Ready implements [Service].
func (m *Manager) Ready(ctx context.Context) error {
	if _, err := m.config.Vault.Check(ctx); err != nil {
		return err
	}
	return errors.Join(m.config.Vault.CheckRoom(), m.config.Sessions.CatchUp(ctx))
}

// LogOut ends the backend's side of a session that has ended at the gateway, and reports whether
// it did. It is a courtesy: a session that stays open expires at the backend by itself, and
// nobody holds its credential.
func LogOut(logins dialect.Logins, client backend.Client, session *reconnect.Session) bool {
	client.Timeout, client.SignsNobodyIn = logoutTimeout, true
	client.Affinity = &backend.Affinity{Upstream: session.Upstream, Route: session.Route, Place: session.Place, Strict: true}
	return session.Ticket != "" && logins.KeepsSessions() && logins.Logout(client, session.Installation, session.Ticket) == nil
}
