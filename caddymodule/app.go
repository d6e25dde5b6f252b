// Package caddymodule is the glue between Postern and Caddy: the app that holds the store,
// the handler, the Caddyfile, the admin routes, the commands and the metrics.
// Importing it registers them all.
package caddymodule

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"example.com/postern/internal/review"
	"example.com/postern/internal/store"
)

func init() { caddy.RegisterModule(App{}) }

// App holds what all sites share: the store of sessions, accounts and second factors.
// Its settings may hold placeholders such as {env.NAME} and {file.PATH}. Those are resolved as
// the app loads, so the configuration that Caddy saves to disk holds no secret.
type App struct {
	// Where state is kept: a Redis URL (redis://, redis+sentinel://, redis+cluster://, or the
	// same with rediss), or the path of a bbolt file.
	// Default: postern/postern.db in Caddy's data directory.
	Store string `json:"store,omitempty"`

	// What seals the store's records: 32 characters or more, the same on every node.
	// Required with Redis. Default: made once, and kept beside the bbolt file with mode 0600.
	Secret string `json:"secret,omitempty"`

	// Secrets that still open records, while the secret is being rotated.
	PreviousSecrets []string `json:"previous_secrets,omitempty"`

	ctx                        caddy.Context
	logger                     *zap.Logger
	observer                   *observer
	state                      *state // nil until a site needs it
	handlers                   []*Handler
	consoles                   []*Console
	servers                    map[string]*caddyhttp.Server
	routesFound, routesChecked *sync.Once
	// The sites whose warnings no handler has taken on yet, by the path of their rules.
	unreviewed map[string][]review.Site

	rulesNoted  chan struct{} // closed when the history's recorder knows this configuration's rules
	recordsLost *atomic.Bool
	// lossMemory is the file that says which store this gateway has used.
	lossMemory string
	// cleanedUp is done when the configuration has let go of the store.
	cleanedUp     context.Context
	noteCleanedUp context.CancelFunc
}

// CaddyModule implements [caddy.Module].
func (App) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "postern", New: func() caddy.Module { return new(App) }}
}

// Provision implements [caddy.Provisioner]. It also runs under `validate`, beside a live
// server, so it takes no lock, writes no file and calls nobody.
func (a *App) Provision(ctx caddy.Context) error {
	a.ctx, a.logger = ctx, ctx.Logger()
	a.recordsLost, a.routesFound, a.routesChecked = new(atomic.Bool), new(sync.Once), new(sync.Once)
	a.cleanedUp, a.noteCleanedUp = context.WithCancel(context.Background())
	a.rulesNoted = make(chan struct{})
	a.observer = newObserver(a.logger)
	if err := a.check(); err != nil {
		return err
	}
	return registerMetrics(ctx.GetMetricsRegistry(), a)
}

func (a *App) check() error {
	if isRedis(a.Store) && a.Secret == "" {
		return settingError{"store", "Redis needs a `secret`, the same on every node"}
	}
	if len(a.PreviousSecrets) > 0 && a.Secret == "" {
		return settingError{"previous_secret", "it needs a `secret` to rotate to"}
	}
	if a.Secret != "" && !hasPlaceholder(a.Secret) {
		if err := store.CheckSecret(a.Secret); err != nil {
			return settingError{"secret", err.Error()}
		}
	}
	return nil
}

// sharedState returns the store and what lives in it.
func (a *App) sharedState() (*state, error) {
	if a.state != nil {
		return a.state, nil
	}
	location, secret, previous := a.Store, a.Secret, slices.Clone(a.PreviousSecrets)
	err := errors.Join(resolve("store", &location), resolve("secret", &secret))
	for i := range previous {
		err = errors.Join(err, resolve("previous_secret", &previous[i]))
	}
	if err == nil {
		a.state, err = openState(location, secret, previous)
	}
	return a.state, err
}

// Start implements [caddy.App]. A store that is wrong stops the start; a Redis that is only
// away does not, since it may come back.
func (a *App) Start() error {
	a.routesFound.Do(a.findRoutes)
	if err := a.checkAuthorization(); err != nil {
		return err
	}
	for _, c := range a.consoles {
		if _, err := c.gate(); err != nil {
			return err
		}
	}
	for _, h := range a.handlers {
		h.start()
	}
	a.routesChecked.Do(a.warnOfRoutes)
	if a.state == nil {
		a.openStoreForHistory()
	} else if err := a.startStore(); err != nil {
		return err
	}
	go a.followRules()
	return nil
}

// Stop implements [caddy.App].
func (a *App) Stop() error { return nil }

// Cleanup implements [caddy.CleanerUpper]. It also runs after a Provision that failed.
func (a *App) Cleanup() error {
	if len(a.handlers) > 0 && a.routesLoaded() {
		a.routesChecked.Do(a.warnOfRoutes) // under `validate`, nothing else is called once the routes are whole
	}
	if a.noteCleanedUp != nil {
		defer a.noteCleanedUp()
	}
	if a.state == nil {
		return nil
	}
	return a.state.release()
}

var (
	_ caddy.App          = (*App)(nil)
	_ caddy.Provisioner  = (*App)(nil)
	_ caddy.CleanerUpper = (*App)(nil)
)
