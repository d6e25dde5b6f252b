package e2e

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
)

const (
	fromScript    = "Sec-Fetch-Mode: cors"
	fromOtherPort = "Sec-Fetch-Site: same-site"
	// noPage is a path at which the console answers the same whatever its pages have to show.
	noPage = "/no-such-page"
)

// isIn checks whose name the console shows, and in which role.
func (v *visitor) isIn(user string, admin bool) {
	v.site.t.Helper()
	page := v.get(noPage).is(404).has(">" + user + "</bdi>")
	equal(page.t, user+" is an administrator", !strings.Contains(page.body, ">auditor<"), admin)
}

func (v *visitor) isOut() {
	v.site.t.Helper()
	v.get(noPage, fromScript).refused(401, "session_ended").lacks("<html")
}

// cookie returns the name and the value of the session's cookie.
func (v *visitor) cookie() (name, value string) {
	address, err := url.Parse(v.site.consoleURL("/"))
	must(v.site.t, err)
	cookies := v.client.Jar.Cookies(address)
	if len(cookies) != 1 {
		v.site.t.Fatalf("the visitor has %d cookies", len(cookies))
	}
	return cookies[0].Name, cookies[0].Value
}

func (c *consoleSite) noLink(why string, flags ...string) {
	c.t.Helper()
	out, code := c.cli("", append([]string{"console", "link"}, flags...)...)
	equal(c.t, "the exit code", code, 1)
	contains(c.t, out, why)
}

func TestAConsoleLinkWorksOnce(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: usualRules})
	link, v := c.link("alice"), c.newVisitor()
	page, linkSecret, _ := strings.Cut(link, "#")
	equal(t, "the link's page", page, c.consoleURL("/sign-in/link"))

	v.isOut()
	v.get("/rules?line=3").is(303).has("Location: /sign-in?to=%2Frules%3Fline%3D3")
	v.post("/rules", url.Values{"text": {"typed"}}).refused(401, "session_ended").has("still has what you sent")
	v.get("/sign-in/link#" + linkSecret).is(200).lacks("Set-Cookie")
	form := url.Values{"link": {link}}
	v.post("/sign-in/link", form, fromOtherPort).is(403)
	v.post("/sign-in/link", form).is(303).has("Location: /\r", "__Host-postern-console", "HttpOnly; Secure; SameSite=Lax")
	v.isIn("alice", true)
	c.newVisitor().post("/sign-in/link", form).is(401).has("has been used", "<details open>").lacks("Set-Cookie")
	c.visitAs("bob").isIn("bob", false)

	form = url.Values{"link": {c.link("alice")}}
	statuses := atOnce(8, func(int) reply { return c.newVisitor().post("/sign-in/link", form) })
	equal(t, "sign-ins by one link", statuses[303], 1)

	c.noLink("none of the console's groups (it, audit)", "--user", "carol")
	c.noLink("--group cannot", "--user", "carol", "--group", "it")
	c.noLink("none of the console's groups", "--user", "alice@elsewhere.example")
	c.noLink("API keys", "--user", "key:alice")

	name, token := v.cookie()
	v.post("/sign-out", nil, fromOtherPort).is(403)
	v.isIn("alice", true)
	v.post("/sign-out", nil).is(303)
	v.get(noPage, fromScript, "Cookie: "+name+"="+token).is(401)

	c.awaitEvent("console_link", `"user":"alice"`, `"by":`)
	c.awaitEvent("sign_in", `"verdict":"allowed"`, `"user":"alice"`, `"scheme":"link"`, `"route":"console"`)
	c.awaitEvent("sign_in", `"verdict":"refused"`, `"scheme":"link"`)
	c.awaitEvent("sign_out", `"user":"alice"`)
	c.awaitLog("http.log.access")
	lacks(t, c.logs(), linkSecret, token)
}

func TestTheConsoleAndTheAPIDoNotOpenEachOther(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: usualRules + "\n[scope all]\n", site: account + "public_paths /open"})
	name, token := c.visitAs("alice").cookie()
	c.get(jobs, "Authorization: X-Reconnect "+token).is(401)
	c.get(jobs, "Authorization: X-Cookie "+name, "Cookie: "+name+"="+token).is(401)
	c.get(jobs, "Cookie: "+name+"="+token).is(401)
	c.get(jobs, alice, "Cookie: "+name+"="+token).is(200)
	equal(t, "the backend's cookies", c.backend.last(t, "/jobs").Header.Get("Cookie"), "")
	c.get("/open", "Cookie: theme=dark; "+name+"="+token)
	equal(t, "the backend's cookies", c.backend.last(t, "/open").Header.Get("Cookie"), "theme=dark")

	key := regexp.MustCompile(`pst_\S+`).FindString(c.ok("", "keys", "create", "robot", "--scope", "all", "--group", "it", "--address", fmt.Sprint("127.0.0.1:", c.admin)))
	session := c.signIn(alice)
	for _, credentials := range []string{alice, session, bearerHeader(key), "Cookie: " + name + "=" + session[strings.LastIndex(session, " ")+1:]} {
		c.newVisitor().get(noPage, fromScript, credentials).is(401)
		c.newVisitor().get("/sign-in/kerberos", credentials).is(401).lacks("Set-Cookie")
	}
	c.newVisitor().post("/sign-in", passwordForm("robot", key, "123456")).is(401)
	c.newVisitor().post("/sign-in", passwordForm(key, "any", "123456")).is(401).lacks(key)
	for _, request := range c.backend.seen("/auth") {
		lacks(t, request.Header.Get("Authorization"), encode("robot:"+key))
	}
	lacks(t, c.logs(), key)
}

func TestConsoleSessionsFollowTheConfigurationOnEveryNode(t *testing.T) {
	t.Parallel()
	redis := testenv.Redis(t)
	s := setup{rules: usualRules, store: onRedis(redis.URL())}
	a, b := startConsole(t, s), startConsole(t, s)
	v := b.newVisitor()
	v.post("/sign-in/link", url.Values{"link": {a.link("alice")}}).is(303)
	_, token := v.cookie()
	nameAtA, _ := a.visitAs("bob").cookie()
	a.newVisitor().get(noPage, "Cookie: "+nameAtA+"="+token).is(404).has(">alice<")

	b.site = "group it carol\ngroup audit alice"
	b.reload()
	v.isIn("alice", false)
	v.post(noPage, nil).is(403)
	b.site = "group it carol"
	b.reload()
	v.get(noPage).refused(403, "not_admitted").has("not among")
	v.isOut()

	for _, end := range [][]string{{"sessions", "revoke", "--user", "carol"}, {"users", "disable", "carol"}} {
		v = b.visitAs("carol") // by a link that is newer than any revocation
		unused, anothers := url.Values{"link": {b.link("carol")}}, url.Values{"link": {a.link("bob")}}
		a.ok("", end...)
		b.newVisitor().post("/sign-in/link", unused).has("Postern-Reason").lacks("Set-Cookie")
		a.newVisitor().post("/sign-in/link", anothers).is(303)
		b.Await("the session to end", func() bool { return v.get(noPage, fromScript).status == 401 })
	}
	b.noLink("has disabled", "--user", "carol")

	v = a.visitAs("alice")
	link, window := a.link("alice"), a.browseAsAdmin()
	redis.Kill()
	a.Await("the console to close", func() bool { return v.get(noPage).status == 503 })
	v.get(noPage).refused(503, "store_unavailable").has("The store is not working", "the Redis server", "users are affected too", "Check that Redis is running").
		lacks(strings.TrimPrefix(redis.URL(), "redis://"))
	a.newVisitor().post("/sign-in/link", url.Values{"link": {link}}).refused(503, "store_unavailable").has("the Redis server").lacks("Set-Cookie")
	window.Open(a.consoleURL("/"))
	window.WaitForText("The store is not working")
	window.CheckLooks("store-away")
}

func TestTheConsoleOfASiteThatPassesLoginsThrough(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: usualRules, site: "users passthrough"})
	c.newVisitor().get("/sign-in").is(200).has("postern console link").lacks(`name="password"`)
	c.newVisitor().post("/sign-in", passwordForm("alice", "alice-password", "123456")).is(401)
	c.noLink("say with --group", "--user", "alice")
	v := c.visitAs("alice", "--group", "it")
	v.isIn("alice", true)
	c.visitAs("bob", "--group", "audit").isIn("bob", false)

	name, token := v.cookie()
	c.get(jobs, alice, "Cookie: "+name+"="+token).is(200)
	equal(t, "the backend's cookies", c.backend.last(t, "/jobs").Header.Get("Cookie"), "")
	contains(t, c.ok("", "sessions", "revoke", "--user", "alice"), "(console)")
	v.isOut()
}

func TestAFullRedisStillWithdrawsALink(t *testing.T) {
	t.Parallel()
	redis := testenv.Redis(t)
	c := startConsole(t, setup{store: onRedis(redis.URL())})
	c.signIn(alice)
	alices, bobs := c.link("alice"), c.link("bob")
	redis.Do("CONFIG", "SET", "maxmemory", "1")
	c.ok("", "sessions", "revoke", "--user", "alice")
	redis.Do("CONFIG", "SET", "maxmemory", "0")
	c.newVisitor().post("/sign-in/link", url.Values{"link": {alices}}).has("withdrawn")
	c.newVisitor().post("/sign-in/link", url.Values{"link": {bobs}}).is(303)
}
