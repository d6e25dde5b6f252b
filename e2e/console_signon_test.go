package e2e

import (
	"fmt"
	"maps"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/browser"
	"example.com/postern/internal/testenv/identity"
)

// goToProvider begins a sign-in, and returns the query that the provider is sent.
func (v *visitor) goToProvider(provider int) url.Values {
	v.site.t.Helper()
	location, err := url.Parse(v.get(fmt.Sprintf("/sign-in/openid?provider=%d&to=/rules", provider)).is(303).header.Get("Location"))
	must(v.site.t, err)
	return location.Query()
}

// callbackFor returns the path to which a provider sends a browser back.
func (v *visitor) callbackFor(p *identity.OpenIDProvider, asked url.Values, claims identity.Claims) string {
	all := identity.Claims{"nonce": asked.Get("nonce")}
	maps.Copy(all, claims)
	back := url.Values{"code": {p.CodeWith(v.site.t, all, asked.Get("redirect_uri"))}, "state": {asked.Get("state")}}
	return strings.TrimPrefix(asked.Get("redirect_uri"), v.site.consoleURL("")) + "?" + back.Encode()
}

func TestSigningInToTheConsoleAtAProvider(t *testing.T) {
	t.Parallel()
	const fromProvider = "Sec-Fetch-Site: cross-site"
	own, partner := identity.Provider(t), identity.Provider(t)
	c := startConsoleWith(t, setup{
		rules: usualRules,
		site:  oidcBlock(own, "https://a.example/") + oidcBlock(partner, "https://b.example/") + "passwords off\ngroup audit " + partner.Issuer + "|erin\ngroup admins ida",
	}, "admins admins\nauditors audit")
	c.newVisitor().get("/sign-in").is(200).has("provider=0", "provider=1").lacks(`name="password"`)
	signIn := func(provider int, user string, groups ...string) (*visitor, reply) {
		v := c.newVisitor()
		claims := identity.Claims{"preferred_username": user, "groups": append([]string{}, groups...)}
		return v, v.get(v.callbackFor([]*identity.OpenIDProvider{own, partner}[provider], v.goToProvider(provider), claims), fromProvider)
	}
	carol, back := signIn(0, "carol", "Admins")
	back.is(303).has("Location: /rules")
	carol.isIn("carol", true)
	carol.get("/second-factor").is(403)
	c.visitAs("dave", "--group", "admins").isIn("dave", true)

	// A partner's provider cannot make an administrator, by a group or by a name. Nor can a lookalike.
	erin, _ := signIn(1, "erin", "admins")
	erin.isIn(partner.Issuer+"|erin", false)
	for _, attempt := range []struct {
		provider    int
		user, group string
	}{{0, "dave", "sales"}, {1, "dave", "admins"}, {1, "ida", "sales"}, {0, "dave", "adminſ"}, {0, "ｉｄａ", "sales"}, {0, "ida@elsewhere.example", "sales"}} {
		v, back := signIn(attempt.provider, attempt.user, attempt.group)
		back.refused(403, "not_admitted")
		v.isOut()
	}

	v, ida := c.newVisitor(), identity.Claims{"preferred_username": "ida"}
	v.get("/sign-in/openid?provider=0", fromProvider).is(403)
	v.get("/sign-in/openid?provider=2").is(401)
	asked := v.goToProvider(0)
	equal(t, "PKCE's method", asked.Get("code_challenge_method"), "S256")
	callback, redeemed := v.callbackFor(own, asked, ida), own.Hits(identity.TokenPath)
	other := c.newVisitor()
	other.get(callback, fromProvider).is(400).has("not begun in this browser")
	other.goToProvider(0)
	other.get(callback, fromProvider).is(400)
	v.get(strings.Replace(callback, "callback", "callback/2", 1), fromProvider).is(400)
	equal(t, "codes that were redeemed", own.Hits(identity.TokenPath), redeemed)
	v.get(callback, fromProvider).is(303)
	v.get(callback, fromProvider).is(400)

	for _, nonce := range []any{"another", nil} {
		other.get(other.callbackFor(own, other.goToProvider(0), identity.Claims{"preferred_username": "ida", "nonce": nonce})).is(401).has("nonce")
	}
	other.get("/sign-in/openid/callback?error=access_denied&state=" + other.goToProvider(0).Get("state")).is(401).has("did not sign you in")
	other.isOut()
	c.awaitEvent("sign_in", `"verdict":"allowed"`, `"user":"carol"`, `"scheme":"x-oidc-code"`)
	lacks(t, c.logs(), asked.Get("state"), callback[strings.Index(callback, "code="):strings.Index(callback, "&")])

	c.site = strings.ReplaceAll(c.site, "groups_claim groups", "")
	c.reload()
	carol.isOut()
}

func TestTheConsoleWithOIDCProviderInABrowser(t *testing.T) {
	t.Parallel()
	c := startConsoleWith(t, setup{rules: usualRules}, "admins hr")
	p := identity.StartNodeProviderFor(t, c.consoleURL("/sign-in/openid/callback"))
	c.site = fmt.Sprintf("oidc %s {\nclient_id postern\nclient_secret %s\nscopes openid profile groups\ngroups_claim groups\n}", p.Issuer, p.ClientSecret)
	c.reload()

	b := browser.Start(t)
	b.Open(c.consoleURL(noPage + "?line=3"))
	b.CheckLooks("sign-in-provider")
	b.Follow("a.button")
	b.Fill("[name=login]", "id-of-carol")
	b.Fill("[name=password]", "any")
	b.Follow("button[type=submit]")
	b.Follow(browser.Labelled("Continue"))
	equal(t, "the viewer", b.Text(".viewer"), "carol")
	equal(t, "the address", b.URL(), c.consoleURL(noPage+"?line=3"))

	// The provider remembers her, and sends her straight back.
	b.Follow(browser.Labelled("Sign out"))
	b.Follow("a.button")
	equal(t, "the viewer", b.Text(".viewer"), "carol")
}

func TestSigningInToTheConsoleWithKerberos(t *testing.T) {
	t.Parallel()
	kdc := identity.KDC(t)
	c := startConsole(t, setup{rules: usualRules, site: "kerberos " + kdc.Keytab + "\naccount_domains " + kdc.Realm})
	const path = "/sign-in/kerberos"
	negotiate := func(user, host string) string { return "Authorization: Negotiate " + kdc.TokenFor(t, user, host) }

	curl := exec.Command(testenv.Need(t, "curl", "curl"), "--disable", "--silent", "--noproxy", "*", "--cacert", c.cert.CAFile, "--max-time", "30",
		"--negotiate", "--user", ":", "--location", "--cookie-jar", c.path("cookies"), c.consoleURL(path+"?to="+noPage))
	curl.Env = kdc.Login(t, "alice")
	page, _ := run(t, curl, "")
	contains(t, page, ">alice</bdi>")

	v := c.newVisitor()
	v.get("/sign-in").is(200).has(path).lacks("Negotiate")
	v.get(path, negotiate("carol", "localhost")).refused(403, "not_admitted")
	v.get(path, "Authorization: Negotiate "+encode("NTLMSSP\x00\x01\x00\x00\x00")).is(401).has("NTLM", `name="password"`).lacks("Authenticate: Negotiate")
	ticket := negotiate("bob", "localhost")
	v.get(path, ticket, fromOtherPort).is(403)
	v.isOut()
	v.get(path, ticket).is(303).has("Authenticate: Negotiate ")
	v.isIn("bob", false)
	c.newVisitor().get(path, ticket).is(401).has("replay")

	// A console with a host name of its own needs that name's key.
	const host = "console.example.test"
	kdc.Admin(t, "add_principal", "-randkey", "HTTP/"+host)
	kdc.Admin(t, "ktadd", "-k", filepath.Join(t.TempDir(), "other.keytab"), "HTTP/"+host)
	v.get(path, negotiate("alice", host)).is(401).has("HTTP/" + host)
	kdc.Admin(t, "ktadd", "-norandkey", "-k", kdc.Keytab, "HTTP/"+host)
	c.Await("the keytab to be read", func() bool { return v.get(path, negotiate("alice", host)).status == 303 })

	b := c.browseAsAdmin()
	b.Follow(browser.Labelled("Sign out"))
	equal(t, "the status without a ticket", b.Follow(browser.Labelled("Sign in with Windows (Kerberos)")), 401)
	b.WaitForText("sent no Kerberos ticket")
	equal(t, "password fields", b.Count("[name=password]"), 1)
	b.CheckLooks("sign-in-no-ticket")
}

func TestRelayedSignOnDoesNotOpenTheConsole(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: usualRules, site: "relay negotiate bearer x-oidc-code"})
	v := c.newVisitor()
	v.get("/sign-in").is(200).lacks("Sign in with")
	v.get("/sign-in/kerberos", "Authorization: Negotiate "+encode("a ticket")).refused(401, "unsupported_scheme")
	v.get("/sign-in/openid?provider=0").refused(401, "unsupported_scheme")
	v.get(noPage, fromScript, bearerHeader("a-token")).is(401)
	equal(t, "requests to the backend", len(c.backend.seen("/auth")), 0)
}
