package gateway_test

import (
	"net/http"
	"testing"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect/dialecttest"
)

var jobs = dialecttest.Ask("GET /containers/v1/demo/jobs", "", dialecttest.Basic("alice", "alice-password"))

func localUsers(backendPassword string) dialecttest.Options {
	return dialecttest.Options{
		SignIn:         authn.Config{LocalUsers: true},
		BackendAccount: &authn.Credentials{Scheme: authn.Basic, User: "gateway", Password: backendPassword},
	}
}

func addAlice(t *testing.T, site *dialecttest.Site) {
	t.Helper()
	if err := site.Accounts.Add(t.Context(), "alice", authn.Change{Password: "alice-password"}); err != nil {
		t.Fatal(err)
	}
}

func wantStatus(t *testing.T, site *dialecttest.Site, request dialecttest.Request, status int) {
	t.Helper()
	reply := site.Do(request)
	if reply.Status != status {
		t.Fatalf("%s: got %d, want %d\n%.300s", request, reply.Status, status, reply.Body)
	}
}

func TestARememberedPasswordIsCheckedAgain(t *testing.T) {
	withClock(t, dialecttest.Options{}, func(t *testing.T, site *dialecttest.Site, backend *moody) {
		wantStatus(t, site, jobs, http.StatusOK)
		time.Sleep(6 * time.Minute)
		wantStatus(t, site, jobs, http.StatusOK)
		wantStatus(t, site, jobs, http.StatusOK)
		if backend.Logins() != 2 || backend.Sessions() != 1 {
			t.Errorf("%d logins have left %d sessions, want 2 and 1", backend.Logins(), backend.Sessions())
		}
		backend.SetPassword("alice", "changed elsewhere")
		time.Sleep(6 * time.Minute)
		wantStatus(t, site, jobs, http.StatusUnauthorized)
		wantStatus(t, site, jobs, http.StatusUnauthorized)
		if backend.Sessions() != 0 {
			t.Error("the backend session is still open")
		}
	})
}

func TestAfterAPauseAForgottenSessionCostsNoRequest(t *testing.T) {
	local := localUsers("gateway-password")
	for _, o := range []dialecttest.Options{{}, local} {
		withClock(t, o, func(t *testing.T, site *dialecttest.Site, backend *moody) {
			addAlice(t, site)
			for _, pause := range []time.Duration{0, time.Minute, 45 * time.Minute} {
				backend.ForgetSessions()
				time.Sleep(pause)
				wantStatus(t, site, jobs, http.StatusOK)
				if sent := site.Forwarded(); len(sent) != 1 {
					t.Errorf("after %v, the request was sent %d times", pause, len(sent))
				}
			}
		})
	}
}

func TestAWrongBackendAccountIsNotTheUsersFault(t *testing.T) {
	o := localUsers("wrong")
	withClock(t, o, func(t *testing.T, site *dialecttest.Site, _ *moody) {
		addAlice(t, site)
		wantStatus(t, site, jobs, http.StatusServiceUnavailable)
	})
}
