package e2e

import (
	"net/http"
	"testing"
)

// pageServer answers every path with one page, as a server for outages does.
func pageServer(t *testing.T) *backend {
	server := newBackend(t)
	server.answer("/", http.StatusOK, "<p>back soon</p>", "Content-Type: text/html")
	return server
}

// Caddy runs handle_errors for an error that arises before postern, also once postern has answered.
func TestAnErrorAfterTheGatewaysAnswerFetchesNoRecords(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		proxy  string
		status int
	}{
		"an account":  {"reverse_proxy SECOND" + asAlice, 503},
		"the backend": {toBackend, 503},
		"a page":      {"reverse_proxy PAGE", 200},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, page := prepare(t, setup{}), pageServer(t)
			write(t, g.path("webaccess.ini"), usualRules)
			g.useRoutes("postern {\nrules webaccess.ini\n}\n"+intercepting("401 403", "error 503")+toBackend+"\nhandle_errors {\n"+c.proxy+"\n}",
				map[string]*backend{"SECOND": g.secondAddress(), "PAGE": page})
			g.launch()
			g.get(jobs, alice).is(200).has("jobnumber")
			g.get(jobs, basic("carol", "wrong")).lacks("jobnumber").is(c.status)
			g.get(jobs+"?restriction=projectmanagernumber='1'", alice).lacks("jobnumber").is(c.status)
			sawNoCredential(t, page)
		})
	}
}

// The second address stands for one that knows the gateway by a key, a certificate or its address.
func TestAfterTheGatewaysAnswerNoServerIsAskedForTheAPI(t *testing.T) {
	t.Parallel()
	g, second := prepare(t, setup{}), newBackend(t)
	second.override("", func(w http.ResponseWriter, r *http.Request) {
		addHeaders(r.Header, []string{alice})
		g.backend.maconomy.ServeHTTP(w, r)
	})
	g.useRoutes("postern\n"+intercepting("4xx", "reverse_proxy SECOND")+toBackend, map[string]*backend{"SECOND": second})
	g.launch()
	g.get(jobs, basic("carol", "wrong"), "X-Forwarded-User: carol").lacks("jobnumber")
	g.get(todaysAPI + jobs + "?limit=1").lacks("jobnumber")
	g.get("/x/..;" + jobs).lacks("jobnumber")
	g.post(v1+"/jobs/data", `{"data":{}}`)
	equal(t, "requests at the second address", len(second.seen("")), 4)
	for _, sent := range second.seen("") {
		equal(t, "the request", sent.Method+" "+sent.RequestURI, "GET /")
		equal(t, "the user that it names", sent.Header.Get("X-Forwarded-User"), "")
	}
	g.get("/help/page?topic=1")
	equal(t, "a path outside the API", second.last(t, "/help").RequestURI, "/help/page?topic=1")
}

func TestAnInterceptBeforePosternGivesItsWholePage(t *testing.T) {
	t.Parallel()
	for name, routes := range map[string]string{"respond": `respond "back soon" 200`, "a proxy": "reverse_proxy PAGE"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := prepare(t, setup{})
			g.useRoutes("postern\n"+intercepting("401 404", routes)+toBackend, map[string]*backend{"PAGE": pageServer(t)})
			g.launch()
			const gzip = "Accept-Encoding: gzip"
			g.get(jobs).is(200).has("back soon")
			g.post(v1+"/jobs/data", `{"data":{}}`).is(200).has("back soon")
			equal(t, "the coding of other replies", g.get(jobs, alice, gzip).is(200).header.Get("Content-Encoding"), "gzip")
			g.backend.answer(jobs, http.StatusNotFound, "{}", asJSON)
			equal(t, "the page's coding", g.get(jobs, alice, gzip).is(200).has("back soon").header.Get("Content-Encoding"), "")
		})
	}
}

// A handle_response that does not answer hands the request to whatever comes after its proxy.
func TestAProxyThatARequestFallsThroughToIsGuarded(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ site, scheme string }{
		"another server":   {"", ""},
		"a listed standby": {"backend_servers BACKEND SECOND", "X-Reconnect"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := prepare(t, setup{})
			second := g.secondAddress()
			g.useRoutes("route {\npostern {\n"+c.site+"\n}\n"+onStatus("503", "header X-Standby yes")+"\nreverse_proxy SECOND\n}", map[string]*backend{"SECOND": second})
			g.launch()
			token := g.signIn(alice)
			g.get(jobs, token).is(200)
			g.backend.answer("/", http.StatusServiceUnavailable, "")
			if reply := g.get(jobs, token); c.scheme == "" {
				reply.refused(503, "backend_unavailable")
				sawNoCredential(t, second)
			} else {
				reply.is(200)
				contains(t, second.last(t, jobs).Header.Get("Authorization"), c.scheme)
			}
			g.backend.override("/", nil)
			g.get(jobs, token).is(200)
		})
	}
}

func TestAFallbackTakesNoSessionToAnotherBackend(t *testing.T) {
	t.Parallel()
	const test = "X-Env: test"
	for name, c := range map[string]struct{ site, standby string }{
		"the live server":    {"", toBackend},
		"its listed standby": {"backend_servers BACKEND SECOND", "reverse_proxy SECOND"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, testSystem := prepare(t, setup{}), newBackend(t)
			g.useRoutes("@test header X-Env test\nroute {\npostern {\n"+c.site+"\n}\n"+intercepting("503", c.standby+asAlice)+"reverse_proxy @test TEST\n"+toBackend+"\n}",
				map[string]*backend{"TEST": testSystem, "SECOND": g.secondAddress()})
			g.launch()
			token, live := g.signIn(bob, test), g.signIn(bob)
			g.get(jobs, token, test).is(200)
			testSystem.answer("/", http.StatusServiceUnavailable, "")
			g.get(jobs, token, test).refused(503, "backend_unavailable")
			testSystem.override("/", nil)
			g.get(jobs, token, test).is(200)

			g.get(jobs, live).is(200)
			if c.site != "" {
				g.backend.answer("/", http.StatusServiceUnavailable, "")
				g.get(jobs, live).is(200)
			}
		})
	}
}

func TestAStandbysNoToALoginStands(t *testing.T) {
	t.Parallel()
	for name, page := range map[string]string{"a page": "respond sorry 503", "an error": "error 503", "a proxy": "reverse_proxy PAGE"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := prepare(t, setup{})
			standby := "reverse_proxy SECOND {\n@no status 4xx\nhandle_response @no {\n" + page + "\n}\n}"
			g.useRoutes("postern {\nbackend_servers BACKEND SECOND\nlockout {\naccount 2\n}\n}\n"+onStatus("503", standby),
				map[string]*backend{"SECOND": g.secondAddress(), "PAGE": pageServer(t)})
			g.launch()
			g.backend.answer("/", http.StatusServiceUnavailable, "")
			g.get(jobs, alice).is(200)
			g.get(jobs, basic("bob", "wrong")).refused(401, "wrong_credentials")
			g.get(jobs, basic("bob", "wrong again"))
			g.get(jobs, bob).is(429)
		})
	}
}

func TestAnotherServersErrorPageLeavesTheBackendUnavailable(t *testing.T) {
	t.Parallel()
	const page = "rewrite * /sorry\nreverse_proxy PAGE"
	for name, routes := range map[string]string{
		"handle_response": "postern {\nrules webaccess.ini\n}\n" + onStatus("5xx", page),
		"intercept":       "route {\npostern {\nrules webaccess.ini\n}\n" + intercepting("5xx", "header -Content-Length\n"+page) + toBackend + "\n}",
		"passthrough":     "postern {\nrules webaccess.ini\nusers passthrough\n}\n" + onStatus("5xx", page),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := prepare(t, setup{})
			write(t, g.path("webaccess.ini"), usualRules)
			g.useRoutes(routes, map[string]*backend{"PAGE": pageServer(t)})
			g.launch()
			token := g.signIn(alice)
			g.get(jobs, token).is(200)
			g.backend.answer(jobs, http.StatusServiceUnavailable, "")
			g.get(jobs, token).refused(503, "backend_unavailable")
			g.backend.answer(jobs, http.StatusOK, "<p>a page</p>", "Content-Type: text/html")
			g.get(jobs, token).refused(502, "unreadable_reply")
		})
	}
}

func TestAPasswordIsNotStuckWithAnotherBackendsSession(t *testing.T) {
	t.Parallel()
	const test = "X-Env: test"
	g, testSystem := prepare(t, setup{}), newBackend(t)
	g.useRoutes("@test {\nheader X-Env test\npath /auth/*\n}\nroute {\npostern\nreverse_proxy @test TEST\nreverse_proxy /auth/* BACKEND\n"+toBackend+asAlice+"\n}",
		map[string]*backend{"TEST": testSystem})
	g.launch()
	g.get(jobs, bob, test).refused(401, "session_ended")
	equal(t, "requests at the live backend", len(g.backend.seen("")), 0)
	g.get(jobs, bob).is(200)
	g.get(jobs, bob).is(200)
	equal(t, "logins at the live backend", len(g.backend.seen("/auth/")), 1)
}

func TestAnIncludedPageIsFetchedWithoutTheCredential(t *testing.T) {
	t.Parallel()
	g, page := prepare(t, setup{}), pageServer(t)
	write(t, g.path("help.html"), `{{httpInclude "/banner"}}`)
	g.useRoutes("handle /banner {\nreverse_proxy PAGE\n}\nhandle {\nroute {\npostern {\nallow_paths /help.html\n}\ntemplates\nfile_server /help.html\n"+toBackend+"\n}\n}",
		map[string]*backend{"PAGE": page})
	g.launch()
	token := g.signIn(alice)
	g.get("/help.html", token).is(200).has("back soon")
	sawNoCredential(t, page)
	g.get(jobs, token).is(200)
	equal(t, "the mark at the backend", g.backend.last(t, jobs).Header.Get("Postern-Credential-In"), "")
	g.get("/banner", bob).is(200)
	equal(t, "a client's own header", "Authorization: "+page.last(t, "/banner").Header.Get("Authorization"), bob)
}

func TestEarlyHintsHideNoProxy(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{})
	g.useRoutes("route {\npostern\nrespond 103\n"+toBackend+"\n}", nil)
	g.launch()
	g.get(jobs, alice).is(200)
	g.get(jobs, basic("bob", "wrong")).refused(401, "wrong_credentials")
}

func TestFallbacksThatDisappointAreWarnedOf(t *testing.T) {
	t.Parallel()
	const listing, standby = "postern {\nbackend_servers BACKEND 127.0.0.1:1\n}\n", "reverse_proxy 127.0.0.1:1"
	for warning, c := range map[string]struct{ warned, sound string }{
		"nobody can sign in at it": {"route {\n" + listing + intercepting("503", standby) + toBackend + "\n}", listing + onStatus("503", standby)},
		"without passing postern":  {listing + intercepting("503", standby) + toBackend, listing + intercepting("503", "reverse_proxy 127.0.0.1:2") + toBackend},
		"templates comes after":    {"route {\npostern\ntemplates\n" + toBackend + "\n}", "handle /help/* {\ntemplates\nfile_server\n}\nhandle {\npostern\n" + toBackend + "\n}"},
	} {
		g := prepare(t, setup{})
		g.useRoutes(c.warned, nil)
		contains(t, g.ok("", "validate"), warning)
		g.useRoutes(c.sound, nil)
		lacks(t, g.ok("", "validate"), warning)
	}
}
