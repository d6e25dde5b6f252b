package e2e

import (
	"bytes"
	"fmt"
	"html"
	"mime/multipart"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/browser"
	"example.com/postern/internal/testenv/identity"
)

const peopleRules = "[group hr]\nfield.exclude =\n[scope jobs]\nfilter.include = maconomy:jobs\n"

// formFor opens the form of an action under People and keys, and returns its hidden fields with the
// given ones, each of which is name=value.
func (v *visitor) formFor(action, name string, fields ...string) url.Values {
	v.site.t.Helper()
	form := url.Values{"name": {name}}
	page := v.get("/people/" + action + "?" + form.Encode()).is(200)
	for _, hidden := range regexp.MustCompile(`type="hidden" name="(\w+)" value="(.*?)"`).FindAllStringSubmatch(page.body, -1) {
		form.Set(hidden[1], html.UnescapeString(hidden[2]))
	}
	for _, field := range fields {
		key, value, _ := strings.Cut(field, "=")
		form.Add(key, value)
	}
	return form
}

func (v *visitor) act(action, name string, fields ...string) reply {
	v.site.t.Helper()
	return v.post("/people/"+action, v.formFor(action, name, fields...))
}

func (r reply) secret() string {
	r.t.Helper()
	found := regexp.MustCompile(`class="secret">(.*?)<`).FindStringSubmatch(r.is(200).body)
	if found == nil {
		r.t.Fatalf("%s shows no secret:\n%s", r.request, r.body)
	}
	return html.UnescapeString(found[1])
}

// loggedByAlice waits until the audit log has each of these changes to a user, with her name.
func (c *consoleSite) loggedByAlice(user string, events ...string) {
	c.t.Helper()
	for _, event := range events {
		c.awaitLog(fmt.Sprintf(`"event":%q,"verdict":"allowed","user":%q,"by":"alice"`, event, user))
	}
}

func TestAccountsInTheConsole(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{site: "users local\nlockout {\naccount 2\n}" + account})
	c.ok("her password", "users", "add", "alice")
	v, jobs := c.visitAs("alice"), v1+"/jobs/filter"
	v.act("add", "carol", "email=carol@example.com", "password=marker-one", "again=marker-two").is(422).
		has("The two passwords differ", `value="carol"`, `value="carol@example.com"`).lacks("marker-")
	v.act("add", "carol", "password=marker-one", "again=marker-one").is(303)
	v.act("add", "dora").is(422).has("a mail address, a password or both")
	token := c.signIn(basic("carol", "marker-one"))
	v.get("/people").has(">Groups<", "<bdi>it<", ">Password at the gateway<").lacks(">Mail address<")
	v.get("/people/sessions").has(">Password", ">Link").lacks(">basic")
	v.get("/access?as=carol").lacks("knows nobody")
	v.get("/access?as=carlo").has("knows nobody")
	v.get("/people/user?name=CAROL").is(200).has("The password is set", "/people/end-session?")
	v.act("end-sessions", "carol").is(303)
	c.get(jobs, token).refused(401, "session_ended")
	v.act("end-sessions", "carol").is(422).has("no such session")

	v.act("set", "carol", "password=marker-two", "again=marker-two").is(303)
	carol := basic("carol", "marker-two")
	v.act("disable", "carol").is(303)
	c.get(jobs, carol).refused(403, "not_admitted")
	v.get("/people?show=disabled").has("<bdi>carol", "1 user.")
	v.act("enable", "carol").is(303)
	c.get(jobs, basic("carol", "wrong")).is(401)
	c.get(jobs, basic("carol", "wrong too")).is(401)
	v.get("/people/locks").has("<bdi>carol")
	contains(t, v.act("unlock", "carol", "listed=").is(303).header.Get("Location"), "/people/locks")
	c.get(jobs, carol).is(200)
	v.act("remove", "carol").is(303)
	c.get(jobs, carol).is(401)
	c.loggedByAlice("carol", "user_add", "revoke", "user_set", "disable", "enable", "unlock", "user_remove")
	lacks(t, c.logs(), "marker-")
}

func (v *visitor) importFile(name, content string) reply {
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	must(v.site.t, parts.WriteField("once", v.formFor("import", "").Get("once")))
	file, err := parts.CreateFormFile("file", name)
	must(v.site.t, err)
	fmt.Fprint(file, content)
	must(v.site.t, parts.Close())
	site := *v.site.gateway
	site.client, site.port = v.client, v.site.consolePort
	return site.post("/people/import", body.String(), "Content-Type: "+parts.FormDataContentType(), "Sec-Fetch-Site: same-origin")
}

func TestImportingAndFindingManyUsers(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{})
	v, file := c.visitAs("alice"), "User;E-mail\r\nS\xf8ren;soren@example.com\r\n"
	for i := range 120 {
		file += fmt.Sprintf("user%03d;mail%03d@example.com\r\n", i, i)
	}
	v.importFile("staff.csv", file+"<b>;no address").is(422).has("Nothing was imported", "staff.csv:123").lacks("<b>")
	v.get("/people?q=user0").has("Nobody matches")
	v.importFile("staff.csv", file).is(200).has("the mail address of 121 users")
	v.get("/people").has("Søren", "user090", `rel="next"`).lacks("user119")
	v.get("/people?page=2").has("user119").lacks("user090", `rel="next"`)
	v.get("/people?q=MAIL11").has("10 users.")
	c.loggedByAlice("user119", "user_add")
}

func TestInvitationsInTheConsole(t *testing.T) {
	t.Parallel()
	mail := identity.SMTP(t)
	c := startConsole(t, setup{site: fmt.Sprintf("otp required {\nenrol invited\nsmtp %q\nfrom postern@example.com\nmail_domain example.com\n}", mail.URL())})
	v := c.visitAs("alice")
	form := v.formFor("invite", "bob")
	link := v.post("/people/invite", form).secret()
	v.post("/people/invite", form).is(409).has("sent before").lacks(`class="secret"`)
	v.get("/people?show=invited").has("<bdi>bob")
	token := c.signIn(bob, c.scan(link).code(0))
	v.get("/people?show=enrolled").has("<bdi>bob")
	v.act("invite", "bob").is(422).has("has enrolled already", "reset the second factor").lacks("postern users")
	v.act("reset-otp", "bob").is(303)
	c.get(v1+"/jobs/filter", token).refused(401, "session_ended")
	v.act("invite", "bob", "mail=on", "site=erp.example.com/path").is(422).has("is not a host name")
	v.act("invite", "bob", "mail=on", "site=erp.example.com").is(200).has("bob@example.com").lacks(`class="secret"`)
	equal(t, "mails", len(mail.Messages()), 1)
	c.loggedByAlice("bob", "invite", "reset_otp")
}

func TestWithdrawingAnInvitationTakesNothingElse(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{site: "otp optional"})
	v, token := c.visitAs("alice"), c.signIn(bob)
	link := v.act("invite", "bob").secret()
	v.get("/people/user?name=bob").has("/people/withdraw?", "with the password that the backend has").lacks("/people/reset-otp")
	v.get("/people/withdraw?name=bob").has("their password alone can then enrol", "invite them again")
	v.act("withdraw", "bob").is(303)
	c.get(link[strings.Index(link, fmt.Sprint(c.port))+len(fmt.Sprint(c.port)):]).refused(404, "otp_link_dead")
	c.get(v1+"/jobs/filter", token).is(200)
	c.loggedByAlice("bob", "invite_withdraw")
	lacks(t, c.logs(), `"event":"reset_otp"`)

	app := c.scan(v.act("invite", "bob").secret())
	form := v.formFor("withdraw", "bob")
	c.signIn(bob, app.code(0))
	v.post("/people/withdraw", form).is(422).has("has no open invitation")
	c.get(v1+"/jobs/filter", bob).refused(401, "otp_required")
}

func TestAKeyThatCanDoNothingIsNotShownAsActive(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: peopleRules, site: "allow_groups it audit hr" + account})
	v := c.visitAs("alice")
	c.createKey("reports", "--group", "hr")
	v.get("/people/keys").has(">active<")
	v.get("/").lacks("can do nothing")
	v.act("revoke-key", "key:reports").is(303)
	c.keysOK("", "create", "slip", "--scope", "job", "--group", "hr")
	c.createKey("outsider")
	v.get("/people/keys").has(">no such scope<", ">not admitted<").lacks(">active<")
	v.get("/").has("2 keys can do nothing", "slip: the rules have no [scope job]", "outsider: the site does not admit it")
}

func TestKeysInTheConsole(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		c := startConsole(t, setup{store: store, rules: peopleRules, site: account})
		v, jobs := c.visitAs("alice"), v1+"/jobs/filter"
		v.act("create-key", "reports", "scope=jobs", "group=hr", "from=nowhere", "backend_user=bob", "password=marker-password").is(422).
			has("neither an IP address", `value="nowhere"`, `value="hr" checked`, `value="bob"`).lacks("marker-password")
		first := v.act("create-key", "reports", "scope=jobs", "group=hr", "from=127.0.0.1, 192.0.2.0/24").secret()
		c.get(jobs, bearerHeader(first)).is(200)
		v.get("/people").lacks("key:reports")
		v.get("/people/user?name=key:reports").has("192.0.2.0/24", "<bdi>hr", "/people/end-session?").lacks(first)

		form := v.formFor("rotate-key", "key:reports", "grace=0")
		var second string
		sent := atOnce(4, func(int) reply {
			got := v.post("/people/rotate-key", form)
			if got.status == 200 {
				second = got.secret()
			}
			return got
		})
		equal(t, "rotations", fmt.Sprint(sent), "map[200:1 409:3]")
		c.get(jobs, bearerHeader(first)).is(401)
		v.act("set-key", "key:reports", "backend_user=bob", "password=bob-password").is(303)
		c.get(jobs, bearerHeader(second)).is(200)
		v.act("revoke-key", "key:reports").is(303)
		c.loggedByAlice("key:reports", "key_create", "key_rotate", "key_set", "key_revoke")
		c.leaks(second)
	})
}

func TestAConsoleKeepsToItsOwnSite(t *testing.T) {
	t.Parallel()
	port := testenv.FreePort(t)
	c := &consoleSite{consolePort: testenv.FreePort(t)}
	site := "\nTLS\npostern {\nrules webaccess.ini\notp optional" + consoleGroups + account + "}\nreverse_proxy BACKEND\n}\n"
	c.gateway = start(t, setup{rules: peopleRules, site: "otp optional", after: fmt.Sprintf(
		"https://localhost:%d {%[2]shttps://other.localhost:%[1]d {%[2]shttps://localhost:%[3]d {\nTLS\npostern_console {\nsite localhost:%[1]d\nadmins it\nauditors audit\n}\n}",
		port, site, c.consolePort)})
	c.createKey("theirs", "--site", fmt.Sprint("other.localhost:", port))
	c.createKey("next-door", "--site", fmt.Sprint("localhost:", c.port))
	elsewhere := c.signIn(bob) // at the same host name, on another port
	v := c.visitAs("alice")
	v.act("create-key", "ours", "scope=jobs").secret()
	v.act("create-key", "astray", "scope=jobs", "site=other.localhost").is(422)
	v.get("/people/keys").has("ours").lacks("theirs", "next-door", "astray")
	v.get("/people/user?name=key:ours").has(fmt.Sprintf("localhost:%d, from any address", port))
	v.post("/people/revoke-key", url.Values{"name": {"key:theirs"}}).is(404)
	v.get("/people/sessions").has("1 session ", ">console<").lacks("<bdi>bob")
	v.act("end-sessions", "bob").is(422)
	c.get(v1+"/jobs/filter", elsewhere).is(200)
	v.act("invite", "bob", "site=other.localhost").is(422)
	contains(t, v.act("invite", "bob").secret(), fmt.Sprintf("https://localhost:%d/", port))

	auditor := c.visitAs("bob")
	auditor.get("/people/create-key").is(403)
	for _, path := range []string{"", "/sessions", "/locks", "/keys", "/user?name=alice", "/user?name=key:ours"} {
		_, page, found := strings.Cut(auditor.get("/people"+path).is(200).body, "<main")
		equal(t, "the page has a main part", found, true)
		lacks(t, page, `method="post"`, "button small", "/people/add", "/people/create-key")
	}
}

func TestPeopleAndKeysInABrowser(t *testing.T) {
	t.Parallel()
	const markup = "<img src=x onerror=alert(1)>"
	c := startConsole(t, setup{rules: peopleRules + "[scope archive]\nfilter.include = acme:notes\n", site: "otp optional\nlockout {\naccount 1\n}" + account})
	c.backend.maconomy.SetPassword(markup, "a password")
	token, jobs := c.signIn(basic(markup, "a password")), v1+"/jobs/filter"
	c.get(jobs, basic("robot", "wrong")).is(401)
	b := c.browseAsAdmin()
	b.Follow(browser.Labelled("People and keys"))
	b.CheckLooks("people")
	b.Fill("[name=q]", "onerror")
	b.WaitForText("1 user.")
	b.Follow(browser.Labelled(markup))
	contains(t, b.Text("h1"), markup)
	b.CheckLooks("people-user")
	b.Follow(browser.Labelled("End"))
	equal(t, "elements made of a name", b.Count("main img"), 0)
	b.CheckLooks("people-confirm")
	c.get(jobs, token).is(200)
	b.Follow(browser.Labelled("End the session"))
	b.WaitForText("The session has ended.")
	c.get(jobs, token).refused(401, "session_ended")

	b.Open(c.consoleURL("/people/locks"))
	b.CheckLooks("people-locks")
	b.Follow(browser.Labelled("Unlock"))
	b.WaitForText("Nobody is locked out")

	b.Follow(browser.Labelled("Keys"))
	b.CheckLooks("people-no-keys")
	b.Follow(browser.Labelled("Make a key"))
	b.Fill("[name=name]", "power bi")
	b.Choose("[name=scope]", "jobs")
	equal(t, "a bad name", b.Follow(browser.Labelled("Make the key")), 422)
	b.CheckLooks("people-new-key")
	b.Fill("[name=name]", "powerbi")
	c.ok("", "sessions", "revoke", "--user", "alice")
	b.Follow(browser.Labelled("Make the key"))
	b.Open(c.link("alice"))
	b.Follow("button.primary")
	b.Open(c.consoleURL("/people/create-key"))
	equal(t, "what was typed before the session ended", b.Value("[name=name]")+" "+b.Value("[name=scope]"), "powerbi jobs")
	b.Follow(browser.Labelled("Make the key"))
	key := b.Text(".secret")
	b.CheckLooks("people-secret")
	c.get(jobs, bearerHeader(key)).is(200)

	browser.Eval[bool](b, "setTimeout(() => location.reload()), true")
	b.WaitForText("Last used")
	lacks(t, b.URL()+b.Text("body"), key)
	c.get(jobs, bearerHeader(key)).is(200)
	b.CheckLooks("people-key")
	for _, list := range []string{"keys", "sessions"} {
		b.Open(c.consoleURL("/people/" + list))
		b.CheckLooks("people-" + list)
	}
	b.Follow(browser.Labelled("key:powerbi"))
	b.Follow(browser.Labelled("Revoke"))
	b.Follow(browser.Labelled("Revoke the key"))
	b.WaitForText("The key was revoked.")
	c.get(jobs, bearerHeader(key)).is(401)
}

func TestTheConsoleWarnsOfAKeyWithoutABackendUser(t *testing.T) {
	c := startConsole(t, setup{rules: peopleRules})
	v := c.visitAs("alice")
	v.get("/people/create-key").has("This site has no backend_account")
	v.act("create-key", "bare", "scope=jobs").is(200).has("may not work yet", "get 503", "under “Backend user”").lacks("is ready", "--backend-user", "postern keys")
	v.act("create-key", "whole", "scope=jobs", "backend_user=bob", "password=bob-password").is(200).has("is ready")
	v.act("disable", "key:bare").is(303)
	v.get("/people").lacks("key:bare")
	v.get("/people?show=disabled").has("key:bare")
}

func TestAFormAsksForAHostNameAndNotForAFlag(t *testing.T) {
	port := testenv.FreePort(t)
	c := &consoleSite{consolePort: testenv.FreePort(t)}
	site := "\nTLS\npostern {\nrules webaccess.ini\notp optional" + consoleGroups + account + "}\nreverse_proxy BACKEND\n}\n"
	c.gateway = start(t, setup{rules: peopleRules, site: "otp optional", after: fmt.Sprintf(
		"https://localhost:%d, https://other.localhost:%[1]d {%[2]shttps://localhost:%[3]d {\nTLS\npostern_console {\nsite localhost:%[1]d\nadmins it\n}\n}",
		port, site, c.consolePort)})
	c.visitAs("alice").act("create-key", "ours", "scope=jobs").is(422).has("several sites", "under “Host name”").lacks("--site")
}
