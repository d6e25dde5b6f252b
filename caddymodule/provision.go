package caddymodule

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/gateway"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/review"
	"example.com/postern/internal/signin"
	"example.com/postern/reconnect"
	"example.com/postern/webaccess"
)

// Caddy's default limit on a request's line and headers is less than real clients' lists of fields.
const caddyHeaderLimit, headerLimit = 16 << 10, 4 * gateway.MaxURL

// Provision implements [caddy.Provisioner].
func (h *Handler) Provision(ctx caddy.Context) error {
	if err := h.check(); err != nil {
		return err
	}
	app, err := ctx.App("postern")
	if err != nil {
		return err
	}
	h.app, h.server = app.(*App), ctx.Value(caddyhttp.ServerCtxKey).(*caddyhttp.Server)
	if h.server.MaxHeaderBytes == caddyHeaderLimit {
		h.server.MaxHeaderBytes = headerLimit
	}
	h.listener = strings.Join(h.server.Listen, " ") + h.api()
	config := gateway.Config{
		Dialect:     h.newDialect(),
		Mode:        policy.Mode{ReportOnly: h.ReportOnly, Audit: h.app.observer.auditing},
		AllowPaths:  h.AllowPaths,
		PublicPaths: h.PublicPaths,
		Observe:     h.app.observer.observe,
	}
	if h.Users == usersPassthrough {
		config.Observe = h.app.observer.observePassthrough
	}
	if len(h.Limits) > 0 {
		h.limits, config.Limiter = new(lazyLimiter), h.limiter
	}
	if config.Rules, err = h.openRules(); err != nil {
		return err
	}
	if config.SignIn, err = h.newSignIn(config.Dialect); err != nil {
		return err
	}
	h.gateway = gateway.New(config)
	if h.reviewed, err = h.app.takeSites(ctx, h.rulesPath()); err != nil {
		return err
	}
	h.logWarnings()
	h.app.handlers = append(h.app.handlers, h)
	return nil
}

// api tells this handler from another on the same listener. Sessions are stored with it.
func (h *Handler) api() string {
	return fmt.Sprint(" ", cmp.Or(h.Dialect, defaultDialect), " ", h.BasePath, " ", h.Company)
}

func (h *Handler) openRules() (*webaccess.Source, error) {
	path := h.Rules
	if err := resolve("rules", &path); err != nil || path == "" {
		return nil, err
	}
	source, err := review.Open(path, h.site(""))
	if err != nil {
		return nil, fmt.Errorf("rules: %w", err)
	}
	return source, nil
}

func (h *Handler) newSignIn(d dialect.Dialect) (signin.Service, error) {
	if h.Users == usersPassthrough {
		return signin.Passthrough{Dialect: d, Roles: h.hasRoles()}, nil
	}
	state, err := h.app.sharedState()
	if err != nil {
		return nil, err
	}
	config := signin.Config{
		Dialect: d, Vault: state.vault, Sessions: state.sessions, Keys: state.keys, Limits: h.sessionLimits(),
		Listener: h.listener, Backend: sync.OnceValue(h.backendName), Owns: h.owns, StillAdmits: h.stillAdmits,
		Route: func() string { return h.routeName }, IsAt: h.rememberingIsAt(),
	}
	if account := h.BackendAccount; account != nil {
		c := authn.Credentials{Scheme: authn.Basic, User: account.User, Password: account.Password}
		if err := errors.Join(resolve("backend_account", &c.User), resolve("backend_account", &c.Password)); err != nil {
			return nil, err
		}
		config.BackendAccount = &c
	}
	signIn, err := h.signInConfig()
	if err != nil {
		return nil, err
	}
	signIn.Warn = func(message string) { h.app.logger.Warn(message) }
	if config.Auth, err = authn.New(signIn, state.accounts); err != nil {
		return nil, err
	}
	h.auth = config.Auth
	h.warnOfAdmission(signIn)
	return signin.NewManager(config), nil
}

func (h *Handler) sessionLimits() reconnect.Limits {
	session := cmp.Or(h.Session, &Session{})
	return reconnect.Limits{
		Idle:     cmp.Or(time.Duration(session.Idle), 30*time.Minute),
		Lifetime: cmp.Or(time.Duration(session.Lifetime), 12*time.Hour),
	}
}

// signInConfig resolves placeholders in copies, so that the handler's own fields hold no secret.
func (h *Handler) signInConfig() (authn.Config, error) {
	lockout := cmp.Or(h.Lockout, &Lockout{})
	config := authn.Config{
		LocalUsers: h.Users == usersLocal, Groups: h.Groups, AccountDomains: h.AccountDomains, Roles: h.hasRoles(),
		AllowUsers: h.AllowUsers, AllowGroups: h.AllowGroups, NoPasswords: h.Passwords == passwordsOff,
		OnlyGrants: h.onlyGrants, LinkHost: h.linkHost,
		OIDC: slices.Clone(h.OIDC), Keytab: h.Kerberos, Relay: h.Relay, RelayUser: h.RelayUser,
		Lockout: authn.LockoutConfig{Account: lockout.Account, Address: lockout.Address, Duration: time.Duration(lockout.Duration)},
	}
	var err error
	if config.LockoutExempt, err = lockout.exemptNetworks(); err != nil {
		return config, err
	}
	err = resolve("kerberos", &config.Keytab)
	if h.OTP != nil {
		config.OTP = new(*h.OTP)
		err = errors.Join(err, resolve("smtp", &config.OTP.SMTP))
		if h.OTP.SMTPOAuth != nil {
			app := new(*h.OTP.SMTPOAuth)
			err = errors.Join(err, resolve("smtp_oauth", &app.TokenURL), resolve("client_id", &app.ClientID), resolve("client_secret", &app.ClientSecret))
			config.OTP.SMTPOAuth = app
		}
	}
	for i := range config.OIDC {
		p := &config.OIDC[i]
		err = errors.Join(err, resolve("oidc", &p.Issuer), resolve("client_id", &p.ClientID), resolve("client_secret", &p.ClientSecret))
	}
	return config, err
}

// start begins what must not happen under `validate`.
func (h *Handler) start() {
	logger, rules := h.app.logger, h.gateway.Rules
	h.startLimits()
	if h.Users == usersPassthrough {
		logger.Warn("`users passthrough` has no lockout: only the backend limits the guessing of passwords")
	}
	if rules == nil {
		logger.Warn("a site has no `rules`: whoever signs in reaches every container and field")
		return
	}
	if h.ReportOnly {
		logger.Warn("report_only is on: the rules refuse and remove nothing, but for the scopes of keys", zap.String("rules", h.Rules))
	}
}
