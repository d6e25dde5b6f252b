package caddymodule

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"example.com/postern/authn"
	"example.com/postern/internal/gateway"
	"example.com/postern/internal/policy"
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
	api := fmt.Sprint(" ", cmp.Or(h.Dialect, defaultDialect), " ", h.BasePath, " ", h.Company)
	config := gateway.Config{
		Dialect:     h.newDialect(),
		Mode:        policy.Mode{ReportOnly: h.ReportOnly, KeepFields: h.app.observer.auditing},
		Listener:    strings.Join(h.server.Listen, " ") + api,
		Server:      h.server.Name() + api,
		IsNeighbour: h.app.listensOn,
		AllowPaths:  h.AllowPaths,
		PublicPaths: h.PublicPaths,
		Observe:     h.app.observer.observe,
	}
	if config.Rules, err = h.openRules(); err != nil {
		return err
	}
	if h.Users != usersPassthrough {
		if err := h.provisionSignIn(&config); err != nil {
			return err
		}
	}
	h.gateway = gateway.New(config)
	h.app.handlers = append(h.app.handlers, h)
	return nil
}

func (h *Handler) openRules() (*webaccess.Source, error) {
	path := h.Rules
	if err := resolve("rules", &path); err != nil || path == "" {
		return nil, err
	}
	source, err := webaccess.Open(path)
	if err != nil {
		return nil, fmt.Errorf("rules: %w", err)
	}
	return source, nil
}

func (h *Handler) provisionSignIn(config *gateway.Config) error {
	state, err := h.app.sharedState()
	if err != nil {
		return err
	}
	config.Vault, config.Sessions = state.vault, state.sessions
	session := cmp.Or(h.Session, &Session{})
	config.Limits = reconnect.Limits{
		Idle:     cmp.Or(time.Duration(session.Idle), 30*time.Minute),
		Lifetime: cmp.Or(time.Duration(session.Lifetime), 12*time.Hour),
	}
	if account := h.BackendAccount; account != nil {
		c := authn.Credentials{Scheme: authn.Basic, User: account.User, Password: account.Password}
		if err := errors.Join(resolve("backend_account", &c.User), resolve("backend_account", &c.Password)); err != nil {
			return err
		}
		config.BackendAccount = &c
	}
	signIn, err := h.signInConfig()
	if err == nil {
		config.Auth, err = authn.New(signIn, state.accounts)
	}
	return err
}

// signInConfig resolves placeholders in copies, so that the handler's own fields hold no secret.
func (h *Handler) signInConfig() (authn.Config, error) {
	lockout := cmp.Or(h.Lockout, &Lockout{})
	config := authn.Config{
		LocalUsers: h.Users == usersLocal, Groups: h.Groups, AccountDomains: h.AccountDomains,
		OIDC: slices.Clone(h.OIDC), Keytab: h.Kerberos, Relay: h.Relay,
		Lockout: authn.LockoutConfig{Account: lockout.Account, Address: lockout.Address, Duration: time.Duration(lockout.Duration)},
	}
	err := resolve("kerberos", &config.Keytab)
	if h.OTP != nil {
		config.OTP = new(*h.OTP)
		err = errors.Join(err, resolve("smtp", &config.OTP.SMTP))
	}
	for i := range config.OIDC {
		p := &config.OIDC[i]
		err = errors.Join(err, resolve("oidc", &p.Issuer), resolve("client_id", &p.ClientID), resolve("client_secret", &p.ClientSecret))
	}
	return config, err
}

// start begins what must not happen under `validate`.
func (h *Handler) start() {
	h.keepHost.Do(h.preserveHost)
	logger, rules := h.app.logger, h.gateway.Rules
	if rules == nil {
		logger.Warn("a site has no `rules`: whoever signs in reaches every container and field")
		return
	}
	if h.ReportOnly {
		logger.Warn("report_only is on: the rules refuse and remove nothing", zap.String("rules", h.Rules))
	}
	go rules.Watch(h.app.ctx, func(change webaccess.Change) {
		if change.Err != nil {
			logger.Error("the rule file cannot be used; the last good rules stay in force", zap.String("file", change.File), zap.Error(change.Err))
		} else {
			h.gateway.RulesChanged()
			logger.Info("new rules are in force", zap.String("file", change.File))
		}
	})
}

func (a *App) listensOn(listener string) bool {
	return slices.ContainsFunc(a.handlers, func(h *Handler) bool { return h.gateway.Listener == listener })
}
