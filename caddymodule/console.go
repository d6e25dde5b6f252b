package caddymodule

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"example.com/postern/authn"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/console"
	"example.com/postern/internal/console/login"
	"example.com/postern/internal/dialect"
)

func init() { caddy.RegisterModule(new(Console)) }

// Console is the administrator's web pages for one site that has the postern handler. It needs a
// host name or a port of its own. Its site and its path may hold {env.NAME} placeholders.
type Console struct {
	// The site: its host name, with its port and a path of its API if those tell it from another.
	// Default: the only one.
	Site string `json:"site,omitempty"`

	// The site's groups whose members may change things.
	Admins []string `json:"admins,omitempty"`

	// The site's groups whose members may only look.
	Auditors []string `json:"auditors,omitempty"`

	// The file that the audit log is written to. Default: the console shows no traffic.
	AuditLog string `json:"audit_log,omitempty"`

	// The Maconomy shortname or the MoneyWorks document that checks the passwords of those who
	// sign in. Default: the sign-in form asks for it.
	Installation string `json:"installation,omitempty"`

	app       *App
	server    *caddyhttp.Server
	auditLog  string                      // AuditLog, with its placeholders resolved
	pooledLog *pooledLog                  // nil without AuditLog
	gate      func() (*login.Gate, error) // see [Console.open]
}

// CaddyModule implements [caddy.Module].
func (*Console) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.postern_console", New: func() caddy.Module { return new(Console) }}
}

// Provision implements [caddy.Provisioner].
func (c *Console) Provision(ctx caddy.Context) error {
	c.auditLog = c.AuditLog
	if err := errors.Join(c.check(), resolve("audit_log", &c.auditLog)); err != nil {
		return err
	}
	app, err := ctx.App("postern")
	if err != nil {
		return err
	}
	httpApp, err := ctx.App("http")
	if err != nil {
		return err
	}
	c.app, c.server, c.gate = app.(*App), ctx.Value(caddyhttp.ServerCtxKey).(*caddyhttp.Server), sync.OnceValues(c.open)
	if len(c.app.consoles) == 0 {
		if err := c.app.checkConsoles(sketchSteps(httpApp.(*caddyhttp.App).Servers)); err != nil {
			return err
		}
	}
	c.app.consoles = append(c.app.consoles, c)
	c.holdAuditLog()
	_, err = c.app.sharedState()
	return err
}

// open builds the console behind its sign-in, when all routes are loaded. It is not called under `validate`.
func (c *Console) open() (*login.Gate, error) {
	c.app.routesFound.Do(c.app.findRoutes)
	var sites []placedStep
	for _, h := range c.app.handlers {
		for _, route := range h.routes {
			sites = append(sites, placedStep{route.step, h.server})
		}
	}
	site, host, err := c.chooseSite(sites)
	if err != nil {
		return nil, err
	}
	h := site.handler.(*Handler)
	config, err := c.loginConfig(h, site, host)
	if err != nil {
		return nil, err
	}
	pages := c.pagesConfig(h, site)
	if pages.Catalog, err = c.newCatalog(h, &pages, &config); err != nil {
		return nil, err
	}
	config.Pages = console.New(pages).Serve
	return login.New(config), nil
}

// pagesConfig is what the pages get of the site.
func (c *Console) pagesConfig(h *Handler, site placedStep) console.Config {
	config := console.Config{
		Site:   h.site(""),
		Rules:  h.gateway.Rules,
		People: c.app.peopleAPI(),
		Keys:   c.app.keysAPI(h),
		Audit:  c.app.observer.observe,
		Warn:   c.warn,
	}
	config.Site.Hosts, config.Site.Ports, config.Site.Paths = site.hosts(), portsOf(site.server), sitePaths(site.blocks)
	config.Traffic, config.Health = c.traffic(site), c.app.health
	config.AuditFile, config.SiteWarnings = c.app.auditFile(), h.warningsOf(h.routeOfStep(site))
	h.addPeople(&config)
	c.app.describeRules(h, &config)
	if len(c.app.handlers) > 1 {
		config.Site.Name = site.name()
	}
	return config
}

func (c *Console) warn(err error) { c.app.logger.Error("the console failed", zap.Error(err)) }

func (c *Console) loginConfig(h *Handler, site placedStep, host string) (login.Config, error) {
	state, auth := c.app.state, h.auth
	if auth == nil { // the site passes logins through, so only a link signs anybody in
		var err error
		if auth, err = authn.New(authn.Config{NoPasswords: true}, state.accounts); err != nil {
			return login.Config{}, err
		}
	}
	route := h.routeOfStep(site)
	config := login.Config{
		Admins: c.Admins, Auditors: c.Auditors, LinksGiveGroups: !h.listsAllGroups(),
		Auth: auth.Console(), Vault: state.vault, Sessions: state.sessions,
		Site: host, Listener: h.listener, Route: h.routeName, Owns: h.owns, Limits: h.sessionLimits(),
		Dialect: h.gateway.Dialect, Installation: cmp.Or(h.Company, c.Installation),
		Backend: func(ctx context.Context, host string) backend.Client { return backend.ForSite(ctx, route.send, host) },
		Audit:   c.app.observer.observe, Warn: c.warn,
		StoreIsRedis: state.remote, APINeedsStore: h.auth != nil,
	}
	if config.Installation == "" && h.Users != usersLocal {
		config.AskFor, _ = h.gateway.Dialect.(dialect.Installations)
	}
	return config, nil
}

func (h *Handler) routeOfStep(site placedStep) *siteRoute {
	return h.routes[slices.IndexFunc(h.routes, func(route *siteRoute) bool { return route.index == site.index })]
}

// listsAllGroups reports whether the site's `group` lines say who is in each of its groups.
func (h *Handler) listsAllGroups() bool {
	site := h.site("")
	return !site.Passthrough && !site.ClaimsGroups
}

// ServeHTTP implements [caddyhttp.MiddlewareHandler]. It answers every request.
func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request, _ caddyhttp.Handler) error {
	gate, err := c.gate()
	if err != nil {
		http.Error(w, fmt.Sprintf("The console cannot start: %v.", err), http.StatusServiceUnavailable)
		return nil
	}
	gate.Serve(w, r, server{r: r})
	return nil
}

var (
	_ caddy.CleanerUpper          = (*Console)(nil)
	_ caddy.Provisioner           = (*Console)(nil)
	_ caddyhttp.MiddlewareHandler = (*Console)(nil)
)
