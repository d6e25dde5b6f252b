package e2e

import (
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"example.com/postern/internal/testenv/browser"
)

// digitsOf returns the code in what [authenticator.code] gives.
func digitsOf(code string) string { return code[strings.LastIndex(code, "=")+1:] }

func passwordForm(user, password, code string) url.Values {
	return url.Values{"user": {user}, "password": {password}, "installation": {"demo"}, "code": {digitsOf(code)}}
}

// setUpSecondFactor enrols a user in the console. It spends the code of this time step.
func (c *consoleSite) setUpSecondFactor(user string) authenticator {
	c.t.Helper()
	v := c.visitAs(user)
	key := v.get("/second-factor").secret()
	app := authenticator{c.t, strings.ReplaceAll(key, " ", "")}
	v.post("/second-factor", url.Values{"code": {digitsOf(app.code(600))}}).is(422).has("is wrong", key)
	v.post("/second-factor", url.Values{"code": {digitsOf(app.code(0))}}).is(200).has("is ready")
	v.get(noPage).is(404).has(">" + user + "</bdi>") // still signed in
	return app
}

func TestAPasswordAloneNeverOpensTheConsole(t *testing.T) {
	t.Parallel()
	for name, site := range map[string]string{
		"no otp":   "",
		"optional": "otp optional",
		"excepted": "otp required {\nexcept_groups it\n}",
		"invited":  "otp required {\nenrol invited\n}",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := startConsole(t, setup{rules: usualRules, site: site})
			v := c.newVisitor()
			const vague = "The name, the password or the code is wrong."
			v.post("/sign-in", passwordForm("alice", "alice-password", "")).is(400).has("six digits")
			v.post("/sign-in", passwordForm("alice", "alice-password", "123456")).refused(401, "wrong_credentials").has(vague).lacks("handle", "Set-Cookie")
			c.awaitEvent("sign_in", `"reason":"otp_enroll"`, `"user":"alice"`)
			v.post("/sign-in", passwordForm("expired", "expired-password", "123456")).refused(401, "wrong_credentials").has(vague)
			v.get("/second-factor", fromScript).is(401)

			app := c.setUpSecondFactor("alice")
			v.post("/sign-in", passwordForm("alice", "wrong", app.code(30))).refused(401, "wrong_credentials").has(vague)
			v.post("/sign-in", passwordForm("alice", "alice-password", app.code(600))).refused(401, "wrong_credentials").has(vague)
			form := passwordForm("alice", "alice-password", app.code(30))
			v.post("/sign-in", form, fromOtherPort).refused(403, "cross_site")
			v.isOut()
			v.post("/sign-in", form).is(303)
			v.isIn("alice", true)
			v.get("/second-factor").is(403)
			c.newVisitor().post("/sign-in", form).refused(401, "wrong_credentials").has(vague)

			equal(t, "sessions at the backend", c.backend.maconomy.Sessions(), 0)
			c.awaitEvent("sign_in", `"reason":"otp_wrong"`, `"user":"alice"`, `"route":"console"`)
			c.awaitEvent("sign_in", `"verdict":"refused"`, "came from another site")
			c.awaitEvent("enrol", `"verdict":"allowed"`, `"user":"alice"`)
			lacks(t, c.logs(), "alice-password", app.key)
			unused := url.Values{"link": {c.link("alice")}}
			c.ok("", "users", "reset-otp", "alice")
			v.isOut()
			v.post("/sign-in/link", unused).is(401).has("withdrawn")
		})
	}
}

func TestAnEnrolmentByPasswordMustBeApprovedWhereCodesAreOptional(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: usualRules, site: "otp optional"})
	app := c.scan(c.get(jobs, alice, "Maconomy-OTP: enroll").enrolmentLink())
	c.signIn(alice, app.code(0))
	c.newVisitor().post("/sign-in", passwordForm("alice", "alice-password", app.code(30))).refused(401, "wrong_credentials")

	byLink := c.visitAs("alice")
	byLink.get("/second-factor").is(200).has("Confirm your second factor").lacks(app.key, `class="secret"`)
	byLink.get("/second-factor/qr.png").lacks("image/png")
	byLink.post("/second-factor", url.Values{"code": {digitsOf(app.code(600))}}).is(422)
	c.newVisitor().post("/sign-in", passwordForm("alice", "alice-password", app.code(30))).refused(401, "wrong_credentials")
	c.awaitEvent("sign_in", `"reason":"otp_enroll"`)
	byLink.post("/second-factor", url.Values{"code": {digitsOf(app.code(30))}}).is(200)
	byLink.get("/second-factor").is(200).has("is ready")
	c.newVisitor().post("/sign-in", passwordForm("alice", "alice-password", app.code(600))).refused(401, "wrong_credentials")
	c.awaitEvent("sign_in", `"reason":"otp_wrong"`)

	// A key that the console offers takes the place of one that a password has got, and is not shown for a password.
	stolen := c.scan(c.get(jobs, bob, "Maconomy-OTP: enroll").enrolmentLink())
	c.visitAs("bob").get("/second-factor").is(200).has("Scan this").lacks(stolen.key)
	c.get(jobs, bob, "Maconomy-OTP: enroll").is(401).lacks("handle=")
	c.get(jobs, bob, stolen.code(0)).refused(401, "otp_wrong")

	// An invitation needs no approval.
	invited := c.scan(strings.TrimSpace(c.ok("", "users", "invite", "bob")))
	c.signIn(bob, invited.code(0))
	v := c.newVisitor()
	v.post("/sign-in", passwordForm("bob", "bob-password", invited.code(30))).is(303)
	v.isIn("bob", false)
}

func TestTheConsoleKeepsToTheSitesListsAndLockout(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: usualRules, site: "users local\notp required\nlockout {\naccount 3\n}\ngroup it ida dora eve"})
	contains(t, c.logs(), "add `enrol invited`")
	apps := map[string]authenticator{}
	for _, user := range []string{"ida", "dora", "eve", "carol"} {
		c.ok("a-long-password", "users", "add", user)
		// Trying the console does not stand in the way of enrolling at the site.
		c.newVisitor().post("/sign-in", passwordForm(user, "a-long-password", "123456")).refused(401, "wrong_credentials")
		apps[user] = c.scan(c.get(v1+"/jobs", basic(user, "a-long-password")).enrolmentLink())
		c.get(v1+"/jobs", basic(user, "a-long-password"), apps[user].code(0))
	}
	signIn := func(v *visitor, user string) reply {
		return v.post("/sign-in", passwordForm(user, "a-long-password", apps[user].code(30)))
	}
	v := c.newVisitor()
	v.get("/sign-in").is(200).lacks(`name="installation"`)
	signIn(v, "carol").refused(403, "not_admitted").has("not among")
	for i := range 3 {
		v.post("/sign-in", passwordForm("eve", fmt.Sprint("guess-", i), "123456")).is(401)
	}
	signIn(v, "eve").refused(429, "locked_out").has("Retry-After")

	signIn(v, "ida").is(303)
	v.isIn("ida", true)
	c.ok("another-long-password", "users", "set", "ida")
	v.isOut()

	c.site += "\nallow_users ida"
	c.reload()
	v.post("/sign-in", passwordForm("dora", "a-long-password", apps["dora"].code(600))).refused(401, "wrong_credentials")
	signIn(v, "dora").refused(403, "not_admitted")
	c.ok("", "users", "reset-otp", "dora")
	signIn(v, "dora").refused(401, "wrong_credentials") // the lists are told to nobody who has only the password
	c.noLink("allow_users", "--user", "dora")
}

func TestAnEnrolmentOfTheFirstReleaseOpensTheConsole(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "postern.db")
	write(t, file, read(t, "testdata/format-1/enrolments.db"))
	c := startConsole(t, setup{rules: usualRules, store: fmt.Sprintf("store %q\nsecret %s", file, secret), site: "otp required {\nenrol invited\n}"})
	v, app := c.newVisitor(), authenticator{t, releasedKeys["alice"]}
	v.post("/sign-in", passwordForm("alice", "alice-password", app.code(600))).is(401)
	v.post("/sign-in", passwordForm("alice", "alice-password", app.code(0))).is(303)
	v.isIn("alice", true)
}

func TestWrongCodesAfterALinkAreCounted(t *testing.T) {
	t.Parallel()
	v := startConsole(t, setup{rules: usualRules, site: "lockout {\naccount 3\n}"}).visitAs("alice")
	v.get("/second-factor").is(200)
	for i := range 3 {
		v.post("/second-factor", url.Values{"code": {fmt.Sprint("12345", i)}}).is(422)
	}
	v.post("/second-factor", url.Values{"code": {"654321"}}).refused(429, "locked_out").has("Retry-After")
	v.isIn("alice", true)
}

func TestSigningInToTheConsoleInABrowser(t *testing.T) {
	t.Parallel()
	c, b := startConsole(t, setup{rules: usualRules}), browser.Start(t)
	b.Open(c.consoleURL(noPage + "?line=3"))
	b.WaitFor(`document.activeElement.name === "user"`)
	b.CheckLooks("sign-in")
	signIn := func(user, code string) int {
		b.Fill("[name=user]", user)
		b.Fill("[name=password]", "alice-password")
		b.Fill("[name=installation]", "demo")
		b.Fill("[name=code]", digitsOf(code))
		return b.Follow(browser.Labelled("Sign in"))
	}
	const markup = `"><img src=x onerror=alert(1)>`
	equal(t, "the status", signIn(markup, "123456"), 401)
	equal(t, "the name in the form", b.Value("[name=user]"), markup)
	signIn("alice", "123 456")
	b.WaitForText("postern console link")
	b.CheckLooks("sign-in-no-second-factor")

	// Loading a link, even with its script, does not use it up.
	link := c.link("alice")
	b.Open(link)
	b.WaitFor(`location.hash === ""`)
	b.CheckLooks("sign-in-link")
	b.Open(c.consoleURL("/sign-in"))
	b.Open(link)
	b.WaitFor(`location.hash === ""`)
	b.Follow(browser.Labelled("Set up a second factor first"))
	b.WaitFor(`document.querySelector(".qr").naturalWidth > 0`)
	b.CheckLooks("second-factor")
	groups := strings.Fields(b.Text(".secret"))
	equal(t, "the key's groups of four", len(groups), 8)
	app := authenticator{t, strings.Join(groups, "")}
	b.Fill("[name=code]", digitsOf(app.code(0)))
	b.Follow(browser.Labelled("Confirm"))
	b.Follow(browser.Labelled("Open the console"))
	b.Follow(browser.Labelled("Sign out"))
	b.WaitForText("You have signed out")

	b.Open(c.consoleURL(noPage + "?line=3"))
	signIn("alice", app.code(30))
	equal(t, "the address", b.URL(), c.consoleURL(noPage+"?line=3"))
	equal(t, "the viewer", b.Text(".viewer"), "alice")
	equal(t, "the cookies that a script sees", browser.Eval[string](b, "document.cookie"), "")

	// The site's own pages are at another port of this host name, and cannot use the console.
	c.backend.answer("/page", 200, `<form method="post" action="`+c.consoleURL("/sign-out")+`"><button>Go</button></form>`, "Content-Type: text/html")
	c.site += "\npublic_paths /page"
	c.reload()
	b.Open(c.origin() + "/page")
	equal(t, "the backend's cookies", c.backend.last(t, "/page").Header.Get("Cookie"), "")
	equal(t, "the status", b.Follow("button"), 403)
	b.CheckLooks("cross-site")

	// A form that is sent too late can be sent again.
	b.Open(c.consoleURL(noPage))
	c.ok("", "sessions", "revoke", "--user", "alice")
	browser.Eval[string](b, `document.querySelector("header form").action = "`+noPage+`"`)
	equal(t, "the status", b.Follow(browser.Labelled("Sign out")), 401)
	b.CheckLooks("session-ended")

	b.DisableScripts()
	b.Open(c.consoleURL("/sign-in/link"))
	b.Fill("[name=link]", c.link("bob"))
	b.Follow(browser.Labelled("Open the console"))
	equal(t, "the viewer", b.Text(".viewer"), "bob")
}
