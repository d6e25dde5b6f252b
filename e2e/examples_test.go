package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/dialect/ledgersmb/ledgersmbtest"
	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/identity"
)

// examples has a test for each file in examples/.
var examples = map[string]func(t *testing.T, file string){
	"web-client.Caddyfile":      testWebClientExample,
	"gateway-sign-on.Caddyfile": testGatewaySignOnExample,
	"server-sign-on.Caddyfile":  testServerSignOnExample,
	"two-nodes.Caddyfile":       testTwoNodesExample,
	"ledgersmb.Caddyfile":       testLedgerSMBExample,
	"console.Caddyfile":         testConsoleExample,
}

func TestExamples(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob("../examples/*.Caddyfile")
	must(t, err)
	equal(t, "examples", len(files), len(examples))
	for name, test := range examples {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, "../examples/"+name)
		})
	}
}

var (
	exampleSite     = regexp.MustCompile(`(?m)^\w+\.example\.com \{$`)
	exampleTLS      = regexp.MustCompile(`(?m)^\ttls .*$`)
	exampleUpstream = regexp.MustCompile(`(maconomy|ledgersmb)\.internal:\d+`)
)

// startExample runs an example on loopback, with the test's own ports, certificate and folders.
// The changes are pairs of a text in the file and what takes its place.
func startExample(t *testing.T, file string, s setup, changes ...string) *gateway {
	t.Helper()
	g, text := prepare(t, s), read(t, file)
	formatted, _ := run(t, command(g.dir, "fmt", "-"), text)
	equal(t, "the file, formatted", formatted, text)
	text = exampleTLS.ReplaceAllString(strings.NewReplacer(changes...).Replace(text), "")
	text = exampleSite.ReplaceAllString(text, fmt.Sprintf("https://:%d {\ntls %s %s", g.port, g.cert.CertFile, g.cert.KeyFile))
	text = exampleUpstream.ReplaceAllString(text, g.backend.Listener.Addr().String())
	text = strings.NewReplacer("/var/log/postern", g.dir, "/etc/postern", g.dir, "/srv", g.dir).Replace(text)
	globals := fmt.Sprintf("\n{\nadmin 127.0.0.1:%d\nauto_https off\ndefault_bind 127.0.0.1\n", g.admin)
	text = strings.Replace(text, "\n{\n", globals, 1)
	if !strings.Contains(text, globals) || strings.Contains(text, ".internal") {
		t.Fatalf("%s needs a global block, and no upstream that the test does not replace", file)
	}
	write(t, g.path("Caddyfile"), text)
	g.launch()
	equal(t, "a warning", routeWarning.FindString(g.Output()), "")
	return g
}

func testWebClientExample(t *testing.T, file string) {
	g := startExample(t, file, setup{rules: hidesNames})
	write(t, g.path("maconomy/web-client/index.html"), "the start page")
	write(t, g.path("maconomy/web-client/app.js"), "the script")
	for _, path := range []string{"/", "/workspace/weeklytimesheets;date=2026-01-05"} {
		g.get(path).is(200).has("the start page", "X-Frame-Options: SAMEORIGIN")
	}
	g.get("/app.js").is(200).has("the script")
	for _, path := range []string{"/handshake/1", "/configurations/demo/application.json"} {
		g.backend.answer(path, 200, "{}", asJSON)
		g.get(path).is(200).has("{}")
		g.get(todaysAPI + path).is(200).has("{}")
	}
	token := g.signIn(alice)
	for _, api := range []string{v1, v2} {
		g.get(api+"/jobs/filter", token).is(200).has("jobnumber").lacks("jobname")
		g.get(api+"/jobs/filter").refused(401, "no_credentials")
	}
	g.get("/analyzer/v1/demo", token).refused(403, "unknown_path")
	g.get("/postern/ready").is(200).has("ok")
}

func testGatewaySignOnExample(t *testing.T, file string) {
	const site = "https://erp.example.com/"
	provider := identity.Provider(t)
	g := startExample(t, file, setup{
		rules: hidesNames + "\n[group sales]\nfield.exclude = */*.bankaccount",
		env:   []string{"OIDC_CLIENT_SECRET=" + provider.ClientSecret, "BACKEND_PASSWORD=gateway-password"},
	}, "https://login.example.com", provider.Issuer, "client_id postern", fmt.Sprintf("client_id %q", provider.ClientID))
	g.get(jobs, g.signIn(grant(site, provider.Code(t, "carol", nil, site)))).is(200).lacks("jobname")
	g.get(jobs, g.signIn(grant(site, provider.Code(t, "dave", []string{"sales"}, site)))).is(200).has("jobname")
	g.get(jobs, alice).is(200)
}

func testTwoNodesExample(t *testing.T, file string) {
	second := newBackend(t)
	s := setup{rules: hidesNames, backend: newBackend(t), env: []string{"REDIS_URL=" + testenv.Redis(t).URL(), "POSTERN_SECRET=" + secret}}
	changes := []string{"maconomy-2.internal:8080", second.Listener.Addr().String(), "shutdown_delay 10s", "shutdown_delay 1ms"}
	a, b := startExample(t, file, s, changes...), startExample(t, file, s, changes...)
	for range 8 {
		b.get(jobs, a.signIn(alice)).is(200).lacks("jobname")
	}
	b.ok("", "sessions", "revoke", "--user", "alice")
	equal(t, "backend sessions", s.backend.maconomy.Sessions()+second.maconomy.Sessions(), 0)
}

func testLedgerSMBExample(t *testing.T, file string) {
	for network, pages := range map[string]int{"127.0.0.0/8": 200, "192.0.2.0/24": 403} {
		g := startExample(t, file, setup{rules: ledgerRules}, "192.0.2.0/24", network)
		mock := ledgersmbtest.New()
		g.backend.override("/log", mock.ServeHTTP)
		g.backend.override("/erp/api/", mock.ServeHTTP)
		g.backend.answer("/gl.pl", 200, "a page")
		g.backend.answer("/js/", 200, "a script")

		g.get("/js/main.js").is(pages)
		login := g.post("/login.pl?action=authenticate&company=acme", ledgerLogin, asJSON).is(200)
		session, _, _ := strings.Cut(login.header.Get("Set-Cookie"), ";")
		company, _, _ := strings.Cut(login.text("target"), "/")
		cookie := "Cookie: " + session
		g.get("/"+company+"/gl.pl", cookie).is(pages)
		g.get("/"+company+ledgerAPI+"/invoices/3", cookie).is(200).lacks("SECRET")
		for _, prefix := range []string{"", "/x", "/js", "/" + company} {
			g.get(prefix+ledgerAPI+"/orders/1", cookie).refused(403, "container_closed")
		}
		equal(t, "requests for orders", len(g.backend.seen("/orders")), 0)
	}
}

func testConsoleExample(t *testing.T, file string) {
	startFor := func(office string) *consoleSite {
		port, cert := testenv.FreePort(t), testenv.Certificate(t)
		site := fmt.Sprintf("https://localhost:%d {\ntls %s %s", port, cert.CertFile, cert.KeyFile)
		g := startExample(t, file, setup{rules: hidesNames}, "console.example.com {", site, "192.0.2.0/24", office, "acme", "demo")
		g.client.Transport.(*http.Transport).TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(read(t, cert.CAFile)))
		return &consoleSite{g, port}
	}
	startFor("192.0.2.0/24").newVisitor().get("/sign-in").is(403).has("office")

	c := startFor("127.0.0.0/8")
	c.get(jobs, alice).is(200).lacks("jobname")
	form, v := passwordForm("alice", "alice-password", c.setUpSecondFactor("alice").code(30)), c.newVisitor()
	form.Del("installation")
	v.post("/sign-in", form).is(303)
	v.isIn("alice", true)
	c.visitAs("bob").isIn("bob", false)
	lacks(t, c.Output(), `"console":`, "uses the group")
	c.ok("", "rules", "check", "webaccess.ini", "--strict", "--config", "Caddyfile")
}
