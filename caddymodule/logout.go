package caddymodule

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/signin"
	"example.com/postern/reconnect"
)

// endSessionsOf reads the sessions once, however many users there are.
func (a *App) endSessionsOf(ctx context.Context, users []string) error {
	var matchers []func(*reconnect.Session) bool
	for _, user := range users {
		matchers = append(matchers, reconnect.Of(user))
	}
	ended, err := a.state.sessions.EndAll(ctx, func(s *reconnect.Session) bool {
		return slices.ContainsFunc(matchers, func(matches func(*reconnect.Session) bool) bool { return matches(s) })
	})
	a.logOut(ctx, ended)
	return err
}

// logOut records that sessions were revoked, and ends their backend sessions where it can.
func (a *App) logOut(ctx context.Context, sessions []reconnect.Session) []bool {
	const atOnce, patience = 8, 10 * time.Second
	by := audit.By(ctx)
	ctx, cancel := context.WithTimeout(context.Background(), patience) // with nothing of the caller's request in it
	defer cancel()
	a.routesFound.Do(a.findRoutes)
	done := make([]bool, len(sessions))
	var logouts errgroup.Group
	logouts.SetLimit(atOnce)
	for i := range sessions {
		s := &sessions[i]
		a.observer.observe(&audit.Entry{
			Event: audit.Revoke, Verdict: audit.Allowed, By: by,
			User: s.Identity.Name, Session: s.ID, Site: s.Site, Installation: s.Installation,
		})
		logouts.Go(func() error {
			if route := a.routeToBackend(s); route != nil && ctx.Err() == nil {
				done[i] = signin.LogOut(route.owner.gateway.Dialect, backend.ForSite(ctx, route.send, s.Site), s)
			}
			return nil
		})
	}
	_ = logouts.Wait() // none fails
	return done
}
