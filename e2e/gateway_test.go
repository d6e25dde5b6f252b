package e2e

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
)

const (
	v1     = "/containers/v1/demo"
	v2     = "/maconomy-api/containers/demo"
	secret = "marker-secret-of-the-store-0123456789"

	usualRules = `
closed = maconomy:payroll
specification.exclude = $closed
filter.exclude = $closed
data.exclude = $closed
field.exclude = */*.*salary* */*.bankaccount maconomy:jobs/table.costprice maconomy:jobs/*.projectmanagernumber
`
)

// A setup is what a test's Caddyfile has beyond the usual.
type setup struct {
	rules   string // the rule file's text
	site    string // lines of the site's postern block
	store   string // lines of the global postern block
	global  string
	proxy   string // in place of the reverse_proxy line; BACKEND is its address
	after   string // further sites
	env     []string
	backend *backend // one that another gateway has too
}

// A gateway is a running binary.
type gateway struct {
	*testenv.Child
	setup
	t           *testing.T
	dir         string
	port, admin int
	cert        *testenv.Cert
	client      *http.Client
	pastOutput  string
}

// onEachStore runs a test with the lines that select bbolt, and then Redis.
func onEachStore(t *testing.T, test func(t *testing.T, store string)) {
	t.Parallel()
	t.Run("bbolt", func(t *testing.T) { test(t, "") })
	t.Run("redis", func(t *testing.T) { test(t, onRedis(testenv.Redis(t).URL())) })
}

func onRedis(url string) string { return fmt.Sprintf("store %q\nsecret %s", url, secret) }

func start(t *testing.T, s setup) *gateway {
	t.Helper()
	g := prepare(t, s)
	g.launch()
	return g
}

// prepare writes a gateway's files.
func prepare(t *testing.T, s setup) *gateway {
	t.Helper()
	g := &gateway{setup: s, t: t, dir: t.TempDir(), port: testenv.FreePort(t), admin: testenv.FreePort(t), cert: testenv.Certificate(t)}
	if g.backend == nil {
		g.backend = newBackend(t)
	}
	trust := g.cert.Client.Clone()
	trust.ServerName = "localhost"
	transport := &http.Transport{TLSClientConfig: trust, DisableCompression: true, MaxIdleConnsPerHost: 64}
	g.client = &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	t.Cleanup(transport.CloseIdleConnections)
	if s.rules != "" {
		write(t, g.path("webaccess.ini"), s.rules)
	}
	g.writeCaddyfile()
	return g
}

func (g *gateway) writeCaddyfile() {
	site := g.site
	if g.rules != "" && !strings.Contains(site, "rules ") {
		site += "\nrules webaccess.ini"
	}
	text := fmt.Sprintf(`{
admin 127.0.0.1:%d
auto_https off
default_bind 127.0.0.1
grace_period 2s
log audit {
include postern.audit
output file audit.log
}
postern {
%s
}
%s
}
https://:%d {
TLS
postern {
%s
}
%s
}
%s
`, g.admin, g.store, g.global, g.port, site, cmp.Or(g.proxy, "reverse_proxy BACKEND"), g.after)
	write(g.t, g.path("Caddyfile"), strings.NewReplacer(
		"BACKEND", g.backend.Listener.Addr().String(), "\nTLS\n", fmt.Sprintf("\ntls %s %s\n", g.cert.CertFile, g.cert.KeyFile),
	).Replace(text))
}

func (g *gateway) launch() {
	g.t.Helper()
	cmd := command(g.dir, "run")
	cmd.Env = append(cmd.Env, g.env...)
	child := testenv.Process(g.t, cmd)
	g.Child = child
	g.t.Cleanup(func() { lacks(g.t, child.Output(), "DATA RACE", "panic") })
	child.Await("the gateway serves", func() bool { return strings.Contains(child.Output(), "serving initial configuration") })
}

// crash is kill -9, and a new start.
func (g *gateway) crash() {
	g.Kill()
	g.pastOutput += g.Output()
	g.client.CloseIdleConnections()
	g.launch()
}

// reload puts the gateway's setup, as it is now, in force.
func (g *gateway) reload() {
	g.t.Helper()
	g.writeCaddyfile()
	g.ok("", "reload", "--force")
	g.client.CloseIdleConnections()
}

// cli runs a command beside the gateway.
func (g *gateway) cli(stdin string, args ...string) (string, int) {
	g.t.Helper()
	if args[0] == "users" || args[0] == "sessions" || args[0] == "store" || args[0] == "console" {
		args = append(args, "--address", fmt.Sprintf("127.0.0.1:%d", g.admin))
	}
	cmd := command(g.dir, args...)
	cmd.Env = append(cmd.Env, g.env...)
	return run(g.t, cmd, stdin)
}

func (g *gateway) ok(stdin string, args ...string) string {
	g.t.Helper()
	out, code := g.cli(stdin, args...)
	if code != 0 {
		g.t.Fatalf("postern %s: exit %d\n%s", strings.Join(args, " "), code, out)
	}
	return out
}

func (g *gateway) path(name string) string { return filepath.Join(g.dir, name) }

func (g *gateway) origin() string { return fmt.Sprintf("https://localhost:%d", g.port) }

// logs returns all that the gateway has logged.
func (g *gateway) logs() string { return g.pastOutput + g.Output() + read(g.t, g.path("audit.log")) }

// awaitLog waits for a line, which is written after the reply has gone out.
func (g *gateway) awaitLog(part string) {
	g.t.Helper()
	g.Await("a log line with "+part, func() bool { return strings.Contains(g.logs(), part) })
}

func (g *gateway) metrics() string {
	g.t.Helper()
	response, err := g.client.Get(fmt.Sprintf("http://127.0.0.1:%d/metrics", g.admin))
	must(g.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(g.t, err)
	return string(text)
}
