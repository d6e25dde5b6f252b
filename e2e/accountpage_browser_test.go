package e2e

import (
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/browser"
)

// digits returns the code of some seconds from now, as an app shows it.
func (a authenticator) digits(seconds int) string {
	_, code, _ := strings.Cut(a.code(seconds), "otp=")
	return code
}

// photograph reads the key from the QR code as the browser has drawn it.
func (g *gateway) photograph(b *browser.Browser) authenticator {
	g.t.Helper()
	b.WaitFor(`document.querySelector("img.qr").naturalWidth`)
	b.ScreenshotOf("img.qr", g.path("qr.png"))
	scanned, err := exec.Command(testenv.Need(g.t, "zbarimg", "zbar-tools"), "--nodbus", "--quiet", "--raw", g.path("qr.png")).Output()
	must(g.t, err)
	uri, err := url.Parse(strings.TrimSpace(string(scanned)))
	must(g.t, err)
	return authenticator{g.t, uri.Query().Get("secret")}
}

func submitLogin(b *browser.Browser, user, password, code string) int {
	b.Fill("[name=user]", user)
	b.Fill("[name=password]", password)
	if code != "" {
		b.Fill("[name=code]", code)
	}
	return b.Follow("button.primary")
}

func TestAccountPageFromAnInvitation(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: "otp required {\nenrol invited\n}", proxy: "log\n" + toBackend})
	link := strings.Fields(g.ok("", "users", "invite", "alice"))[0]
	b := browser.Start(t)
	b.DisableScripts()
	b.Narrow()

	b.Open(g.origin() + accountPath)
	b.CheckLooks("account-sign-in")
	submitLogin(b, "alice", "alice-password", "")
	contains(t, b.Text("body"), "Open the link in your invitation")
	equal(t, "QR codes for the password alone", b.Count("img.qr"), 0)

	equal(t, "the link's status", b.Open(link), 200)
	contains(t, b.URL(), accountPath+"?")
	b.CheckLooks("account-enrol")
	app := g.photograph(b)
	equal(t, "the key as text", strings.ReplaceAll(b.Text(".secret"), " ", ""), app.key)
	contains(t, browser.Eval[string](b, `document.querySelector("a[href^=otpauth]").href`), "secret="+app.key)
	equal(t, "the user", b.Value("[name=user]"), "alice")

	submitLogin(b, "alice", "alice-password", app.digits(300))
	contains(t, b.Text(".notice"), "The code is wrong")
	b.CheckLooks("account-wrong-code")
	code := app.digits(0)
	equal(t, "the status after the first code", submitLogin(b, "alice", "alice-password", code[:3]+" "+code[3:]), 200)
	equal(t, "the second factor", b.Text("#second-factor .badge"), "On")
	contains(t, b.Text(".notice"), "Your second factor is set up", "has ended")
	b.CheckLooks("account-enrolled")
	equal(t, "backend sessions that the page keeps", g.backend.maconomy.Sessions(), 0)
	g.get(v1+"/jobs", alice).refused(401, "otp_required")
	g.get(v1+"/jobs", alice, app.code(30)).is(200)

	b.Open(link)
	contains(t, b.Text(".notice"), "This link has expired, or has been used")
	g.awaitLog(`"reason":"otp_link_dead"`)
	contains(t, g.logs(), `"event":"enrol","verdict":"allowed","user":"alice"`, `"uri":"/postern/account"`)
	lacks(t, g.logs(), app.key, strings.Split(link, "=")[1], "alice-password", "otp="+code)
}

func TestAccountPageEndsSessions(t *testing.T) {
	t.Parallel()
	const name, password = `<img src=x onerror=alert(1)>"{env.HOME}`, "marker-password"
	g := start(t, setup{site: "otp optional\npublic_paths /page/**"})
	g.backend.maconomy.SetPassword(name, password)
	g.backend.answer("/page/", 200, "<!doctype html>A page of the backend", "Content-Type: text/html")
	first, second, bobs := g.signIn(basic(name, password)), g.signIn(basic(name, password)), g.signIn(bob)
	g.get(v1+"/jobs", basic(name, password)).is(200)
	g.get(v1+"/jobs", first).is(200)

	b := browser.Start(t)
	b.Open(g.origin() + accountPath)
	equal(t, "the status of a wrong password", submitLogin(b, name, "wrong", ""), 403)
	equal(t, "the name that was typed", b.Value("[name=user]"), name)
	b.CheckLooks("account-wrong-password")
	submitLogin(b, name, password, "")
	equal(t, "the name", b.Text(".user bdi"), name)
	equal(t, "sessions", b.Count(".sessions li"), 3)
	b.CheckLooks("account-sessions")

	b.Follow(".sessions li:first-child button") // the one that was used last
	contains(t, b.Text(".notice"), "The session has ended")
	g.get(v1+"/jobs", first).refused(401, "session_ended")
	g.get(v1+"/jobs", second).is(200)
	b.Follow(browser.Labelled("End all"))
	contains(t, b.Text("#sessions"), "No sessions")
	g.get(v1+"/jobs", second).refused(401, "session_ended")
	g.get(v1+"/jobs", bobs).is(200)
	equal(t, "backend sessions", g.backend.maconomy.Sessions(), 1)
	equal(t, "revocations in the audit log", strings.Count(read(t, g.path("audit.log")), `"event":"revoke"`), 3)

	b.Open(g.origin() + "/page/")
	equal(t, "the cookies that the backend gets", g.backend.last(t, "/page/").Header.Get("Cookie"), "")
	equal(t, "the page, to the backend's script", browser.Eval[int](b, `fetch("/postern/account").then(reply => reply.status)`), 403)

	b.Open(g.origin() + accountPath)
	b.Follow(browser.Labelled("Set up a second factor"))
	equal(t, "the name beside the key", b.Value("[name=user]"), name)
	submitLogin(b, name, password, g.photograph(b).digits(0))
	equal(t, "the second factor", b.Text("#second-factor .badge"), "On")
	b.Follow(browser.Labelled("Sign out"))
	contains(t, b.Text("body"), "You have signed out")
	b.Open(g.origin() + accountPath)
	equal(t, "the heading", b.Text("h1"), "Sign in to your account")
}
