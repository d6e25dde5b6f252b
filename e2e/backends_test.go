package e2e

import (
	"net/http"
	"strings"
	"testing"
)

func sawNoCredential(t *testing.T, server *backend) {
	t.Helper()
	for _, sent := range server.seen("") {
		equal(t, "Authorization of "+sent.RequestURI, sent.Header.Get("Authorization"), "")
	}
}

func TestAServerWhosePathsResembleTheAPIsIsSentNoCredential(t *testing.T) {
	t.Parallel()
	const keycloak, account = "handle /auth/* {\nreverse_proxy OTHER\n}\n", "/auth/realms/x/account"
	for name, c := range map[string]struct{ routes, path string }{
		"the path of logins":       {keycloak + "handle /maconomy-api/* {\nreverse_proxy LIVE\n}", account},
		"before the rest":          {keycloak + "handle /maconomy-api/containers/v1/test/* {\nreverse_proxy 127.0.0.1:1\n}\nhandle {\nreverse_proxy LIVE\n}", account},
		"another shortname's path": {"@test path /containers/v1/test/* /auth/test /analyzer/v1/test/*\nreverse_proxy @test OTHER\nreverse_proxy LIVE", "/analyzer/v1/test/x"},
	} {
		for kind, list := range map[string]string{"": "", ", with a list": "backend_servers LIVE\n"} {
			t.Run(name+kind, func(t *testing.T) {
				t.Parallel()
				g, other := prepare(t, setup{}), newBackend(t)
				other.answer("/", http.StatusOK, "a page")
				routes := "postern {\nallow_paths /auth/realms/** /analyzer/**\n" + list + "}\n" + c.routes
				g.useRoutes(routes, map[string]*backend{"LIVE": g.backend, "OTHER": other})
				g.launch()
				token := g.get(todaysAPI+jobs, alice, wantToken).is(200).token()
				g.get(c.path, token).is(200).has("a page")
				if c.path == account {
					g.get(c.path, bob).refused(404, "unknown_installation")
					g.get("/auth/demo", bob).is(200)
					g.get("/auth/demo", token).is(200)
				}
				g.reloadRoutes(routes, map[string]*backend{"LIVE": g.secondAddress(), "OTHER": other})
				g.get(c.path, token).is(200).has("a page")
				g.get(todaysAPI+jobs, token).is(200)
				sawNoCredential(t, other)
			})
		}
	}
}

func TestAListLeavesOutEvenAServerWithAPartOfTheAPI(t *testing.T) {
	t.Parallel()
	g, other := prepare(t, setup{}), newBackend(t)
	other.answer("/", http.StatusOK, "{}", asJSON)
	g.useRoutes("postern {\nbackend_servers BACKEND\n}\n@other path /usersettings/* /auth/*\nreverse_proxy @other OTHER\n"+toBackend, map[string]*backend{"OTHER": other})
	g.launch()
	g.get("/usersettings/v1/demo", g.get(jobs, alice, wantToken).is(200).token()).is(200)
	g.get("/usersettings/v1/demo", bob).is(200)
	sawNoCredential(t, other)
	g.awaitLog("list it in backend_servers")
}

func TestASessionOfOneBackendIsNoGoodAtAnother(t *testing.T) {
	t.Parallel()
	const test, toTest = "X-Env: test", "reverse_proxy @test TEST\n"
	const choice = "@test header X-Env test\nmap {header.X-Env} {erp} {\ntest TEST\ndefault BACKEND\n}\n"
	const logins, report = "reverse_proxy /auth/* BACKEND\n", "/analyzer/v1/demo/x"
	for name, c := range map[string]struct{ site, routes, path string }{
		"a header":                {"", toTest + toBackend, jobs},
		"a map":                   {"", "reverse_proxy {erp}", jobs},
		"the live one is listed":  {"backend_servers BACKEND", toTest + toBackend, jobs},
		"the test one is listed":  {"backend_servers TEST", toTest + toBackend, jobs},
		"an account":              {"", toTest + logins + toBackend + asAlice, jobs},
		"an account, opened path": {"", toTest + logins + toBackend + asAlice, report},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, testSystem := prepare(t, setup{}), newBackend(t)
			g.backend.answer(report, http.StatusOK, "a report")
			g.useRoutes(choice+"route {\npostern {\nallow_paths /analyzer/**\n"+c.site+"\n}\n"+c.routes+"\n}", map[string]*backend{"TEST": testSystem})
			g.launch()
			token := g.signIn(bob, test)
			g.get(jobs, alice, test).is(200)
			g.get(c.path, token).refused(401, "session_ended")
			equal(t, "requests at the live backend", len(g.backend.seen("")), 0)
			g.get(jobs, token, test).is(200)

			// A password is checked where it goes, once at each backend.
			g.backend.answer("/auth/", http.StatusUnauthorized, "")
			g.get(jobs, alice).refused(401, "wrong_credentials")
			g.backend.override("/auth/", nil)
			g.get(jobs, alice).is(200)
			asked := len(g.backend.seen("/auth/"))
			for range 2 {
				g.get(c.path, alice).is(200)
				g.get(jobs, alice, test).is(200)
			}
			equal(t, "logins at the live backend", len(g.backend.seen("/auth/")), asked)
			equal(t, "logins at the test system", testSystem.maconomy.Logins(), 2)

			live := g.signIn(bob)
			g.get(c.path, live).is(200)
			g.get(jobs, live, test).refused(401, "session_ended")
		})
	}
}

func TestListedAddressesAreOneBackendWhateverTellsThemApart(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{})
	second := g.secondAddress()
	g.useRoutes("postern {\nbackend_servers BACKEND SECOND\n}\n@b header X-Node b\nreverse_proxy @b SECOND\n"+toBackend, map[string]*backend{"SECOND": second})
	g.launch()
	g.get(jobs, g.signIn(alice), "X-Node: b").is(200)
	g.get(jobs, g.signIn(bob, "X-Node: b")).is(200)
	second.last(t, jobs)
	lacks(t, g.Output(), "several backends")
	g.get(jobs, alice).is(200)
	g.get(jobs, alice, "X-Node: b").is(200)
	equal(t, "logins", g.backend.maconomy.Logins(), 3)
}

func TestSessionsFollowAReloadThatChangesTheRoutesToo(t *testing.T) {
	t.Parallel()
	const whole, rest = "postern\nreverse_proxy LIVE", "postern\nreverse_proxy /containers/v1/other/* OTHER\nreverse_proxy LIVE"
	for name, c := range map[string]struct{ before, after string }{
		"a path goes":    {rest, whole},
		"a path comes":   {whole, rest},
		"a path changes": {rest, strings.Replace(rest, "other", "third", 1)},
		"both listed":    {"@office remote_ip 127.0.0.0/8\npostern\nreverse_proxy @office LIVE", "postern {\nbackend_servers BACKEND LIVE\n}\nreverse_proxy LIVE"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, other := prepare(t, setup{}), newBackend(t)
			g.useRoutes(c.before, map[string]*backend{"LIVE": g.backend, "OTHER": other})
			g.launch()
			token, moved := g.signIn(alice), g.secondAddress()
			g.reloadRoutes(c.after, map[string]*backend{"LIVE": moved, "OTHER": other})
			g.get(jobs, token).is(200)
			moved.last(t, jobs)
			sawNoCredential(t, other)
		})
	}
}

func TestAQuestionThatFailsIsNoAnswer(t *testing.T) {
	t.Parallel()
	const report = "/analyzer/v1/demo"
	g := prepare(t, setup{})
	second := g.secondAddress()
	second.answer("/employees", http.StatusServiceUnavailable, "")
	second.answer(report, http.StatusUnauthorized, "")
	g.useRoutes("postern {\nallow_paths /analyzer/**\n}\nreverse_proxy /analyzer/* SECOND\n"+toBackend, map[string]*backend{"SECOND": second})
	g.launch()
	token := g.signIn(alice)
	g.get(report, token).refused(503, "backend_unavailable")
	second.answer(report, http.StatusOK, "a page")
	g.get(report, token).is(200)
	sawNoCredential(t, second)

	second.override("/employees", nil)
	g.Await("the server is recognized", func() bool {
		g.get(report, token).is(200)
		return second.last(t, report).Header.Get("Authorization") != ""
	})
}

func TestAnErrorWithoutAStatusLeavesTheBackendUnavailable(t *testing.T) {
	t.Parallel()
	// Caddy takes a placeholder for the error's message.
	for argument, status := range map[string]int{"{rp.status_code}": 503, "504": 504} {
		g := start(t, setup{proxy: onStatus("5xx", "error "+argument) + "\nhandle_errors {\nrespond sorry\n}"})
		token := g.signIn(alice)
		g.backend.answer("/", http.StatusServiceUnavailable, "")
		g.get(jobs, token).is(status).has("sorry")
		g.get(jobs, bob).is(status).has("sorry")
	}
}
