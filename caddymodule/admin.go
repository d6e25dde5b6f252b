package caddymodule

import (
	"context"
	"errors"
	"net/http"

	"github.com/caddyserver/caddy/v2"

	"example.com/postern/internal/admin"
)

func init() { caddy.RegisterModule(adminRoutes{}) }

// adminRoutes adds /postern/ to Caddy's admin API.
type adminRoutes struct{}

func (adminRoutes) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "admin.api.postern", New: func() caddy.Module { return new(adminRoutes) }}
}

func (adminRoutes) Routes() []caddy.AdminRoute {
	people := withSignIn(func(app *App) http.Handler { return app.peopleAPI() })
	records := withActiveApp(func(app *App) http.Handler {
		return admin.StoreAPI{
			Vault: app.state.vault, RecordsLost: app.recordsLost.Load(), EndSessions: app.endSessionsAfterImport, Audit: app.observer.observe,
		}
	})
	keys := withSignIn(func(app *App) http.Handler { return app.keysAPI(nil) })
	consoleLinks := caddy.AdminHandlerFunc(func(w http.ResponseWriter, r *http.Request) error {
		admin.ConsoleLinksHandler(activeApp().consoleLink).ServeHTTP(w, r)
		return nil
	})
	ruleFaults := caddy.AdminHandlerFunc(func(w http.ResponseWriter, r *http.Request) error {
		admin.RuleFaultsHandler(activeApp().ruleFaults).ServeHTTP(w, r)
		return nil
	})
	return []caddy.AdminRoute{
		{Pattern: admin.SessionsPath, Handler: people}, {Pattern: admin.UsersPath, Handler: people}, {Pattern: admin.InvitationsPath, Handler: people},
		{Pattern: admin.LocksPath, Handler: people},
		{Pattern: admin.KeysPath, Handler: keys},
		{Pattern: admin.RulesPath, Handler: withActiveApp((*App).rulesAPI)},
		{Pattern: admin.RuleFaultsPath, Handler: ruleFaults},
		{Pattern: admin.StorePath, Handler: records},
		{Pattern: admin.ConsoleLinksPath, Handler: consoleLinks},
	}
}

func (a *App) peopleAPI() admin.API {
	return admin.API{Sessions: a.state.sessions, Accounts: a.state.accounts, Keys: a.state.keys, LogOut: a.logOut, Invite: a.invite, Audit: a.observer.observe}
}

// keysAPI is for the console of a site, or with nil for the commands.
func (a *App) keysAPI(own *Handler) admin.KeysAPI {
	return admin.KeysAPI{Keys: a.state.keys, Sites: keySites{a, own}, EndSessions: a.endSessionsOf, Audit: a.observer.observe}
}

// endSessionsAfterImport adds all who are disabled, since one imported record may hold several names.
// A key that has been replaced must also go from every node's memory.
func (a *App) endSessionsAfterImport(ctx context.Context, users []string) error {
	disabled, err := a.state.accounts.Disabled(ctx)
	return errors.Join(err, a.state.keys.Changed(ctx), a.endSessionsOf(ctx, append(users, disabled...)))
}

var (
	errNoSignIn = errors.New("no site of the running configuration has postern sign callers in")
	errNoStore  = errors.New("the running configuration has no store: no site has postern sign callers in; to keep a history of the rules all the same, set `store`")
)

// withSignIn is withActiveApp for an API that is of no use where all sites pass logins through, and none has a console.
func withSignIn(api func(*App) http.Handler) caddy.AdminHandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		if app := activeApp(); app == nil || len(app.signInSites()) == 0 && len(app.consoles) == 0 {
			return caddy.APIError{HTTPStatus: http.StatusNotFound, Err: errNoSignIn}
		}
		return withActiveApp(api)(w, r)
	}
}

// withActiveApp serves an API of the running configuration, if that has a store.
func withActiveApp(api func(*App) http.Handler) caddy.AdminHandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		app := activeApp()
		if app == nil || app.state == nil {
			return caddy.APIError{HTTPStatus: http.StatusNotFound, Err: errNoStore}
		}
		api(app).ServeHTTP(w, r)
		return nil
	}
}

func activeApp() *App {
	app, _ := caddy.ActiveContext().AppIfConfigured("postern")
	active, _ := app.(*App)
	return active
}

var _ caddy.AdminRouter = adminRoutes{}
