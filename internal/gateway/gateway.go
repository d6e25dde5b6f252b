// Package gateway is a request's way through Postern, as plain net/http:
//
//	admit → classify → sign in → limit → describe and judge → forward → redact
//
// [exchange.run] is that way in one function.
package gateway

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"example.com/postern/authn"
	"example.com/postern/internal/accountpage"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/limit"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/signin"
	"example.com/postern/webaccess"
)

// Config is one site's gateway.
type Config struct {
	Dialect dialect.Dialect
	Rules   *webaccess.Source // nil for none
	Mode    policy.Mode
	SignIn  signin.Service
	Limiter func() *limit.Limiter // nil for a site without limits

	AllowPaths, PublicPaths Globs

	// Observe is told of each event. The entry is valid only during the call.
	Observe func(*audit.Entry)
}

// A Gateway stands in front of one backend.
type Gateway struct {
	Config
	memory    *policy.Memory
	offer     func(context.Context) authn.Offer
	readiness readiness

	accountPage *accountpage.Page
}

// New returns a gateway.
func New(config Config) *Gateway {
	return &Gateway{Config: config, memory: policy.NewMemory(), offer: config.SignIn.Offer(), accountPage: accountpage.New(config.Dialect, config.SignIn)}
}

// RulesChanged lets go of what the gateway remembers of the old rules.
func (g *Gateway) RulesChanged() { g.memory.Forget() }

// A Server is the HTTP server around the gateway, as one request sees it.
type Server interface {
	// ClientIP returns the client's address, from behind any trusted proxies.
	ClientIP() string
	// Secure reports whether the client's connection is TLS, to us or to a trusted proxy.
	Secure() bool
	// ShuttingDown reports whether the server has announced that it is about to stop.
	ShuttingDown() bool
	// SkipAccessLog keeps a request whose URL holds a secret out of the access log.
	SkipAccessLog()
	// Forward hands the client's request to the backend, as a reverse proxy: it adds
	// X-Forwarded-For, and X-Forwarded-Host and -Proto where they are missing.
	Forward(w http.ResponseWriter, r *http.Request) error
	// Call hands the backend a request of the gateway's own.
	Call(w http.ResponseWriter, r *http.Request) error
	// TriesOnce reports whether none of the server's proxies is set to try a request again.
	TriesOnce() bool
	// MayReplace reports whether the server may put another body in the place of a reply's. It would
	// keep the headers, so such a reply must state neither a length nor a coding.
	MayReplace(status int, header http.Header) bool
	// ErrorPage returns the admin's own page for an error of Forward or Call, or nil.
	ErrorPage(cause error) *dialect.Reply
	// ReadsRawPath reports whether the server's routes may have taken //a for another path than /a.
	ReadsRawPath() bool
}

// An exchange is one request on its way, and what is known of it so far.
type exchange struct {
	*Gateway
	w      http.ResponseWriter
	r      *http.Request
	server Server

	site, address string
	call          dialect.Call
	target        *dialect.Target
	caller        signin.Caller
	who           signin.Who
	pass          *limit.Pass // nil unless the caller has a limit
	context       dialect.RequestContext
	facts         policy.Facts
	reply         reply
	events        []audit.Entry
	decision      audit.Entry
	opened        bool // the dialect does not know the path, and the caller's credentials go along
	keyInURL      bool // an API key, that is
	outsideAPI    bool // the dialect does not know the path, and it leads to no container
	forwarded     bool
	status        int // as sent to the client; 0 until then

	// These are reused, since the proxy makes copies of its own.
	outgoingURL               url.URL
	outgoingHeaders, trailers http.Header
}

var (
	exchanges    = sync.Pool{New: func() any { return &exchange{outgoingHeaders: http.Header{}, trailers: http.Header{}} }}
	unclassified = dialect.Target{AnySession: true} // read only
)

func (x *exchange) free() {
	clear(x.outgoingHeaders)
	clear(x.trailers)
	*x = exchange{outgoingHeaders: x.outgoingHeaders, trailers: x.trailers}
	exchanges.Put(x)
}

// Serve answers one request.
func (g *Gateway) Serve(w http.ResponseWriter, r *http.Request, server Server) {
	g.mergeSlashes(r, server)
	if urls, ok := g.Dialect.(dialect.SecretURLs); ok && urls.HoldsSecret(r) || strings.HasSuffix(r.URL.Path, dialect.KeySuffix) {
		server.SkipAccessLog()
	}
	keyInURL := dropStrayKeys(r, server)
	if g.serveHealth(w, r, server) {
		return
	}
	x := exchanges.Get().(*exchange)
	defer x.free()
	x.Gateway, x.w, x.r, x.server, x.target = g, w, r, server, &unclassified
	x.site, x.address, x.keyInURL = hostName(r.Host), server.ClientIP(), keyInURL
	if x.servedAccountPage() {
		return
	}
	var refused *refusal.Refusal
	if err := x.run(); err != nil {
		refused = refusal.From(err)
	}
	broken := refused != nil && x.status != 0
	if refused != nil && !broken {
		x.refuse(refused)
	}
	x.record(refused, broken)
	if broken {
		panic(http.ErrAbortHandler) // only a broken connection tells that what went out is not all
	}
	if refused != nil && x.hasUnsentBody() {
		x.discardBody()
	}
}

func (x *exchange) run() error {
	defer x.releaseCaller()
	if err := cmp.Or(x.admit(), x.refuseKeyInURL()); err != nil {
		return x.turnAway(err)
	}
	if x.asksForKey() {
		return x.serveKey()
	}
	if err := x.classify(); err != nil {
		return x.turnAway(err)
	}
	if err := x.refuseKeyInForm(); err != nil {
		return x.turnAway(err)
	}
	if err := x.identify(x.SignIn.Identify); err != nil {
		return err
	}
	defer func() { x.pass.End() }()
	if err := x.holdToLimits(); err != nil {
		return err
	}
	if err := x.judge(); err != nil {
		return err
	}
	if err := x.complete(); err != nil {
		return err
	}
	return x.forward()
}

// judge has the dialect describe the request, and the policy hold that to the caller's rules.
func (x *exchange) judge() error {
	rules := x.Rules.Rules(x.target.Installation).ForScope(x.who.Groups, x.who.Scope)
	x.context = dialect.RequestContext{Request: x.r, Policy: policy.New(rules, x.Mode, x.memory), Backend: x.caller, Offer: x.offer}
	x.call.Describe(&x.context, &x.facts)
	if x.opened {
		x.facts.AddOperation(openedService(x.target.Path))
	}
	facts := x.facts
	x.facts = policy.Facts{} // the policy lets go of the names that it does not need
	return x.context.Policy.Decide(facts, x.word)
}

// word picks the reason that the client is told.
func (x *exchange) word(reasons []*refusal.Refusal) *refusal.Refusal {
	if call, ok := x.call.(dialect.Reworder); ok {
		return call.Reword(reasons)
	}
	return reasons[0]
}
