package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/dialect/moneyworks/moneyworkstest"
	"example.com/postern/internal/testenv/identity"
)

const (
	accountPath = "/postern/account"
	asForm      = "Content-Type: application/x-www-form-urlencoded"
	asBrowser   = "Sec-Fetch-Dest: document"
	signedIn    = "Signed in as"
)

// loginForm is the account page's. More of its fields may follow, such as "code=123456".
func loginForm(user, password string, more ...string) string {
	form := url.Values{"action": {"sign-in"}, "user": {user}, "password": {password}, "installation": {"demo"}}
	for _, field := range more {
		name, value, _ := strings.Cut(field, "=")
		form.Set(name, value)
	}
	return form.Encode()
}

func (g *gateway) submit(form string, headers ...string) reply {
	return g.post(accountPath, form, append(headers, asForm)...)
}

// cookie returns the header that sends back the cookie which a reply has set.
func (r reply) cookie() string {
	r.t.Helper()
	cookie, err := http.ParseSetCookie(r.header.Get("Set-Cookie"))
	must(r.t, err)
	return "Cookie: " + cookie.Name + "=" + cookie.Value
}

// field returns the value of the page's first field with this name.
func (r reply) field(name string) string {
	r.t.Helper()
	match := regexp.MustCompile(`name="` + name + `" value="([^"]*)"`).FindStringSubmatch(r.body)
	if match == nil {
		r.t.Fatalf("%s: no field %s in\n%s", r.request, name, r.body)
	}
	return match[1]
}

func (r reply) shownKey() authenticator {
	r.t.Helper()
	r.has(`class="secret">`)
	return authenticator{r.t, strings.ReplaceAll(regexp.MustCompile(`class="secret">([^<]*)`).FindStringSubmatch(r.body)[1], " ", "")}
}

func TestAccountPageHasTheSitesChecks(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		g := start(t, setup{store: store, site: "otp required {\nexcept_groups robots\n}\ngroup robots robot\nallow_users alice robot expired\nlockout {\naccount 3\n}"})
		refused := func(status int, reason, form string) reply {
			t.Helper()
			return g.submit(form).refused(status, reason).lacks("Set-Cookie", "Www-Authenticate", "-password&")
		}
		refused(403, "not_admitted", loginForm("bob", "bob-password")).lacks("secret")
		refused(403, "password_expired", loginForm("expired", "expired-password")).lacks("secret")
		refused(403, "wrong_credentials", loginForm("alice", "wrong")).lacks("secret")
		refused(403, "no_credentials", loginForm("alice", ""))
		refused(400, "malformed_credentials", loginForm("alice", "alice-password", "code=abc"))
		refused(404, "unknown_installation", loginForm("alice", "alice-password", "installation=demo/../test"))
		refused(404, "unknown_installation", loginForm("alice", "alice-password", "installation=nosuch"))
		refused(400, "malformed_body", loginForm("alice", strings.Repeat("x", 20_000)))

		offer := refused(403, "otp_enroll", loginForm("alice", "alice-password"))
		app, handle := offer.shownKey(), "handle="+offer.field("handle")
		code := "code=" + app.digits(0)
		refused(403, "wrong_credentials", loginForm("alice", "wrong", handle, code))
		cookie := g.submit(loginForm("alice", "alice-password", handle, code)).is(303).cookie()
		g.get(accountPath, cookie).is(200).has(signedIn)
		refused(403, "otp_required", loginForm("alice", "alice-password")).lacks("secret")
		refused(403, "otp_required", loginForm("alice", "alice-password", code)).has("has been used")

		g.ok("", "users", "reset-otp", "alice")
		g.get(accountPath, cookie).is(200).lacks(signedIn)

		cookie = g.submit(loginForm("robot", "robot-password")).is(303).cookie()
		page := g.get(accountPath, cookie).is(200).has("does not ask you for a one-time code")
		g.submit("action=enrol&token="+page.field("token"), cookie).refused(403, "unsupported_scheme").lacks("secret")
		g.ok("", "users", "disable", "robot")
		g.get(accountPath, cookie).is(200).lacks(signedIn)
		refused(403, "not_admitted", loginForm("robot", "robot-password"))

		for i := range 3 {
			refused(403, "wrong_credentials", loginForm("gateway", fmt.Sprint("guess-", i)))
		}
		refused(429, "locked_out", loginForm("gateway", "gateway-password")).has("Retry-After")
		g.get(v1+"/jobs", basic("gateway", "gateway-password")).refused(429, "locked_out")
		equal(t, "backend sessions left open", g.backend.maconomy.Sessions(), 0)
	})
}

func TestAccountPageKeepsToItself(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: "[scope jobs]\ndata.include = maconomy:jobs", site: account})
	token, bobs := g.signIn(alice), g.signIn(bob)
	inTest := g.get("/auth/test", alice, wantToken).is(200).token()
	login := g.submit(loginForm("alice", "alice-password")).is(303).has("Path=/postern/account; Max-Age=600; HttpOnly; Secure; SameSite=Strict")
	cookie := login.cookie()
	page := g.get(accountPath, cookie).is(200).has("no-store", "no-referrer", "frame-ancestors 'none'", "X-Frame-Options: DENY").lacks("unsafe-", "<script")
	equal(t, "sessions shown", strings.Count(page.body, `name="session"`), 1)

	_, value, _ := strings.Cut(cookie, "=")
	g.get(v1+"/jobs", cookie).refused(401, "no_credentials")
	g.get(v1+"/jobs", "Authorization: X-Reconnect "+value).refused(401, "session_ended")
	g.get(v1+"/jobs", "Authorization: X-Cookie Maconomy-x", "Cookie: Maconomy-x="+value).refused(401, "session_ended")
	g.get(accountPath, cookie, "Host: other.example").lacks(signedIn)
	for _, credentials := range []string{alice, token, "Cookie: __Secure-postern-account=" + strings.Fields(token)[2]} {
		g.get(accountPath, credentials).is(200).lacks(signedIn)
	}

	key := strings.Fields(g.ok("", "keys", "create", "reports", "--scope", "jobs", "--address", fmt.Sprint("127.0.0.1:", g.admin)))[0]
	g.get(v1+"/jobs", basic("reports", key)).is(200)
	g.get(accountPath, "Authorization: Bearer "+key).is(200).lacks(signedIn)
	for _, form := range []string{
		loginForm("reports", key), loginForm("key:reports", key), loginForm(key, "x"), loginForm("alice", "alice-password", "installation="+key),
	} {
		g.submit(form).has("Postern-Reason").lacks("Set-Cookie", key)
	}

	linkSecret := "signin_" + strings.Repeat("a", 43)
	g.submit(loginForm(linkSecret, "x")).refused(400, "malformed_credentials").lacks(linkSecret)
	g.submit(loginForm("alice", "https://console.example/sign-in/link#"+linkSecret)).refused(400, "malformed_credentials")

	for _, request := range g.backend.seen("/auth") {
		lacks(t, request.Header.Get("Authorization"), encode("reports:"+key), encode(key+":x"), encode(linkSecret+":x"))
	}

	endAll := "action=end-all&token=" + page.field("token")
	g.submit(endAll, cookie, "Sec-Fetch-Site: same-site").refused(403, "cross_site")
	g.submit(endAll, cookie, "Origin: https://other.example").refused(403, "cross_site")
	g.submit(endAll, cookie, "Sec-Fetch-Site: same-origin", "Sec-Fetch-Dest: empty").refused(403, "cross_site")
	g.submit("action=end-all", cookie).refused(403, "cross_site")
	g.submit(endAll).refused(403, "session_ended")
	g.submit(loginForm("alice", "alice-password"), "Sec-Fetch-Site: cross-site").refused(403, "cross_site")
	g.get(accountPath+"?"+endAll, cookie).is(200)
	bobsID := g.get(accountPath, g.submit(loginForm("bob", "bob-password")).cookie()).field("session")
	g.submit("action=end&session="+bobsID+"&token="+page.field("token"), cookie).is(303).has("done=ended-none")
	g.get(accountPath+"?done=ended-none", cookie).has("Nothing was ended").lacks("has ended")
	g.get(v1+"/jobs", token).is(200)

	g.submit(endAll, cookie, "Sec-Fetch-Site: same-origin", asBrowser).is(303)
	g.get(v1+"/jobs", token).refused(401, "session_ended")
	g.get(v1+"/jobs", bobs).is(200)
	g.get("/containers/v1/test/jobs", inTest).is(200)
	g.awaitLog(`"event":"revoke","verdict":"allowed","user":"alice","by":"alice"`)

	g.submit("action=sign-out&token="+page.field("token"), cookie).is(303)
	g.get(accountPath, cookie).lacks(signedIn)
	lacks(t, g.logs(), value, key, linkSecret, "alice-password")
}

func TestOnlyABrowserIsLedToTheAccountPage(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: "otp required"})
	link := g.get("/containers/v1/test/jobs", alice).enrolmentLink()
	for _, headers := range [][]string{
		{}, {"Accept: */*"}, {"Accept: text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2"}, {"Sec-Fetch-Dest: image"}, {"Sec-Fetch-Dest: iframe", "Accept: text/html"},
	} {
		g.get(link, headers...).is(200).has("Content-Type: image/png")
	}
	g.get(link, "Accept: text/html, application/json").is(200).has("totp-key-uri")
	for _, header := range []string{asBrowser, "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/webp,*/*;q=0.8"} {
		page := g.get(g.get(link, header).is(303).header.Get("Location")).is(200).has("<option selected>test</option>")
		equal(t, "the key on the page", page.shownKey().key, g.scan(link).key)
	}
}

func TestAccountPageMailsAnInvitation(t *testing.T) {
	t.Parallel()
	mail := identity.SMTP(t)
	g := start(t, setup{site: fmt.Sprintf("users local\notp optional {\nenrol invited\nsmtp %q\nfrom postern@example.com\nmail_domain example.com\n}", mail.URL())})
	g.ok("carol-password", "users", "add", "carol")
	g.get(accountPath).is(200).lacks("installation")
	host := fmt.Sprint("Host: localhost:", g.port)
	cookie := g.submit(loginForm("carol", "carol-password", "installation="), host).is(303).cookie()
	enrol := "action=enrol&token=" + g.get(accountPath, cookie, host).field("token")
	g.submit(enrol, cookie, host).has("An invitation has been sent").lacks("secret", "handle")
	link := regexp.MustCompile(`https://\S+`).FindString(strings.NewReplacer("=\r\n", "", "=3D", "=").Replace(mail.Messages()[0].Raw))
	page := g.get(g.get(link, asBrowser).is(303).header.Get("Location")).is(200)
	g.submit(loginForm("carol", "carol-password", "code="+page.shownKey().digits(0))).is(303)
	g.get(v1+"/jobs", basic("carol", "carol-password")).refused(401, "otp_required")
	g.awaitLog(`"event":"invite"`)
}

func TestAccountPageWithSingleSignOn(t *testing.T) {
	t.Parallel()
	const here, wantCookie = "https://app.example/", "Maconomy-Authentication: X-Cookie"
	provider, kdc := identity.Provider(t), identity.KDC(t)
	g := start(t, setup{
		rules: "[scope jobs]\ndata.include = maconomy:jobs",
		site:  oidcBlock(provider, here) + "kerberos " + kdc.Keytab + "\naccount_domains " + kdc.Realm + account,
	})
	signOn := func(user string) string { return grant(here, provider.Code(t, user, nil, here)) }
	cookieOf := func(credentials string) string { return g.get("/auth/demo", credentials, wantCookie).is(200).cookie() }
	token, others := g.signIn(signOn("carol")), g.signIn(signOn("alice@other.example"))

	key := strings.Fields(g.ok("", "keys", "create", "reports", "--scope", "jobs", "--address", fmt.Sprint("127.0.0.1:", g.admin)))[0]
	g.get(accountPath, cookieOf("Authorization: Bearer "+key)).is(200).lacks(signedIn)
	g.get(accountPath, cookieOf(bob)).is(200).lacks(signedIn)
	// The sample backend ignores a domain, so this is alice's password, and not that of the provider's user.
	g.get(accountPath, g.submit(loginForm("alice@other.example", "alice-password")).is(303).cookie()).has("No sessions")

	g.site += "passwords off"
	g.reload()
	g.get(accountPath).is(200).has("Single sign-on").lacks(`type="password"`)
	g.submit(loginForm("alice", "alice-password")).refused(403, "unsupported_scheme")

	cookie := cookieOf(signOn("carol"))
	page := g.get(accountPath, cookie).is(200).has(signedIn, "This browser", "Not needed").lacks("Sign out")
	equal(t, "carol's sessions", strings.Count(page.body, `name="session"`), 2)
	g.submit("action=enrol&token="+page.field("token"), cookie).refused(403, "unsupported_scheme")

	g.submit("action=kerberos").refused(401, "no_credentials").has("Www-Authenticate: Negotiate", "sent no Kerberos ticket")
	ticket := "Authorization: Negotiate " + kdc.Token(t, "carol")
	visit := g.submit("action=kerberos", ticket).is(303).cookie()
	g.submit("action=kerberos", ticket).refused(403, "wrong_credentials").lacks("Www-Authenticate")
	g.submit("action=end-all&token="+g.get(accountPath, visit).field("token"), visit).is(303)
	g.get(v1+"/jobs", token).refused(401, "session_ended")
	g.get(accountPath, cookie).lacks(signedIn)
	g.get(v1+"/jobs", others).is(200)
}

func TestAccountPageAtOtherSites(t *testing.T) {
	t.Parallel()
	t.Run("passthrough", func(t *testing.T) {
		g := start(t, setup{site: "users passthrough"})
		g.get(accountPath).is(200).has("kept by the server").lacks("<form")
		g.submit(loginForm("alice", "alice-password")).lacks("Set-Cookie")
		equal(t, "logins at the backend", g.backend.maconomy.Logins(), 0)
	})
	t.Run("the backend's own second factor", func(t *testing.T) {
		g := start(t, setup{})
		g.get(accountPath).lacks(`name="code"`)
		g.submit(loginForm("twofactor", "twofactor-password")).refused(403, "otp_required").has(`name="code"`).lacks("DEMODEMO")
		g.submit(loginForm("twofactor", "twofactor-password", "code=123456")).is(303)
	})
	t.Run("MoneyWorks", func(t *testing.T) {
		g := start(t, setup{site: "dialect moneyworks"})
		g.backend.override("", new(moneyworkstest.Server).ServeHTTP)
		g.get(accountPath).has("Document")
		document := "installation=Sales/North West/Acme.moneyworks"
		g.submit(loginForm("alice", "wrong", document)).refused(403, "wrong_credentials")
		g.submit(loginForm("alice", "alice-password", document)).is(303)
	})
	t.Run("Restful Objects", func(t *testing.T) {
		g := startRestfulObjects(t, "/restful", "")
		g.submit(loginForm("alice", "wrong")).refused(403, "wrong_credentials").lacks("installation")
		g.submit(loginForm("alice", "alice-password")).is(303)
	})
	t.Run("LedgerSMB", func(t *testing.T) {
		g, _ := startLedger(t, "company acme")
		g.submit(loginForm("alice", "wrong")).refused(403, "wrong_credentials").lacks("installation")
		g.submit(loginForm("alice", "alice-password")).is(303)
	})
}

func TestAccountPageAmongOtherDirectives(t *testing.T) {
	t.Parallel()
	const withCodes = "postern {\notp required\n}\n" + toBackend
	form := loginForm("alice", "alice-password")
	t.Run("under a prefix", func(t *testing.T) {
		g, _ := startLayout(t, layout{routes: "handle_path /erp/* {\n" + withCodes + "\n}"}, true)
		location := g.get(g.get("/erp"+v1+"/jobs", alice).enrolmentLink(), asBrowser).is(303).header.Get("Location")
		contains(t, location, "/erp/postern/account?")
		code := "code=" + g.get(location).is(200).shownKey().digits(0)
		g.post("/erp"+accountPath, loginForm("alice", "alice-password", code), asForm).is(303).has("Path=/erp/postern/account;")
	})
	t.Run("not routed", func(t *testing.T) {
		g, _ := startLayout(t, layout{routes: "handle /maconomy-api/* {\n" + withCodes + "\n}"}, true)
		g.get(g.get(v2+"/jobs", alice).enrolmentLink(), asBrowser).is(200).has("Content-Type: image/png")
	})
	t.Run("turned off", func(t *testing.T) {
		g, _ := startLayout(t, layout{routes: "handle /postern/account* {\nrespond 404\n}\nhandle {\n" + withCodes + "\n}"}, true)
		g.get(accountPath).is(404)
		g.get(g.get(v2+"/jobs", alice).enrolmentLink(), asBrowser).is(200).has("Content-Type: image/png")
	})
	t.Run("in a handle block", func(t *testing.T) {
		g, _ := startLayout(t, layout{routes: "@api path /containers/* /postern/*\nhandle @api {\n" + guarded + "\n}\nhandle {\nrespond 404\n}"}, true)
		g.submit(form).is(303)
	})
	t.Run("forward_auth after postern", func(t *testing.T) {
		g, _ := startLayout(t, layout{routes: "GUARD\nhandle {\nforward_auth AUTH {\nuri /check\n}\n" + toBackend + "\n}"}, true)
		g.submit(form).is(403).has("no pass")
		equal(t, "logins without a pass", g.backend.maconomy.Logins(), 0)
		g.submit(form, "Cookie: pass=1").is(303)
	})
	for name, routes := range map[string]string{
		"forward_auth that leaves the page out": "@checked not path /postern/*\nforward_auth @checked AUTH {\nuri /check\n}\n" + guarded,
		"a condition that leaves the page out":  "@in expression path('/postern/*') || remote_ip('192.0.2.0/24')\nhandle @in {\n" + guarded + "\n}",
		"a refusal that leaves the page out":    "@outside {\nnot path /postern/*\nnot remote_ip 192.0.2.0/24\n}\nhandle @outside {\nrespond 403\n}\nhandle {\n" + guarded + "\n}",
	} {
		t.Run(name, func(t *testing.T) {
			g, _ := startLayout(t, layout{routes: routes}, true)
			g.submit(form).refused(403, "not_admitted")
			equal(t, "logins", g.backend.maconomy.Logins(), 0)
		})
	}
	t.Run("forward_auth that leaves only the probes out", func(t *testing.T) {
		g, _ := startLayout(t, layout{routes: "@checked not path /postern/ready /postern/live\nforward_auth @checked AUTH {\nuri /check\n}\n" + guarded}, true)
		g.submit(form).is(403).has("no pass")
		g.submit(form, "Cookie: pass=1").is(303)
	})
}
