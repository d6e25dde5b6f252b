package e2e

import (
	"net/http"
	"testing"
)

// intercepting has routes for some answers of whatever comes after it.
func intercepting(status, routes string) string {
	return "intercept {\n@caught status " + status + "\nhandle_response @caught {\n" + routes + "\n}\n}\n"
}

func TestAnAccountBehindInterceptSignsNobodyIn(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{})
	second := g.secondAddress()
	g.useRoutes("route {\npostern\n"+intercepting("401", toBackend+asAlice)+intercepting("503", "reverse_proxy SECOND"+asAlice)+toBackend+"\n}",
		map[string]*backend{"SECOND": second})
	g.launch()
	g.awaitLog("changes Authorization")
	g.get(jobs, bob).is(200)
	g.get(jobs, basic("carol", "wrong"), wantToken).refused(401, "wrong_credentials")
	g.backend.answer("/", http.StatusServiceUnavailable, "")
	g.get(jobs, basic("carol", "wrong again"), wantToken).refused(503, "backend_unavailable")
	equal(t, "requests at the standby", len(second.seen("")), 0)
}

func TestAnErrorPagesServerIsSentNoCredential(t *testing.T) {
	t.Parallel()
	const page = "rewrite * /sorry\nreverse_proxy OTHER"
	caught := intercepting("5xx", "header -Content-Length\n"+page) // Caddy keeps that of the reply which it replaces
	for name, routes := range map[string]string{
		"intercept":            "route {\npostern\n" + caught + toBackend + "\n}",
		"with a list":          "route {\npostern {\nbackend_servers BACKEND\n}\n" + caught + toBackend + "\n}",
		"before postern":       "postern\n" + intercepting("5xx", page) + toBackend,
		"in a handle_response": "postern\n" + onStatus("5xx", caught+"respond 503"),
		"intercept in another": "route {\npostern\n" + intercepting("5xx", caught+"respond 503") + toBackend + "\n}",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, other := prepare(t, setup{}), newBackend(t)
			other.answer("/", http.StatusServiceUnavailable, "{}", asJSON)
			g.useRoutes(routes, map[string]*backend{"OTHER": other})
			g.launch()
			token := g.signIn(alice)
			g.backend.answer("/", http.StatusServiceUnavailable, "")
			g.get(jobs, token).is(503)
			g.get(jobs, bob).is(503)
			other.last(t, "/sorry")
			sawNoCredential(t, other)
			g.backend.override("/", nil)
			g.get(jobs, token).is(200)
		})
	}
}

func TestAnInterceptBeforePosternFetchesNoRecords(t *testing.T) {
	t.Parallel()
	for name, routes := range map[string]string{
		"with an account":  "postern\n" + intercepting("401 503", "reverse_proxy SECOND"+asAlice) + toBackend,
		"a listed address": "postern {\nbackend_servers BACKEND SECOND\n}\n" + intercepting("401 503", "reverse_proxy SECOND") + toBackend,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := prepare(t, setup{})
			second := g.secondAddress()
			g.useRoutes(routes, map[string]*backend{"SECOND": second})
			g.launch()
			g.get(jobs, bob).is(200)
			g.get(jobs).is(503)
			g.backend.answer("/", http.StatusServiceUnavailable, "")
			g.get(jobs, basic("carol", "wrong")).is(503)
			equal(t, "requests at the standby", len(second.seen("")), 0)
			g.awaitLog("so it is not called")
		})
	}
}

func TestAListedStandbyBehindInterceptServesASession(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{})
	second := g.secondAddress()
	g.useRoutes("route {\npostern {\nbackend_servers SECOND\n}\n"+intercepting("503", "reverse_proxy SECOND")+toBackend+"\n}", map[string]*backend{"SECOND": second})
	g.launch()
	token := g.signIn(alice)
	g.get(jobs, token).is(200)
	g.backend.answer("/", http.StatusServiceUnavailable, "")
	g.get(jobs, token).is(200)
	second.last(t, jobs)
}

func TestRoutesWithoutAProxySignNobodyIn(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: "dialect restfulobjects", proxy: "header Content-Type application/json\nrespond `" + `{"userName":"alice","roles":[],"links":[]}` + "`"})
	g.get("/restful/objects/hr.Employee/1", basic("alice", "wrong"), wantToken).refused(503, "backend_unavailable")
	g.awaitLog("finds no proxy after it")
}

func TestPosternInAnErrorRouteSignsIn(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{})
	g.useRoutes("error /containers/* 404\nhandle /postern/* {\npostern\n"+toBackend+"\n}\nhandle_errors {\npostern\n"+toBackend+"\n}", nil)
	g.launch()
	g.get(jobs, alice).is(200)
	g.get(jobs, basic("bob", "wrong")).refused(401, "wrong_credentials")
}

func TestAnErrorPageLeavesASecondAddressItsCredential(t *testing.T) {
	t.Parallel()
	const report = "/analyzer/v1/demo"
	g, wiki := prepare(t, setup{}), newBackend(t)
	second := g.secondAddress()
	second.answer(report, http.StatusOK, "a report")
	wiki.answer("/", http.StatusNotFound, "")
	// The backend would answer the gateway's question in the wiki's place.
	g.useRoutes("postern {\nallow_paths /analyzer/** /wiki/**\n}\n"+
		"reverse_proxy /analyzer/* SECOND {\n@down status 5xx\nhandle_response @down {\nrespond down 503\n}\n}\n"+
		"reverse_proxy /wiki/* WIKI {\n@none status 404\nhandle_response @none {\n"+toBackend+"\n}\n}\n"+toBackend,
		map[string]*backend{"SECOND": second, "WIKI": wiki})
	g.launch()
	token := g.signIn(alice)
	g.get(report, token).is(200)
	contains(t, second.last(t, report).Header.Get("Authorization"), "X-Reconnect")
	g.get("/wiki/page", token)
	wiki.last(t, "/wiki/page")
	sawNoCredential(t, wiki)
}
