// Package login stands before the console. It signs people in by the site's own ways or by a link,
// keeps their sessions, and works out at each request whether they are administrators or auditors.
package login

import (
	"context"
	"net/http"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/console"
	"example.com/postern/internal/consoleauth"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/store"
	"example.com/postern/internal/webui"
	"example.com/postern/reconnect"
)

// SignInPath is the address of the sign-in page.
const SignInPath = "/sign-in"

// Config is how one console is entered.
type Config struct {
	// Pages answers those who have signed in.
	Pages func(http.ResponseWriter, *http.Request, console.Viewer)

	Admins, Auditors []string // groups
	// LinksGiveGroups lets a link say which groups its user is in. It is for a site whose
	// configuration cannot.
	LinksGiveGroups bool

	Auth     consoleauth.Authenticator[authn.Attempt, authn.Login, authn.Identity]
	Vault    *store.Vault
	Sessions *reconnect.Sessions
	Limits   reconnect.Limits // the site's. A console's session is never longer than [longest]

	// Site is the site's host name, or "" if it takes any. Sessions are stored with it, Listener and
	// Route, as the site's own are, and Owns tells them from those of a neighbour with that name.
	Site, Listener, Route string
	Owns                  func(*reconnect.Session) bool

	// How a password is checked at the backend. If AskFor is set, the form asks for the installation.
	Dialect      dialect.Logins
	Backend      func(ctx context.Context, host string) backend.Client
	Installation string
	AskFor       dialect.Installations

	// For the page that says that the store is away.
	StoreIsRedis, APINeedsStore bool

	Audit func(*audit.Entry)
	// Warn is told of failures that the visitor cannot mend.
	Warn func(error)
}

var longest = reconnect.Limits{Idle: 30 * time.Minute, Lifetime: 8 * time.Hour}

// A Gate is a console with its sign-in.
type Gate struct {
	Config
	links store.Table[link]
	now   func() time.Time
}

// New returns a gate. It asks the store nothing yet.
func New(config Config) *Gate {
	config.Limits = reconnect.Limits{Idle: min(config.Limits.Idle, longest.Idle), Lifetime: min(config.Limits.Lifetime, longest.Lifetime)}
	return &Gate{config, store.NewTable[link](config.Vault, "console-link"), time.Now}
}

// A Server is the HTTP server around the console, as one request sees it.
type Server interface {
	// ClientIP returns the client's address, from behind any trusted proxies.
	ClientIP() string
	// Secure reports whether the client's connection is TLS, to us or to a trusted proxy.
	Secure() bool
	// SkipAccessLog keeps a request whose URL holds a secret out of the access log.
	SkipAccessLog()
}

// A visit is one request to the console, and the way to answer it.
type visit struct {
	*Gate
	w      http.ResponseWriter
	r      *http.Request
	server Server
}

// Serve answers one request.
func (g *Gate) Serve(w http.ResponseWriter, r *http.Request, server Server) {
	webui.Secure(w.Header())
	if strings.HasPrefix(r.URL.Path, callbackPath) {
		server.SkipAccessLog()
	}
	v := &visit{g, w, r, server}
	if err := v.serve(); err != nil {
		v.showProblem(err)
	}
}

func (v *visit) serve() error {
	if err := v.checkConnection(); err != nil {
		return err
	}
	method, path := v.r.Method, v.r.URL.Path
	if method == http.MethodHead {
		method = http.MethodGet
	}
	switch reads := method == http.MethodGet; {
	case reads && strings.HasPrefix(path, console.AssetsPath):
		console.Assets.ServeHTTP(v.w, v.r)
		return nil
	case reads && strings.HasPrefix(path, assetsPath):
		assets.ServeHTTP(v.w, v.r)
		return nil
	case reads && strings.HasPrefix(path, callbackPath):
		return v.returnFromProvider() // from another site, of course; its state protects it
	}
	switch method + " " + path {
	case "GET " + SignInPath:
		return v.showSignIn(nil, v.r.URL.Query().Get("to"))
	case "POST " + SignInPath:
		return v.fromOwnPage(v.signInWithPassword)
	case "GET " + providerPath:
		return v.fromOwnPage(v.goToProvider)
	case "GET " + kerberosPath:
		return v.fromOwnPage(v.signInWithKerberos)
	case "GET " + linkPath:
		return v.showLink()
	case "POST " + linkPath:
		return v.fromOwnPage(v.signInWithLink)
	case "GET " + secondFactorPath, "POST " + secondFactorPath, "GET " + qrCodePath:
		return v.fromOwnPage(func() error { return v.withSession(v.setUpSecondFactor) })
	case "POST /sign-out":
		return v.fromOwnPage(v.signOut)
	}
	return v.withSession(func(_ reconnect.Session, viewer console.Viewer) error {
		viewer.Address = v.server.ClientIP()
		v.Pages(v.w, v.r, viewer)
		return nil
	})
}
