package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"example.com/postern/internal/dialect/moneyworks/moneyworkstest"
	"example.com/postern/internal/dialect/restfulobjects/restfulobjectstest"
)

// onStatus is a proxy to the backend with routes for some of its answers.
func onStatus(status, routes string) string {
	return toBackend + " {\n@answer status " + status + "\nhandle_response @answer {\n" + routes + "\n}\n}"
}

var setAlice = fmt.Sprintf("request_header Authorization %q\n", "Basic "+encode("alice:alice-password"))

func TestAnAccountOnAStandbySignsNobodyIn(t *testing.T) {
	t.Parallel()
	const standby = "reverse_proxy SECOND"
	for name, c := range map[string]struct {
		routes     string
		hasAccount bool
	}{
		"no account":     {standby, false},
		"header_up":      {standby + asAlice, true},
		"request_header": {setAlice + standby, true},
		"further in":     {onStatus("503", standby+asAlice), true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := prepare(t, setup{})
			second := g.secondAddress()
			g.useRoutes("postern {\nbackend_servers SECOND\n}\n"+onStatus("503", c.routes), map[string]*backend{"SECOND": second})
			g.launch()
			g.get(jobs, bob).is(200)
			g.backend.answer("/", http.StatusServiceUnavailable, "")
			if c.hasAccount {
				g.get(jobs, basic("carol", "wrong"), wantToken).refused(503, "backend_unavailable")
				equal(t, "requests at the standby", len(second.seen("")), 0)
				g.awaitLog("changes Authorization")
				g.awaitLog("replaces Authorization")
				return
			}
			g.get(jobs, basic("carol", "wrong")).refused(401, "wrong_credentials")
			token := g.signIn(alice)
			g.get(jobs, token).is(200)
			g.backend.override("/", nil)
			g.get(jobs, token).is(200)
			lacks(t, g.Output(), "changes Authorization")
		})
	}
}

func TestTheBackendsNoToALoginStands(t *testing.T) {
	t.Parallel()
	for name, proxy := range map[string]string{
		"an account":     onStatus("401", toBackend+asAlice),
		"a page":         onStatus("401", "respond {} 200"),
		"another status": toBackend + " {\n@no status 401\nreplace_status @no 200\n}",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := start(t, setup{site: "lockout {\naccount 2\n}", proxy: proxy})
			g.get(jobs, alice).is(200)
			g.get(jobs, basic("bob", "wrong")).refused(401, "wrong_credentials")
			g.get(jobs, basic("bob", "wrong again"))
			g.get(jobs, bob).is(429)
		})
	}
}

// Restful Objects gives no token, so its status is most of its yes.
func TestAPageInPlaceOfTheBackendsAnswerSignsNobodyIn(t *testing.T) {
	t.Parallel()
	const employee, user = "/restful/objects/hr.Employee/1", `{"userName":"alice","roles":[],"links":[]}`
	g := start(t, setup{site: "dialect restfulobjects", proxy: onStatus("503", "header Content-Type application/json\nrespond `"+user+"` 200")})
	g.backend.answer("", http.StatusServiceUnavailable, "")
	g.get(employee, basic("alice", "wrong"), wantToken).refused(503, "backend_unavailable")
	g.awaitLog("answered a login in the backend's place")
	g.backend.override("", restfulobjectstest.New("/restful").ServeHTTP)
	g.get(employee, alice).is(200)
}

func TestAnAddedHeaderSignsNobodyInToMoneyWorks(t *testing.T) {
	t.Parallel()
	const export = "/REST/Sales%2fNorth%20West%2fAcme.moneyworks/export/table=transaction&format=xml"
	adding := func(login string) string {
		return fmt.Sprintf("%s {\nheader_up +Authorization %q\n}", toBackend, "Basic "+encode(login))
	}
	g := start(t, setup{site: "dialect moneyworks", proxy: adding("Sales:Datacentre:folder-password")})
	g.backend.override("", (&moneyworkstest.Server{FolderLogin: true}).ServeHTTP)
	g.get(export, basic("alice", "Document:alice-password")).is(200)
	g.get(export, basic("alice", "Document:wrong")).refused(401, "wrong_credentials")
	lacks(t, g.Output(), "changes Authorization")

	// This server takes any one of the headers.
	g.backend.override("", func(w http.ResponseWriter, r *http.Request) {
		if !slices.Contains(r.Header["Authorization"], "Basic "+encode("alice:Document:alice-password")) {
			w.WriteHeader(http.StatusUnauthorized)
		}
		_, _ = w.Write([]byte("1"))
	})
	g.proxy = adding("alice:Document:alice-password")
	g.reload()
	g.get(export, basic("bob", "Document:wrong")).refused(503, "backend_unavailable").has("asks for no password")
}

func TestAnAccountInTheCaddyfileNamesNoRelayedUser(t *testing.T) {
	t.Parallel()
	const bearer, logins = "Authorization: Bearer demo-bearer-bob", "reverse_proxy /auth/* BACKEND\n"
	g := start(t, setup{rules: salesRules, site: namedRelay + "group sales 101", proxy: logins + toBackend + asAlice})
	g.get(jobs, bearer).refused(503, "backend_unavailable")
	equal(t, "questions for the name", len(g.backend.seen("/environment")), 0)

	g.proxy = "reverse_proxy /environment/* BACKEND\n" + g.proxy
	g.reload()
	g.get(jobs, bearer).is(200).lacks("jobname")
	contains(t, g.ok("", "users", "list"), "102")
}
