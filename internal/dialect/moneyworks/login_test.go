package moneyworks_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/moneyworks/moneyworkstest"
)

const (
	accounts  = "/export/table=account"
	wantToken = "Maconomy-Authentication: X-Reconnect"
)

var (
	basic  = dialecttest.Basic
	folder = basic("Sales", "Datacentre:folder-password")
)

func value(line string) string { return strings.TrimPrefix(line, "Authorization: ") }

func TestEveryFormOfCredentials(t *testing.T) {
	bob, bareFolder := basic("bob", "Document:b@b:pass word"), basic("Sales", "folder-password")
	for _, passthrough := range []bool{false, true} {
		for _, c := range []struct {
			login   string
			headers []string
		}{
			{"", []string{folder, bob}},
			{"", []string{bob, folder}},
			{"", []string{folder + ", " + value(bob)}},
			{"", []string{folder, basic("bob", "b@b:pass word")}},
			{"", []string{bareFolder, bob}},
			{"bob:b@b:pass%20word@", []string{folder}},
			{"bob%3Ab%40b%3Apass%20word%40", []string{bareFolder}},
		} {
			site := newSite(t, dialecttest.Options{Backend: &moneyworkstest.Server{FolderLogin: true}, Passthrough: passthrough})
			reply := site.Do(ask("GET /REST/"+c.login+strings.TrimPrefix(nested, "/REST/")+accounts, "", c.headers...))
			sent, entries := site.Forwarded(), site.Entries()
			if reply.Status != http.StatusOK || sent[0].Target != nested+accounts {
				t.Fatalf("%v, passthrough %t: got %d %s as %v", c, passthrough, reply.Status, reply.Body, sent)
			}
			last, logged := entries[len(entries)-1], fmt.Sprintf("%+v", entries)
			if last.User != "bob" || last.Installation != moneyworkstest.NestedDocument || strings.Contains(logged, "word") {
				t.Errorf("%v: the log has %s", c, logged)
			}
		}
	}
}

func TestRefusedSignIns(t *testing.T) {
	site := newSite(t, dialecttest.Options{
		Backend: &moneyworkstest.Server{FolderLogin: true}, SignIn: authn.Config{Relay: []authn.Scheme{authn.Bearer}},
	})
	site.Do(ask("GET "+acme+accounts, "", folder, alice)) // a login that the others must not ride on
	site.Forwarded()
	for _, c := range []struct {
		target  string
		headers []string
		reason  string
	}{
		{acme + accounts, []string{alice}, "wrong_credentials"},
		{acme + accounts, []string{alice, basic("Sales", "Datacentre:wrong")}, "wrong_credentials"},
		{acme + accounts, []string{folder}, "no_credentials"},
		{acme + accounts, []string{alice, basic("robot", "Document:robot-password")}, "malformed_credentials"},
		{acme + accounts, []string{basic("Sales", "folder-password"), basic("alice", "alice-password")}, "malformed_credentials"},
		{acme + accounts, []string{alice, folder, basic("a", "b")}, "malformed_credentials"},
		{acme + accounts, []string{alice + ", Bearer x"}, "malformed_credentials"},
		{"/REST/robot:robot-password@Acme.moneyworks" + accounts, []string{alice}, "malformed_credentials"},
		{acme + accounts, []string{"Authorization: Bearer x"}, "unsupported_scheme"},
		{acme + accounts, []string{strings.Replace(basic("alice", "alice-password\nnew"), "Basic", "X-ChangePassword", 1)}, "unsupported_scheme"},
		{"/REST/None.moneyworks" + accounts, []string{folder, alice}, "unknown_installation"},
		{"/REST/server/list", []string{folder, basic("alice", "Document:unchecked")}, "unknown_installation"},
		{"/REST/server/list", []string{basic("Sales", "Datacentre:wrong")}, "wrong_credentials"},
		{"/REST/Open.moneyworks" + accounts, []string{folder, basic("anyone", "Document:anything")}, "backend_unavailable"},
	} {
		if reply := site.Do(ask("GET "+c.target, "", c.headers...)); reply.Reason() != c.reason || len(site.Forwarded()) > 0 {
			t.Errorf("%v: got %d %s", c, reply.Status, reply.Raw())
		}
	}
}

func TestListingDocuments(t *testing.T) {
	list := ask("GET /REST/server/list", "")
	site := newSite(t, dialecttest.Options{Backend: &moneyworkstest.Server{FolderLogin: true}})
	tokenOf := func(request dialecttest.Request) string {
		return "Authorization: X-Reconnect " + site.Do(request.With(wantToken)).Header.Get("Maconomy-Reconnect")
	}
	for _, login := range []string{folder, tokenOf(ask("GET "+acme+accounts, "", folder, alice))} {
		if reply := site.Do(list.With(login)); !strings.Contains(reply.Body, moneyworkstest.Document) {
			t.Errorf("got %s", reply.Raw())
		}
	}
	if reply := site.Do(ask("GET "+acme+accounts, "", tokenOf(list.With(folder)))); reply.Reason() != "session_ended" {
		t.Errorf("a folder's session in a document got %s", reply.Raw())
	}
	if reply := newSite(t, dialecttest.Options{}).Do(list.With(folder)); reply.Reason() != "backend_unavailable" {
		t.Errorf("a folder password that nobody checks got %s", reply.Raw())
	}
}

func TestLoginsSpent(t *testing.T) {
	read := ask("GET "+acme+accounts, "", alice)
	for name, c := range map[string]struct {
		options           dialecttest.Options
		request           dialecttest.Request
		calls, made, held int
	}{
		"one check for all":  {dialecttest.Options{}, read, 2, 2, 1},
		"passthrough":        {dialecttest.Options{Passthrough: true}, read, 0, 1, 1},
		"client's no_linger": {dialecttest.Options{}, ask("GET "+acme+accounts+"&no_linger=true", "", alice), 2, 6, 0},
		"refused by a rule":  {dialecttest.Options{Rules: rules}, ask("GET "+acme+"/export/table=login", "", alice), 2, 1, 0},
		"code missing":       {dialecttest.Options{SignIn: authn.Config{OTP: &authn.OTPConfig{}}}, read, 10, 5, 0},
		"wrong password":     {dialecttest.Options{}, ask("GET "+acme+accounts, "", basic("alice", "wrong")), 5, 0, 0},
		"closed command":     {dialecttest.Options{}, ask("GET "+acme+"/evaluate/expr=1", "", alice), 0, 0, 0},
		"version":            {dialecttest.Options{}, ask("GET /REST/server/version", "", alice), 0, 0, 0},
	} {
		server := &moneyworkstest.Server{}
		c.options.Backend = server
		site := newSite(t, c.options)
		for range 5 {
			site.Do(c.request)
		}
		made, held := server.Logins()
		if calls := len(site.Calls()); calls != c.calls || made != c.made || held != c.held {
			t.Errorf("%s: %d calls, %d logins made, %d held; want %d, %d, %d", name, calls, made, held, c.calls, c.made, c.held)
		}
	}
}

func TestABusyServerIsNoWrongPassword(t *testing.T) {
	for _, status := range []int{http.StatusOK, http.StatusInternalServerError, http.StatusServiceUnavailable} {
		busy := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "[ERROR] Too many users", status) })
		expect(t, newSite(t, dialecttest.Options{Backend: busy}), ask("GET "+acme+accounts, ""), "backend_unavailable")
	}
}

func TestALocalPasswordInThePathStaysAtTheGateway(t *testing.T) {
	for _, account := range []*authn.Credentials{nil, {Scheme: authn.Basic, User: "robot", Password: "robot-password"}} {
		site := newSite(t, dialecttest.Options{SignIn: authn.Config{LocalUsers: true}, BackendAccount: account})
		if err := site.Accounts.Add(t.Context(), "carol", authn.Change{Password: "carol-password"}); err != nil {
			t.Fatal(err)
		}
		site.Do(ask("GET /REST/carol:carol-password@Acme.moneyworks"+accounts, ""))
		sent := site.Forwarded()
		if len(sent) != 1 {
			t.Fatalf("forwarded: %v", sent)
		}
		for _, request := range slices.Concat(sent, site.Calls()) {
			shown := request.Header.Get("Authorization")
			if shown != "" && shown != value(basic("robot", "Document:robot-password")) || strings.Contains(request.Target, "carol") {
				t.Errorf("the backend got %s with %q", request, shown)
			}
		}
	}
}

func TestAnUnexpectedAnswerCountsOnlyIfAWrongPasswordFails(t *testing.T) {
	for wrongGets, want := range map[int]int{http.StatusUnauthorized: http.StatusOK, http.StatusOK: http.StatusServiceUnavailable} {
		site := newSite(t, dialecttest.Options{Backend: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch _, password, sent := r.BasicAuth(); {
			case !sent:
				w.WriteHeader(http.StatusUnauthorized)
			case password != "Document:right":
				w.WriteHeader(wrongGets)
			}
			_, _ = w.Write([]byte("1.00"))
		})})
		if reply := site.Do(dialecttest.Ask("GET "+acme+accounts, "", dialecttest.Basic("Admin", "Document:right"))); reply.Status != want {
			t.Errorf("where a wrong password gets %d: got %d, want %d", wrongGets, reply.Status, want)
		}
	}
}
