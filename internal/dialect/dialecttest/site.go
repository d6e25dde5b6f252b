// Package dialecttest runs a dialect inside the real gateway, without Caddy and without a
// network, and holds the tests of the five promises that every dialect must keep.
package dialecttest

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/gateway"
	"example.com/postern/internal/limit"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/signin"
	"example.com/postern/internal/store"
	"example.com/postern/reconnect"
	"example.com/postern/webaccess"
)

// Origin is where a [Site] is.
const Origin = "https://erp.example.com"

// Options describe a [Site].
type Options struct {
	Dialect dialect.Dialect
	Backend http.Handler
	Rules   string // the rule file's text

	Passthrough    bool
	SignIn         authn.Config
	BackendAccount *authn.Credentials
	Scope          string // every caller has it, as a key would
	AllowPaths     []string
	PublicPaths    []string
	ReportOnly     bool
	NoAudit        bool
	Limits         []limit.Limit
}

// A Site is a gateway with a backend behind it.
type Site struct {
	Accounts *authn.Accounts

	gateway *gateway.Gateway
	backend http.Handler

	mu               sync.Mutex
	forwarded, calls []Request
	entries          []audit.Entry
}

// New returns a site that lasts until the test ends.
func New(t testing.TB, o Options) *Site {
	t.Helper()
	s, dir := &Site{backend: o.Backend}, t.TempDir()
	config := gateway.Config{
		Dialect: o.Dialect, Mode: policy.Mode{ReportOnly: o.ReportOnly, Audit: !o.NoAudit},
		AllowPaths: o.AllowPaths, PublicPaths: o.PublicPaths, SignIn: signin.Passthrough{Dialect: o.Dialect},
		Observe: func(entry *audit.Entry) { keep(s, &s.entries, *entry) },
	}
	if o.Rules != "" {
		config.Rules = openRules(t, o.Rules)
	}
	if !o.Passthrough {
		vault, err := store.NewVault(store.Bolt(filepath.Join(dir, "store.db")), strings.Repeat("s", 32))
		must(t, err)
		sessions := reconnect.New(vault)
		t.Cleanup(func() {
			sessions.Close()
			must(t, vault.Close())
		})
		s.Accounts = authn.NewAccounts(vault, accountSessions{sessions})
		auth, err := authn.New(o.SignIn, s.Accounts)
		must(t, err)
		config.SignIn = signin.NewManager(signin.Config{
			Dialect: o.Dialect, Auth: auth, Vault: vault, Sessions: sessions,
			Limits: reconnect.Limits{Idle: time.Hour, Lifetime: time.Hour}, BackendAccount: o.BackendAccount,
			Route: func() string { return "" },
		})
	}
	if o.Scope != "" {
		config.SignIn = scopedService{config.SignIn, o.Scope}
	}
	if o.Limits != nil {
		limiter := limit.New(limit.Config{
			Limits: o.Limits, Counts: new(limit.Counts), Now: time.Now, Warn: func(limit.Warning) {}, Refused: func(*limit.Limit, limit.Kind) {},
		})
		config.Limiter = func() *limit.Limiter { return limiter }
	}
	s.gateway = gateway.New(config)
	return s
}

func openRules(t testing.TB, text string) *webaccess.Source {
	t.Helper()
	file := filepath.Join(t.TempDir(), "webaccess.ini")
	must(t, os.WriteFile(file, []byte(text), 0o600))
	rules, err := webaccess.Open(file)
	must(t, err)
	return rules
}

type accountSessions struct{ *reconnect.Sessions }

func (s accountSessions) EndAccount(ctx context.Context, user string) error {
	_, err := s.EndAll(ctx, reconnect.Of(user))
	return err
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A Request is what a client sends.
type Request struct {
	Method, Target, Body string
	Header               http.Header
}

// Ask returns a request. The line is like "GET /path?query", and each header like "Name: value".
func Ask(line, body string, headers ...string) Request {
	method, target, _ := strings.Cut(line, " ")
	return Request{Method: method, Target: target, Body: body}.With(headers...)
}

// With returns the request with more headers.
func (r Request) With(headers ...string) Request {
	if r.Header = r.Header.Clone(); r.Header == nil {
		r.Header = http.Header{}
	}
	for _, line := range headers {
		name, value, _ := strings.Cut(line, ": ")
		r.Header.Add(name, value)
	}
	return r
}

func (r Request) String() string { return r.Method + " " + r.Target + " " + r.Body }

// A Reply is what a client gets.
type Reply struct {
	Status int
	Header http.Header
	Body   string
	Broken bool // the gateway broke the connection
}

// Reason returns the code of a refusal, or "".
func (r Reply) Reason() string { return r.Header.Get(gateway.ReasonHeader) }

// Raw returns the headers and the body.
func (r Reply) Raw() string {
	var text strings.Builder
	_ = r.Header.Write(&text)
	return text.String() + r.Body
}

// Do sends a request through the gateway.
func (s *Site) Do(request Request) (reply Reply) {
	target := strings.TrimPrefix(request.Target, Origin)
	r := httptest.NewRequest(request.Method, Origin+target, strings.NewReader(request.Body))
	r.Header, r.RequestURI = request.With().Header, target
	w := httptest.NewRecorder()
	defer func() {
		cause := recover()
		if cause != nil && cause != http.ErrAbortHandler { //nolint:errorlint // a panic's value is never wrapped
			panic(cause)
		}
		reply = Reply{w.Code, w.Header(), w.Body.String(), cause != nil}
	}()
	s.gateway.Serve(w, r, server{s})
	return reply
}

// Forwarded returns the clients' requests that have reached the backend since it was last asked.
func (s *Site) Forwarded() []Request { return take(s, &s.forwarded) }

// Calls is Forwarded for the gateway's own requests.
func (s *Site) Calls() []Request { return take(s, &s.calls) }

// Entries is Forwarded for the audit log.
func (s *Site) Entries() []audit.Entry { return take(s, &s.entries) }

func keep[T any](s *Site, list *[]T, item T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*list = append(*list, item)
}

func take[T any](s *Site, list *[]T) []T {
	s.mu.Lock()
	defer s.mu.Unlock()
	taken := *list
	*list = nil
	return taken
}

// server stands where Caddy and its reverse proxy would.
type server struct{ *Site }

func (server) ClientIP() string   { return "192.0.2.1" }
func (server) ShuttingDown() bool { return false }
func (server) SkipAccessLog()     {}
func (server) Secure() bool       { return true }
func (server) ReadsRawPath() bool { return false }
func (server) TriesOnce() bool    { return false }

func (server) MayReplace(int, http.Header) bool { return false }

func (server) ErrorPage(error) *dialect.Reply { return nil }

func (s server) Forward(w http.ResponseWriter, r *http.Request) error {
	return s.pass(w, r, &s.forwarded)
}

func (s server) Call(w http.ResponseWriter, r *http.Request) error { return s.pass(w, r, &s.calls) }

func (s server) pass(w http.ResponseWriter, r *http.Request, log *[]Request) error {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return err
	}
	sent := Request{r.Method, r.URL.RequestURI(), string(body), r.Header.Clone()}
	keep(s.Site, log, sent)
	arrived := httptest.NewRequest(sent.Method, sent.Target, strings.NewReader(sent.Body))
	arrived.Host, arrived.Header = r.Host, r.Header.Clone()
	arrived.Header.Set("X-Forwarded-Proto", "https")
	s.backend.ServeHTTP(w, arrived)
	w.WriteHeader(http.StatusOK) // as a server does for a handler that wrote nothing
	return nil
}
