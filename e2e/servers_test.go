package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestNoOtherServerIsSentTheBackendsCredential(t *testing.T) {
	t.Parallel()
	const toOther, test = "reverse_proxy OTHER", "X-Env: test"
	const standby = guarded + " {\n@away status 503\nhandle_response @away {\n" + toOther + "\n}\n}"
	for name, c := range map[string]struct{ routes, path string }{
		"an opened path":      {"GUARD\nhandle /members/* {\n" + toOther + "\n}\nhandle {\n" + toBackend + "\n}", "/members/demo"},
		"the rest of the API": {"GUARD\nreverse_proxy /containers/* BACKEND\nreverse_proxy /auth/* BACKEND\n" + toOther, "/usersettings/v1/demo"},
		"the path of logins":  {"GUARD\nreverse_proxy /containers/* BACKEND\n" + toOther, "/members/demo"},
		"one shortname":       {"GUARD\n@api path /containers/v1/demo/* /auth/demo\nreverse_proxy @api BACKEND\n" + toOther, "/members/demo"},
		"one generation":      {"GUARD\n@api path /containers/v1/* /auth/*\nreverse_proxy @api BACKEND\n" + toOther, "/usersettings/v1/demo"},
		"one container":       {"GUARD\n@api path /containers/v1/demo/jobs/* /auth/*\nreverse_proxy @api BACKEND\n" + toOther, "/members/demo"},
		"a map":               {"map {header.X-Env} {erp} {\ntest OTHER\ndefault BACKEND\n}\nGUARD\nreverse_proxy {erp}", "/members/page"},
		"a path and a header": {"@test {\npath /containers/* /members/*\nheader X-Env test\n}\nGUARD\nreverse_proxy @test OTHER\n" + toBackend, "/members/page"},
		"handle_response":     {standby, "/popups/demo/away"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, other := startLayout(t, layout{routes: c.routes}, true)
			other.answer("/", http.StatusOK, "{}", asJSON)
			g.backend.answer("/away", http.StatusServiceUnavailable, "")
			token := g.get(jobs, alice, wantToken).is(200).token()
			g.get(c.path, token, test).is(200)
			if c.path != "/members/page" { // there, a password is meant for the other server
				g.get(c.path, bob, test).is(200)
			}
			other.last(t, c.path)
			for _, sent := range other.seen("") {
				equal(t, "Authorization of "+sent.RequestURI, sent.Header.Get("Authorization"), "")
			}
			g.get(jobs, token).is(200)
			g.awaitLog("list it in backend_servers")
		})
	}
}

func TestTheServersOfOneBackendShareItsCredential(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ site, proxy, path string }{
		"a service of the API": {"", "reverse_proxy /usersettings/* SECOND\n" + toBackend, "/usersettings/v1/demo"},
		"one container":        {"", "reverse_proxy /containers/v1/demo/notes/* SECOND\n" + toBackend, v1 + "/notes/filter"},
		"a listed server":      {"allow_paths /analyzer/**\nbackend_servers http://SECOND", "reverse_proxy /analyzer/* SECOND\n" + toBackend, "/analyzer/demo"},
		"a pool in common":     {"allow_paths /analyzer/**", "reverse_proxy /analyzer/* SECOND\n" + toBackend + " SECOND {\nlb_policy first\n}", "/analyzer/demo"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			second := newBackend(t)
			second.answer(c.path, http.StatusOK, "{}", asJSON)
			fill := strings.NewReplacer("SECOND", second.Listener.Addr().String()).Replace
			g := start(t, setup{site: fill(c.site), proxy: fill(c.proxy)})
			g.get(c.path, g.signIn(alice)).is(200)
			contains(t, second.last(t, c.path).Header.Get("Authorization"), "X-Reconnect ")
		})
	}
}

// A session of the first release does not say which server has it. Nor does one that no proxy has opened.
func TestASessionWithoutAServerTakesNoCredentialToAnother(t *testing.T) {
	t.Parallel()
	for name, routes := range map[string]string{
		"a placeholder": "vars erp BACKEND\nreverse_proxy /wiki/* OTHER\nreverse_proxy {vars.erp}",
		"a method":      "@wiki {\npath /wiki/*\nmethod GET\n}\nreverse_proxy @wiki OTHER\n" + toBackend,
		"an expression": "@api `!path('/wiki/*')`\nreverse_proxy @api BACKEND\nreverse_proxy OTHER",
		"one shortname": "@api path /containers/v1/demo/* /auth/demo\nreverse_proxy @api BACKEND\nreverse_proxy OTHER",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := start(t, setup{
				site:  "allow_paths /wiki/**\nusers local\nbackend_account gateway gateway-password",
				proxy: "route {\nheader Maconomy-Reconnect made-up\nrespond 200\n}",
			})
			g.ok("alice-password\n", "users", "add", "alice")
			token, other := g.signIn(alice), newBackend(t)
			other.answer("/", http.StatusOK, "{}", asJSON)
			g.backend.answer("/", http.StatusOK, "{}", asJSON)
			g.proxy = strings.NewReplacer("OTHER", other.Listener.Addr().String(), "BACKEND", g.backend.Listener.Addr().String()).Replace(routes)
			g.reload()
			for _, path := range []string{"/wiki/page", "/wiki/demo/page", "/wiki/v1/demo/page"} {
				g.get(path, token).is(200)
				equal(t, "Authorization of "+path, other.last(t, path).Header.Get("Authorization"), "")
			}
			g.get(jobs, token).is(200)
			contains(t, g.backend.last(t, jobs).Header.Get("Authorization"), "X-Reconnect ")
		})
	}
}

func TestAStandbyThatIsSentNoCredentialEndsNoSession(t *testing.T) {
	t.Parallel()
	g, _ := startLayout(t, layout{routes: guarded + " {\n@away status 503\nhandle_response @away {\nreverse_proxy OTHER\n}\n}"}, true)
	token := g.get(jobs, alice, wantToken).is(200).token()
	g.backend.answer("/auth/", http.StatusServiceUnavailable, "")
	g.backend.answer("/employees", http.StatusServiceUnavailable, "")
	g.get(v1+"/employees/filter", token).refused(503, "backend_unavailable")
	g.get(jobs, bob).refused(503, "backend_unavailable")
	g.get(jobs, token).is(200)
}

func TestSessionsFollowTheBackendToAListedAddress(t *testing.T) {
	t.Parallel()
	g, moved := start(t, setup{}), newBackend(t)
	token := g.signIn(alice)
	moved.answer(jobs, http.StatusOK, "{}", asJSON)
	address := moved.Listener.Addr().String()
	g.site, g.proxy = "backend_servers "+address, "vars erp "+address+"\nreverse_proxy {vars.erp}"
	g.reload()
	g.get(jobs, token).is(200)
	contains(t, moved.last(t, jobs).Header.Get("Authorization"), "X-Reconnect ")
}

func TestAnAccountInTheCaddyfileSignsNobodyIn(t *testing.T) {
	t.Parallel()
	account := fmt.Sprintf("Authorization %q", "Basic "+encode("alice:alice-password"))
	g, _ := startLayout(t, layout{routes: "GUARD\nhandle {\nrequest_header /auth/* " + account + "\n" + toBackend + "\n}"}, true)
	g.get(jobs, basic("bob", "wrong")).refused(503, "backend_unavailable")
	equal(t, "requests at the backend", len(g.backend.seen("")), 0)
	g.awaitLog("changes Authorization")

	g.proxy = toBackend + " {\nheader_up " + account + "\n}"
	g.writeCaddyfile()
	out, code := g.cli("", "reload")
	equal(t, "the exit code of a reload", code, 1)
	contains(t, out, "replaces Authorization", "backend_account")
}
