// Package gateway is a request's way through Postern, as plain net/http:
//
//	admit → classify → sign in → judge → forward → redact
//
// [exchange.run] is that way in one function.
package gateway

import (
	"net/http"
	"strings"
	"sync"

	"golang.org/x/sync/singleflight"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
	"example.com/postern/reconnect"
	"example.com/postern/webaccess"
)

// Config is one site's gateway.
type Config struct {
	Dialect dialect.Dialect
	Rules   *webaccess.Source // nil for none
	Mode    policy.Mode

	// Auth is nil under "users passthrough", which needs none of the four fields below it.
	Auth           *authn.Authenticator
	Vault          *store.Vault
	Sessions       *reconnect.Sessions
	Limits         reconnect.Limits
	BackendAccount *authn.Credentials // shown to the backend for users whom it has not checked

	// Listener tells this site from one of the same host name: on another port, or for another
	// API. IsNeighbour reports whether a name is that of another listener of this process;
	// one that is not belongs to another node, whose sessions are good here.
	Listener    string
	IsNeighbour func(listener string) bool
	// Server names the listener in a way that is the same on every node.
	Server string

	AllowPaths, PublicPaths Globs

	// Observe is told of each event. The entry is valid only during the call.
	Observe func(*audit.Entry)
}

// A Gateway stands in front of one backend.
type Gateway struct {
	Config
	memory    *policy.Memory
	logins    singleflight.Group
	sharing   sharing
	readiness readiness
}

// New returns a gateway.
func New(config Config) *Gateway {
	return &Gateway{Config: config, memory: policy.NewMemory()}
}

// RulesChanged lets go of what the gateway remembers of the old rules.
func (g *Gateway) RulesChanged() { g.memory.Forget() }

// A Server is the HTTP server around the gateway, as one request sees it.
type Server interface {
	// ClientIP returns the client's address, from behind any trusted proxies.
	ClientIP() string
	// Secure reports whether the client's connection is TLS, to us or to a trusted proxy.
	Secure() bool
	// SkipAccessLog keeps a request whose URL holds a secret out of the access log.
	SkipAccessLog()
	// Forward hands the client's request to the backend, as a reverse proxy: it adds
	// X-Forwarded-For, and X-Forwarded-Host and -Proto where they are missing.
	Forward(w http.ResponseWriter, r *http.Request) error
	// Call hands the backend a request of the gateway's own.
	Call(w http.ResponseWriter, r *http.Request) error
}

// An exchange is one request on its way, and what is known of it so far.
type exchange struct {
	*Gateway
	w      http.ResponseWriter
	r      *http.Request
	server Server

	call     dialect.Call
	target   *dialect.Target
	caller   caller
	scene    dialect.Scene
	reply    reply
	events   []audit.Entry
	decision audit.Entry
	status   int // as sent to the client; 0 until then
}

var (
	exchanges    = sync.Pool{New: func() any { return new(exchange) }}
	unclassified = dialect.Target{Guessed: true} // read only
)

func (x *exchange) free() {
	*x = exchange{}
	exchanges.Put(x)
}

// Serve answers one request.
func (g *Gateway) Serve(w http.ResponseWriter, r *http.Request, server Server) {
	if urls, ok := g.Dialect.(dialect.SecretURLs); ok && urls.HoldsSecret(r) || strings.HasSuffix(r.URL.Path, dialect.KeySuffix) {
		server.SkipAccessLog()
	}
	if g.serveHealth(w, r) {
		return
	}
	x := exchanges.Get().(*exchange)
	defer x.free()
	x.Gateway, x.w, x.r, x.server, x.target = g, w, r, server, &unclassified
	var refused *refusal.Refusal
	if err := x.run(); err != nil {
		refused = refusal.From(err)
	}
	broken := refused != nil && x.status != 0
	if refused != nil && !broken {
		x.refuse(refused)
	}
	x.record(refused)
	if broken {
		panic(http.ErrAbortHandler) // only a broken connection tells that what went out is not all
	}
}

func (x *exchange) run() error {
	defer x.release()
	if err := x.admit(); err != nil {
		return x.signOutAnyway(err)
	}
	if x.asksForKey() {
		return x.serveKey()
	}
	if err := x.classify(); err != nil {
		return x.signOutAnyway(err)
	}
	if err := x.signIn(); err != nil {
		return err
	}
	if err := x.judge(); err != nil {
		return err
	}
	return x.forward()
}

// judge holds the request to the caller's rules.
func (x *exchange) judge() error {
	view := x.Rules.Rules(x.target.Installation).For(x.caller.groups)
	rules := policy.New(view, x.Mode, x.memory)
	x.scene = dialect.Scene{Request: x.r, Policy: rules, Backend: callersBackend{x}}
	if x.Auth != nil {
		x.scene.Offer = x.offer
	}
	if err := x.call.Judge(&x.scene); err != nil && !view.Empty() {
		return rules.Refuse(refusal.From(err))
	}
	return rules.Err()
}

func (x *exchange) offer() authn.Offer { return x.Auth.Offer(x.r.Context()) }
