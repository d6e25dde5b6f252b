package e2e

import (
	"net"
	"net/http"
	"sync/atomic"
	"testing"

	"example.com/postern/internal/dialect/ledgersmb/ledgersmbtest"
	"example.com/postern/internal/dialect/moneyworks/moneyworkstest"
)

const (
	passthroughSite = "postern {\nusers passthrough\n}\n"
	askingForPage   = "PAGE {\nmethod GET\nrewrite /sorry.html\n"
	onSuccess       = "@good status 2xx\nhandle_response @good {\n"
)

func TestAProxyThatResemblesForwardAuthIsSentNoCredential(t *testing.T) {
	t.Parallel()
	const opening, report = "postern {\nallow_paths /analyzer/**\n}\n", "/analyzer/v1/demo/x"
	const realOne = "forward_auth PAGE {\nuri /sorry.html\n}\n"
	for name, routes := range map[string]string{
		"an error page":             opening + onStatus("5xx", "reverse_proxy "+askingForPage+"replace_status 503\n}"),
		"a page on an opened path":  opening + "reverse_proxy /analyzer/* " + askingForPage + "replace_status 503\n}\n" + toBackend,
		"a page that is copied":     opening + "reverse_proxy /analyzer/* " + askingForPage + onSuccess + "copy_response 503\n}\n}\n" + toBackend,
		"a handler for errors only": opening + "reverse_proxy /analyzer/* " + askingForPage + "@bad status 4xx\nhandle_response @bad {\nheader X-A a\n}\n}\n" + toBackend,
		"in a handle_response":      opening + onStatus("5xx", realOne+"respond 503"),
		"fallen through to":         "route {\n" + opening + onStatus("5xx", "header X-A a") + "\n" + realOne + "reverse_proxy 127.0.0.1:1\n}",
		"under passthrough":         "postern {\nusers passthrough\nallow_paths /analyzer/**\n}\n" + onStatus("5xx", "reverse_proxy "+askingForPage+"replace_status 503\n}"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, page := prepare(t, setup{}), pageServer(t)
			g.useRoutes(routes, map[string]*backend{"PAGE": page})
			g.launch()
			token := g.signIn(alice)
			g.get(jobs, bob).is(200)
			g.backend.answer("/", http.StatusServiceUnavailable, "")
			g.get(report, token)
			g.get(report, bob)
			g.get(jobs, basic("carol", "carol-password")).is(503)
			page.last(t, "/sorry.html")
			sawNoCredential(t, page)
		})
	}
}

func TestForwardAuthWorksInEachOfItsForms(t *testing.T) {
	t.Parallel()
	const expanded = "reverse_proxy AUTH {\nmethod GET\nrewrite /check\nheader_up X-Forwarded-Method {method}\nheader_up X-Forwarded-Uri {uri}\n"
	const copying = "request_header Remote-User {rp.header.Remote-User}\n}\n}"
	const denied = "@no status 4xx\nhandle_response @no {\nrespond \"no pass\" 403\n}\n"
	for name, check := range map[string]string{
		"the directive":        "forward_auth AUTH {\nuri /check\n}",
		"with headers":         "forward_auth AUTH {\nuri /check?a=b\ncopy_headers Remote-User Saw>X-Saw\n}",
		"with a matcher":       "forward_auth /containers/* AUTH {\nuri /check\n}",
		"with a handler":       "forward_auth AUTH {\nuri /check\n" + denied + "}",
		"with replace_status":  "forward_auth AUTH {\nuri /check\nreplace_status 403\n}",
		"twice":                "forward_auth AUTH {\nuri /check\n}\nforward_auth AUTH {\nuri /check?again\n}",
		"expanded":             expanded + onSuccess + copying,
		"expanded, no first":   expanded + denied + onSuccess + copying,
		"expanded, one status": expanded + "@good {\nstatus 200\nheader Remote-User *\n}\nhandle_response @good {\n" + copying,
		"expanded, no matcher": expanded + denied + "handle_response {\n" + copying,
		"expanded, with a ban": expanded + onSuccess + "@banned vars {rp.header.Remote-User} banned\nrespond @banned 403\n" + copying,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const pass = "Cookie: pass=1"
			g, service := prepare(t, setup{}), newBackend(t)
			service.override("", checkPass)
			servers := map[string]*backend{"AUTH": service}
			for i, routes := range []string{"postern\n" + check + "\n", check + "\npostern\n", passthroughSite + check + "\n"} {
				if routes = "route {\n" + routes + toBackend + "\n}"; i == 0 {
					g.useRoutes(routes, servers)
					g.launch()
				} else {
					g.reloadRoutes(routes, servers)
				}
				for _, credential := range []string{alice, g.signIn(bob, pass)} {
					g.get(jobs, credential, pass).is(200).has("jobnumber")
					equal(t, "what the service saw", "Authorization: "+service.last(t, "/check").Header.Get("Authorization"), credential)
					g.get(jobs, credential).is(403).lacks("jobnumber")
				}
			}
			lacks(t, g.Output(), "is not shown the client's credentials")
		})
	}
}

func TestForwardAuthMayStandBeforeAnAnswerOfCaddysOwn(t *testing.T) {
	t.Parallel()
	g, service := prepare(t, setup{}), newBackend(t)
	var admitted atomic.Value
	service.override("", func(w http.ResponseWriter, r *http.Request) {
		if "Authorization: "+r.Header.Get("Authorization") != admitted.Load() {
			http.Error(w, "not for you", http.StatusUnauthorized)
		}
	})
	g.useRoutes("postern {\nallow_paths /reports/**\n}\nhandle_path /reports/* {\nforward_auth AUTH {\nuri /check\n}\nrespond \"the report\"\n}\n"+toBackend,
		map[string]*backend{"AUTH": service})
	g.launch()
	token := g.signIn(alice)
	admitted.Store(token)
	g.get("/reports/a", token).is(200).has("the report")
	g.get("/reports/a", g.signIn(bob)).is(401).lacks("the report")
	lacks(t, g.Output(), "is not shown the client's credentials")
}

func TestAStandbyWithOtherPathsIsNoErrorPageUnderPassthrough(t *testing.T) {
	t.Parallel()
	const report, listed, nothing = "/analyzer/v1/demo/x", "backend_servers BACKEND OTHER\n", "Authorization: "
	const prefixed, renamed = "rewrite * /standby{uri}\n", "uri replace /analyzer/ /reports/\n"
	for name, c := range map[string]struct {
		list, rewrite, account string
		status                 int
		sees                   string
	}{
		"a prefix":                      {"", prefixed, "", 200, nothing},
		"a prefix, listed":              {listed, prefixed, "", 200, bob},
		"listed, with an account":       {listed, prefixed, asAlice, 503, ""},
		"a prefix and an account":       {"", prefixed, asAlice, 503, ""},
		"another name and an account":   {"", renamed, asAlice, 503, ""},
		"a fixed page and an account":   {"", "rewrite * /sorry.html\n", asAlice, 200, alice},
		"a page by the status, no more": {"", "rewrite * /errors/{rp.status_code}.html\n", "", 200, nothing},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, other := prepare(t, setup{}), pageServer(t)
			site := "postern {\nusers passthrough\nallow_paths /analyzer/**\n" + c.list + "}\n"
			g.useRoutes(site+onStatus("5xx", c.rewrite+"reverse_proxy OTHER"+c.account), map[string]*backend{"OTHER": other})
			g.launch()
			g.backend.answer("/", http.StatusServiceUnavailable, "")
			if g.get(report, bob).is(c.status); c.status == http.StatusOK {
				equal(t, "what the server saw", "Authorization: "+other.last(t, "").Header.Get("Authorization"), c.sees)
			} else {
				equal(t, "requests at the server", len(other.seen("")), 0)
			}
		})
	}
}

func TestAStandbyUnderPassthroughChecksTheCallerItself(t *testing.T) {
	t.Parallel()
	const standby, listing = "reverse_proxy SECOND", "postern {\nusers passthrough\nbackend_servers BACKEND SECOND\n}\n"
	for name, c := range map[string]struct {
		routes       string
		right, wrong int
	}{
		"no account":     {passthroughSite + onStatus("5xx", standby), 200, 401},
		"listed":         {listing + onStatus("5xx", standby), 200, 401},
		"header_up":      {passthroughSite + onStatus("5xx", standby+asAlice), 503, 503},
		"request_header": {listing + onStatus("5xx", setAlice+standby), 503, 503},
		"intercept":      {"route {\n" + passthroughSite + intercepting("5xx", standby+asAlice) + toBackend + "\n}", 503, 503},
		"not listed":     {"postern {\nusers passthrough\nbackend_servers BACKEND\n}\n" + onStatus("5xx", standby), 401, 401},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := prepare(t, setup{})
			g.useRoutes(c.routes, map[string]*backend{"SECOND": g.secondAddress()})
			g.launch()
			g.get(jobs, bob).is(200)
			g.backend.answer("/", http.StatusServiceUnavailable, "")
			g.get(jobs, bob).is(c.right)
			g.get(jobs, basic("carol", "wrong")).is(c.wrong)
			g.get(jobs).is(c.wrong)
		})
	}
}

func TestHandleResponseLeavesLedgerSMBItsLockout(t *testing.T) {
	t.Parallel()
	const invoice = ledgerAPI + "/invoices/3"
	g := start(t, setup{site: "dialect ledgersmb\ncompany acme\nlockout {\naccount 2\n}", proxy: onStatus("4xx", "respond no 403")})
	g.backend.override("", ledgersmbtest.New().ServeHTTP)
	g.get(invoice, alice).is(200)
	g.get(invoice, basic("bob", "wrong")).refused(401, "wrong_credentials")
	g.get(invoice, basic("bob", "wrong again"))
	g.get(invoice, basic("bob", "once more")).is(429)
}

func TestHandleResponseLetsMoneyWorksSignIn(t *testing.T) {
	t.Parallel()
	const export = "/REST/Sales%2fNorth%20West%2fAcme.moneyworks/export/table=transaction&format=xml"
	const redirecting = "@no status 401\nhandle_response @no {\nredir * /login\n}\n"
	g, second, server := prepare(t, setup{}), newBackend(t), new(moneyworkstest.Server)
	g.useRoutes("postern {\ndialect moneyworks\nbackend_servers BACKEND SECOND\n}\n"+
		toBackend+" {\n"+redirecting+"@down status 503\nhandle_response @down {\nreverse_proxy SECOND {\n"+redirecting+"}\n}\n}", map[string]*backend{"SECOND": second})
	g.launch()
	second.override("", server.ServeHTTP)
	for _, first := range []http.HandlerFunc{server.ServeHTTP, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) }} {
		g.backend.override("", first)
		g.get(export, basic("alice", "Document:alice-password"), logOut).is(200)
		g.get(export, basic("alice", "Document:wrong")).refused(401, "wrong_credentials")
	}
	second.last(t, "/evaluate")
}

func TestAFallbackTakesNoSessionToAnotherBlocksBackend(t *testing.T) {
	t.Parallel()
	g, live := prepare(t, setup{}), newBackend(t)
	g.useRoutes("@live header X-Env live\nhandle @live {\npostern\nreverse_proxy LIVE\n}\nhandle {\npostern {\nallow_paths /analyzer/**\n}\n"+
		onStatus("5xx", "reverse_proxy LIVE"+asAlice)+"\n}", map[string]*backend{"LIVE": live})
	g.launch()
	token := g.signIn(bob)
	g.backend.answer("/", http.StatusServiceUnavailable, "")
	g.get(jobs, token).refused(503, "backend_unavailable")
	g.get("/analyzer/v1/demo/x", token).refused(503, "backend_unavailable")
	g.get(jobs, basic("carol", "wrong")).refused(503, "backend_unavailable")
	equal(t, "requests at the live backend", len(live.seen("")), 0)
	g.get(jobs, bob, "X-Env: live").is(200)
	g.backend.override("/", nil)
	g.get(jobs, token).is(200)
}

func TestAStandbysReasonsForItsNoStand(t *testing.T) {
	t.Parallel()
	for _, status := range []string{"503", "401"} {
		t.Run(status, func(t *testing.T) {
			t.Parallel()
			g, second := prepare(t, setup{}), newBackend(t)
			standby := "reverse_proxy SECOND {\n@no status 4xx\nhandle_response @no {\nrespond no " + status + "\n}\n}"
			g.useRoutes("postern {\nbackend_servers BACKEND SECOND\nlockout {\naccount 2\n}\n}\n"+onStatus("503", standby), map[string]*backend{"SECOND": second})
			g.launch()
			g.backend.answer("/", http.StatusServiceUnavailable, "")
			second.answer("/", http.StatusUnauthorized, "{}", asJSON, "Maconomy-OTP: required")
			g.get(jobs, alice).refused(401, "otp_required")
			second.answer("/", http.StatusUnauthorized, "{}", asJSON, `WWW-Authenticate: X-ChangePassword realm="Maconomy"`)
			g.get(jobs, basic("carol", "old")).refused(401, "password_expired")
			second.answer("/", http.StatusForbidden, "{}", asJSON)
			g.get(jobs, basic("bob", "wrong")).refused(401, "wrong_credentials")
			g.get(jobs, basic("bob", "wrong again"))
			g.get(jobs, bob).is(429)
		})
	}
}

func TestAnInterceptThatSetsAHeaderLeavesTheReplyAsItIs(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{})
	g.useRoutes("postern {\npublic_paths /file\n}\n"+intercepting("2xx", "header X-A yes")+toBackend, nil)
	g.launch()
	reply := g.get(jobs, alice, "Accept-Encoding: gzip").is(200).has("X-A: yes")
	equal(t, "the coding", reply.header.Get("Content-Encoding"), "gzip")
	g.backend.answer("/file", http.StatusOK, "", "Content-Length: 200000")
	equal(t, "the length", g.send(http.MethodHead, "/file", "").is(200).header.Get("Content-Length"), "200000")
}

func TestThePageThatIsFetchedAfterTheAnswer(t *testing.T) {
	t.Parallel()
	const ledger, report = "dialect ledgersmb\ncompany acme\n", "/analyzer/v1/demo/employees"
	for name, c := range map[string]struct{ site, rewrite, path, want string }{
		"the manual's":           {"", "/sorry.html", v1 + "/jobs/filter", "GET /sorry.html"},
		"a sign-in page":         {"", "/auth/login", v1 + "/jobs/filter", "GET /auth/login"},
		"all paths opened":       {"allow_paths /**", "/sorry.html", report, "GET /sorry.html"},
		"like LedgerSMB's API":   {ledger, "/errors/api/401.html", ledgerAPI + "/invoices", "GET /errors/api/401.html"},
		"LedgerSMB at the root":  {ledger + "base_path /", "/sorry.html", "/invoices", "GET /sorry.html"},
		"records":                {"", jobs, v1 + "/jobs/filter", "GET /"},
		"the client's choice":    {"", "/auth/{file}", v1 + "/jobs/filter", "GET /"},
		"an opened path":         {"allow_paths /analyzer/**", "{uri}", report, "GET /"},
		"a path outside the API": {"", "{uri}", "/shop/order", "GET /shop/order"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, page := prepare(t, setup{}), pageServer(t)
			g.useRoutes("postern {\n"+c.site+"\n}\n"+intercepting("4xx", "rewrite * "+c.rewrite+"\nreverse_proxy PAGE")+toBackend, map[string]*backend{"PAGE": page})
			g.launch()
			g.post(c.path, `{"limit":1}`, asJSON).is(200).has("back soon")
			sent := page.last(t, "")
			equal(t, "the request", sent.Method+" "+sent.RequestURI, c.want)
			if c.want == "GET /" {
				g.awaitLog("is asked for / in place of")
			}
		})
	}
}

func TestAfterTheAnswerABackendThatIsLookedUpIsNotCalled(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{})
	_, port, _ := net.SplitHostPort(g.backend.Listener.Addr().String())
	lookedUp := "reverse_proxy {\ndynamic a 127.0.0.1 " + port + "\n}"
	g.useRoutes("postern\n"+intercepting("401", lookedUp)+lookedUp, nil)
	g.launch()
	g.get(jobs).is(503)
	equal(t, "requests at the backend", len(g.backend.seen("")), 0)
	g.get(jobs, alice).is(200)
}

func TestTheSameMatcherAfterARewriteHidesNoProxy(t *testing.T) {
	t.Parallel()
	g, other := prepare(t, setup{}), pageServer(t)
	g.useRoutes("handle_path /erp/* {\npostern\nreverse_proxy /erp/* OTHER\n"+toBackend+"\n}", map[string]*backend{"OTHER": other})
	g.launch()
	g.get("/erp"+jobs, alice).is(200).has("jobnumber")
	g.get("/erp"+jobs, basic("bob", "wrong")).refused(401, "wrong_credentials")
	equal(t, "requests at the other server", len(other.seen("")), 0)
}

func TestTheRulesLimitsAreWarnedOf(t *testing.T) {
	t.Parallel()
	const ledger, check = "postern {\ndialect ledgersmb\ncompany acme\nbackend_servers BACKEND 127.0.0.1:1\n}\n", "forward_auth 127.0.0.1:1 {\nuri /check\n}\n"
	for warning, c := range map[string]struct{ warned, sound string }{
		"whom nobody has checked": {passthroughSite + toBackend + asAlice, passthroughSite + toBackend + " {\nheader_up Authorization {header.Authorization}\n}"},
		"never sent twice":        {ledger + onStatus("503", "reverse_proxy 127.0.0.1:1"), ledger + toBackend + " 127.0.0.1:1"},
		"is not shown the client": {"postern\n" + onStatus("503", check+"respond 503"), "route {\npostern\n" + check + toBackend + "\n}"},
	} {
		g := prepare(t, setup{})
		g.useRoutes(c.warned, nil)
		contains(t, g.ok("", "validate"), warning)
		g.useRoutes(c.sound, nil)
		lacks(t, g.ok("", "validate"), warning)
	}
}
