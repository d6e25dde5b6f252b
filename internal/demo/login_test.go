package demo_test

import (
	"strings"
	"sync"
	"testing"
)

const jobs = "GET " + v1 + "/jobs"

func TestCredentials(t *testing.T) {
	c := anonymous(t)
	for _, step := range []struct {
		header    string
		status    int
		challenge string
	}{
		{"Maconomy-Authentication: X-Other, x-basic", 401, "X-Basic"},
		{authorization("Basic", "alice:wrong"), 401, "Basic"},
		{authorization("BASIC", " SØREN PRØVE :blåbær:grød"), 200, ""},
		{authorization("Basic", `CORP\Bob:bob-password`), 200, ""},
		{authorization("Basic", "bob@CORP.EXAMPLE:bob-password"), 200, ""},
		{authorization("Basic", "expired:expired-password"), 401, "X-ChangePassword"},
		{authorization("X-ChangePassword", "expired:expired-password\nfresh"), 200, ""},
		{authorization("Basic", "expired:expired-password"), 401, "Basic"},
		{authorization("Basic", "expired:fresh"), 200, ""},
		{authorization("X-OIDC-Code", "<https://app.example/>:demo-code-alice"), 200, ""},
		{authorization("X-OIDC-Code", "<https://app.example/>:demo-code-alice"), 401, "Basic"},
		{"Authorization: Bearer demo-bearer-robot", 200, ""},
		{"Authorization: Bearer robot", 401, "Basic"},
	} {
		r := c.expect(step.status, jobs, "", step.header)
		if got, _, _ := strings.Cut(r.header.Get("WWW-Authenticate"), " "); got != step.challenge {
			t.Errorf("%s: challenge %q, want %q", step.header, got, step.challenge)
		}
	}
	if logins, open := c.server.Logins(), c.server.Sessions(); logins != 7 || open != 0 {
		t.Errorf("%d logins and %d open sessions, want 7 and 0", logins, open)
	}
	c.server.SetPassword("Bob", "other")
	c.expect(401, jobs, "", authorization("Basic", "bob:bob-password"))
	c.expect(200, jobs, "", authorization("Basic", "bob:other"))
}

func TestDiscoveryIsOpenAndCanBeTheLogin(t *testing.T) {
	c := anonymous(t)
	for _, path := range []string{"/", "/installations/DEMO", "/auth/test", "/auth/demo/", "/auth/demo/login", v1} {
		c.expect(200, "GET "+path, "")
		c.expect(401, "GET "+path, "", authorization("Basic", "alice:wrong"))
		r := c.expect(0, "GET "+path, "", authorization("Basic", "alice:alice-password"), wantToken)
		c.contains(r.header.Get("Maconomy-Reconnect"), ":")
	}
	c.expect(401, "GET "+v2, "")
	c.expect(404, "GET /auth/other", "")
}

func TestTokensChangeAndOldOnesLastUntilLogout(t *testing.T) {
	c := signedIn(t)
	var tokens sync.Map
	var requests sync.WaitGroup
	for range 10 {
		requests.Go(func() {
			if _, repeated := tokens.Swap(c.expect(200, jobs, "").header.Get("Maconomy-Reconnect"), true); repeated {
				t.Error("a token came twice")
			}
		})
	}
	requests.Wait()
	c.expect(401, "GET /containers/v1/test/jobs", "")
	c.expect(200, jobs, "", "Maconomy-Authentication: X-Log-Out")
	c.expect(401, jobs, "")

	c = c.as("bob:bob-password")
	c.server.ForgetSessions()
	c.expect(401, jobs, "")
}

func TestSecondFactor(t *testing.T) {
	c := anonymous(t)
	c.headers = []string{authorization("Basic", "twofactor:twofactor-password")}
	challenge := func(directive string) string {
		return c.expect(401, jobs, "", "Maconomy-OTP: "+directive).header.Get("Maconomy-OTP")
	}
	key := strings.TrimSuffix(strings.TrimPrefix(challenge(""), "required;enroll=<"), ">")
	c.contains(anonymous(t).expect(200, "GET "+key, "").body, `"totp-key-uri":"otpauth://totp/`)
	c.expect(200, jobs, "", "Maconomy-OTP: authenticate;otp=123456")
	if got := challenge("authenticate;otp=000000"); got != "required" {
		t.Errorf("after enrolment the challenge is %q", got)
	}
	c.contains(challenge("reset"), "reset=email-token")
	c.contains(challenge(`reset;token="demo-reset-token"`), "enroll=")
}
