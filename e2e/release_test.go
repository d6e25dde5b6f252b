package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"example.com/postern/internal/testenv/identity"
)

// These Caddyfiles worked with the first release, and must go on working as they are.

// secondAddress returns another server of the gateway's backend, which knows the same sessions.
func (g *gateway) secondAddress() *backend {
	second := unstartedBackend(g.t)
	second.maconomy = g.backend.maconomy
	second.Start()
	return second
}

// useRoutes puts routes in the place of the site's. Each name is followed by the server that it stands for.
func (g *gateway) useRoutes(routes string, servers map[string]*backend) {
	for name, server := range servers {
		routes = strings.ReplaceAll(routes, name, server.Listener.Addr().String())
	}
	g.writeCaddyfile()
	g.setRoutes(routes)
}

func (g *gateway) reloadRoutes(routes string, servers map[string]*backend) {
	g.useRoutes(routes, servers)
	g.ok("", "reload", "--force")
	g.client.CloseIdleConnections()
}

func sawNoToken(t *testing.T, server *backend) {
	t.Helper()
	for _, sent := range server.seen("") {
		lacks(t, sent.Header.Get("Authorization"), "X-Reconnect")
	}
}

func TestSessionsFollowTheBackendToANewAddress(t *testing.T) {
	t.Parallel()
	const office, test = "@office remote_ip 127.0.0.0/8\n", "@test header X-Env test\n"
	for name, routes := range map[string]string{
		"an address":        "postern\nreverse_proxy LIVE",
		"a variable":        "vars erp LIVE\npostern\nreverse_proxy {vars.erp}",
		"a chosen variable": office + test + "route {\nvars @office erp LIVE\nvars @test erp TEST\npostern\nreverse_proxy {vars.erp}\n}",
		"a map's row":       "map {host} {erp} {\nlocalhost LIVE\ndefault TEST\n}\npostern\nreverse_proxy {erp}",
		"a map's default":   "map {header.X-Env} {erp} {\ntest TEST\ndefault LIVE\n}\npostern\nreverse_proxy {erp}",
		"remote_ip":         office + "postern\nreverse_proxy @office LIVE",
		"two branches":      office + test + "postern\nroute {\nreverse_proxy @test TEST\nreverse_proxy @office LIVE\n}",
		"an expression":     "@api `!path('/wiki/*')`\npostern\nreverse_proxy @api LIVE\nreverse_proxy TEST",
		"a regexp":          "@api path_regexp ^/(containers/v1|auth)/demo\npostern\nreverse_proxy @api LIVE\nreverse_proxy TEST",
		"the rest":          "postern\nreverse_proxy /containers/v1/other/* TEST\nreverse_proxy LIVE",
		"two blocks":        office + test + "handle @test {\npostern\nreverse_proxy TEST\n}\nhandle @office {\nvars erp LIVE\npostern\nreverse_proxy {vars.erp}\n}",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, movedTest := prepare(t, setup{}), newBackend(t)
			g.useRoutes(routes, map[string]*backend{"LIVE": g.backend, "TEST": newBackend(t)})
			g.launch()
			token, idle, moved := g.signIn(alice), g.signIn(alice), g.secondAddress()
			g.get(jobs, bob).is(200)
			g.reloadRoutes(routes, map[string]*backend{"LIVE": moved, "TEST": movedTest})
			g.get(jobs, token).is(200)
			g.get(jobs, bob).is(200)
			moved.last(t, jobs)
			equal(t, "logins", g.backend.maconomy.Logins(), 3)

			g.get(jobs, token, "X-Env: test")
			g.get(jobs, idle, "X-Env: test")
			sawNoToken(t, movedTest)
		})
	}
}

func TestASessionThatHasMovedLeavesItsOldAddressBehind(t *testing.T) {
	t.Parallel()
	const routes = "@test header X-Env test\npostern\nreverse_proxy @test TEST\nreverse_proxy LIVE"
	g := start(t, setup{})
	token, idle, moved := g.signIn(alice), g.signIn(bob), g.secondAddress()
	g.reloadRoutes(routes, map[string]*backend{"LIVE": moved, "TEST": newBackend(t)})
	g.get(jobs, token).is(200)
	contains(t, g.ok("", "sessions", "revoke", "--user", "bob", "--json"), `"backend_logged_out": true`)
	g.get(jobs, idle).is(401)

	g.reloadRoutes(routes, map[string]*backend{"LIVE": moved, "TEST": g.backend})
	g.get(jobs, token).is(200)
	g.get(jobs, token, "X-Env: test").refused(401, "session_ended")
	equal(t, "requests for records at the old address", len(g.backend.seen(jobs)), 0)
}

func TestASessionEndsWithItsBranch(t *testing.T) {
	t.Parallel()
	for _, routes := range []string{
		"@test header X-Env test\npostern\nreverse_proxy @test TEST\n" + toBackend,
		"map {header.X-Env} {erp} {\ntest TEST\ndefault BACKEND\n}\npostern\nreverse_proxy {erp}",
	} {
		g := prepare(t, setup{})
		g.useRoutes(routes, map[string]*backend{"TEST": newBackend(t)})
		g.launch()
		token := g.signIn(alice, "X-Env: test")
		for _, g.site = range []string{"", "backend_servers BACKEND"} {
			g.reload()
			g.get(jobs, token).refused(401, "session_ended")
		}
		equal(t, "requests at the live backend", len(g.backend.seen("")), 0)
	}
}

func TestASecondAddressOfTheBackendNeedsNoSetting(t *testing.T) {
	t.Parallel()
	const guard = "postern {\nallow_paths /analyzer/**\n}\n"
	for name, c := range map[string]struct{ routes, path string }{
		"an opened path": {guard + "reverse_proxy /analyzer/* SECOND\n" + toBackend, "/analyzer/v1/demo"},
		"a variable":     {"vars second SECOND\n" + guard + "reverse_proxy /analyzer/* {vars.second}\n" + toBackend, "/analyzer/v1/demo"},
		"a catch-all":    {guard + "reverse_proxy /containers/* BACKEND\nreverse_proxy SECOND", "/usersettings/v1/demo"},
		"the rest":       {guard + "@old path /containers/v1/* /auth/*\nreverse_proxy @old BACKEND\nreverse_proxy SECOND", v2 + "/jobs"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := prepare(t, setup{})
			second := g.secondAddress()
			second.answer(strings.TrimPrefix(c.path, todaysAPI), http.StatusOK, "{}", asJSON)
			g.useRoutes(c.routes, map[string]*backend{"SECOND": second})
			g.launch()
			token := g.signIn(alice)
			for range 2 {
				g.get(c.path, token).is(200)
				contains(t, second.last(t, "/demo").Header.Get("Authorization"), "X-Reconnect ")
			}
			equal(t, "questions", len(second.seen("/employees")), 1)
			equal(t, "Authorization of the question", second.last(t, "/employees").Header.Get("Authorization"), "")
			g.awaitLog("answers as the backend does")
		})
	}
}

func TestAServerThatIsNotRecognizedIsSentNoCredential(t *testing.T) {
	t.Parallel()
	const guard, wiki = "postern {\nallow_paths /wiki/**\n}\n", "reverse_proxy /wiki/* OTHER"
	const routes = guard + wiki + "\n" + toBackend
	for name, c := range map[string]struct {
		routes    string
		status    int // of its answer to the question; 0 for Maconomy's own
		challenge string
	}{
		"another realm":        {routes, 401, `Basic realm="Wiki"`},
		"another installation": {routes, 404, ""},
		"a list":               {routes: strings.Replace(routes, "{\n", "{\nbackend_servers BACKEND\n", 1)},
		"another branch's":     {routes: "@test header X-Env test\n" + guard + "route {\nreverse_proxy @test OTHER\n" + wiki + "\n" + toBackend + "\n}"},
		"another block's":      {routes: "handle_path /test/* {\npostern\nreverse_proxy OTHER\n}\nhandle {\n" + routes + "\n}"},
		"a fallback":           {guard + wiki + " {\n@gone status 404\nhandle_response @gone {\n" + toBackend + "\n}\n}\n" + toBackend, 404, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, other := prepare(t, setup{}), newBackend(t)
			other.answer("/wiki/", http.StatusOK, "a page")
			if c.status != 0 {
				other.answer("/containers/", c.status, "", "Www-Authenticate: "+c.challenge)
			}
			g.useRoutes(c.routes, map[string]*backend{"OTHER": other})
			g.launch()
			g.get("/wiki/page", g.signIn(alice)).is(200).has("a page")
			sawNoToken(t, other)
		})
	}
}

var asAlice = fmt.Sprintf(" {\nheader_up Authorization %q\n}", "Basic "+encode("alice:alice-password"))

func TestAnEditOfAuthorizationThatLetsNobodyInStillWorks(t *testing.T) {
	t.Parallel()
	for name, proxy := range map[string]string{
		"on one service":      "reverse_proxy /filedrop/* BACKEND" + asAlice + "\n" + toBackend,
		"on the records":      "reverse_proxy /containers/* BACKEND" + asAlice + "\n" + toBackend,
		"on all but logins":   "reverse_proxy /auth/* BACKEND\n" + toBackend + asAlice,
		"the scheme's name":   toBackend + " {\nheader_up Authorization ^Basic BASIC\n}",
		"the header as it is": toBackend + " {\nheader_up Authorization {header.Authorization}\n}",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := start(t, setup{proxy: proxy})
			g.get(jobs, bob).is(200)
			g.get(jobs, basic("bob", "wrong")).refused(401, "wrong_credentials")
			g.get("/filedrop/v1/demo/1", basic("alice", "wrong")).refused(401, "wrong_credentials")
		})
	}
}

func TestAnAccountInTheCaddyfileStillServesSingleSignOn(t *testing.T) {
	t.Parallel()
	provider := identity.Provider(t)
	oidc := oidcBlock(provider, "https://app.example/")
	for _, site := range []string{oidc, oidc + account} {
		g := start(t, setup{site: site, proxy: toBackend + asAlice})
		g.get(jobs, "Authorization: Bearer "+provider.Bearer(t, identity.Claims{"preferred_username": "carol"})).is(200)
		g.get(jobs, basic("bob", "wrong")).refused(503, "backend_unavailable")
		g.awaitLog("changes Authorization")
	}
}

func TestAnAccountInTheCaddyfileSignsNobodyInAtTheConsole(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: usualRules, site: oidcBlock(identity.Provider(t), "https://app.example/"), proxy: toBackend + asAlice})
	c.newVisitor().post("/sign-in", url.Values{"user": {"alice"}, "password": {"wrong"}, "installation": {"demo"}, "code": {"123456"}}).is(503)
	equal(t, "requests at the backend", len(c.backend.seen("")), 0)
}
