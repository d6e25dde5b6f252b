package caddymodule

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"example.com/postern/internal/plain"
	"example.com/postern/internal/store"
)

// lossCheckEvery is how soon an emptied store is noticed. A check is one exchange with it.
const lossCheckEvery = 2 * time.Second

// startStore fails for a store that is wrong, but not for a Redis that is only away.
func (a *App) startStore() error {
	if err := a.state.keepSecret(); err != nil {
		return err
	}
	warnings, err := a.state.vault.Check(a.ctx)
	for _, repair := range a.state.vault.TakeRepairs() {
		storeRepairs.Inc()
		a.logger.Error("the store was repaired: " + repair)
	}
	if err != nil && (!a.state.remote || errors.Is(err, store.ErrWrongSecret) || errors.Is(err, store.ErrBadSettings)) {
		return err
	}
	var predecessor <-chan struct{}
	self := store.GatewayAt(a.state.location, a.listenAddresses())
	a.lossMemory = self.MemoryIn(filepath.Join(caddy.AppDataDir(), "postern"))
	if running := activeApp(); running != nil {
		predecessor = running.cleanedUp.Done()
		a.recordsLost.Store(running.recordsLost.Load())         // so that an alert does not flicker
		a.lossMemory = cmp.Or(running.lossMemory, a.lossMemory) // whatever a reload changes, this is the same gateway
	}
	go func() {
		if !a.awaitInForce() {
			return
		}
		a.state.vault.SealWithCurrent()
		a.state.accounts.SetSites(a.signInSites())
		go a.watchForLoss(self)
		_ = a.state.sessions.CatchUp(a.ctx) // if the store is away, the first request catches up
		a.settleStore(predecessor, warnings, err)
	}()
	return nil
}

func (a *App) listenAddresses() (addresses []string) {
	for _, h := range a.handlers {
		for _, route := range h.routes {
			addresses = append(addresses, route.server.Listen...)
		}
	}
	return addresses
}

// awaitInForce returns false if the configuration fails after all. Caddy starts apps one by
// one, and tells none of them when the last has started.
func (a *App) awaitInForce() bool {
	for activeApp() != a {
		if !pause(a.ctx, 2*time.Millisecond) {
			return false
		}
	}
	return true
}

// pause returns false if the context ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// settleStore waits for the store, reports on it, and finishes a rotation of the secret.
// That waits for the configuration before, which writes with its own secret to the last.
func (a *App) settleStore(predecessor <-chan struct{}, warnings []string, err error) {
	if err != nil {
		a.logger.Error("the store is away; sign-in answers 503 until it is back", zap.String("error", plain.Message(err.Error())))
	}
	for refused := false; err != nil; {
		if !pause(a.ctx, time.Second) {
			return
		}
		if warnings, err = a.state.vault.Check(a.ctx); errors.Is(err, store.ErrWrongSecret) {
			a.logger.Error("the secret does not open the store", zap.Error(err))
			return
		}
		if !refused && errors.Is(err, store.ErrBadSettings) {
			refused = true
			a.logger.Error("the store is back, and refuses the gateway", zap.Error(err))
		}
	}
	for _, warning := range warnings {
		a.logger.Warn(warning + "; a lost enrolment lets a password alone enrol again")
	}
	a.warnOfKeys()
	if len(a.PreviousSecrets) == 0 {
		return
	}
	if predecessor != nil {
		<-predecessor
	}
	if resealed, err := a.state.vault.Reseal(a.ctx); err != nil {
		a.logger.Error("not all records are sealed with the current secret; keep previous_secret, and reload", zap.Error(err))
	} else {
		a.logger.Info("all records are sealed with the current secret", zap.Int("resealed", resealed))
	}
}

// watchForLoss tells the log and the metrics when the accounts and enrolments are gone, and when they are back.
func (a *App) watchForLoss(self store.Gateway) {
	const cannotWatch = "a loss of the store's accounts and enrolments may go unnoticed"
	watch, err := store.WatchForLoss(a.state.vault, a.lossMemory, self)
	if err != nil {
		a.logger.Warn(cannotWatch, zap.Error(err))
	}
	var warned, reported bool
	for running := true; running; running = pause(a.ctx, lossCheckEvery) {
		lost, err := watch.Check(a.ctx)
		if errors.Is(err, store.ErrUnavailable) && !errors.Is(err, store.ErrBadSettings) {
			continue // an outage has its own reports
		}
		if err != nil && !warned {
			a.logger.Warn(cannotWatch, zap.Error(err))
		}
		warned = err != nil
		if errors.Is(err, store.ErrUnavailable) || errors.Is(err, store.ErrWrongSecret) {
			continue
		}
		wasLost := a.recordsLost.Swap(lost)
		if lost && !reported {
			a.logger.Error("the store has lost its accounts and enrolments, so a password alone can enrol again; " +
				"run `postern store import` with the latest export, or set `store` back; " +
				"to go on without them, delete " + a.lossMemory + " and run `postern reload --force`")
		} else if wasLost && !lost {
			a.logger.Info("the loss of the store's accounts and enrolments is over")
		}
		reported = lost
	}
}
