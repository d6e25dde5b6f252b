package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/postern/internal/dialect/ledgersmb/ledgersmbtest"
	"example.com/postern/internal/dialect/moneyworks/moneyworkstest"
	"example.com/postern/internal/dialect/restfulobjects/restfulobjectstest"
	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/identity"
)

const (
	keyRules  = usualRules + "[scope jobs]\nfilter.include = maconomy:jobs\n"
	asRobot   = "backend_account robot robot-password\n"
	keyLength = 75
)

// keys runs a keys command, and keeps its two outputs apart.
func (g *gateway) keys(stdin string, args ...string) (stdout, stderr string, code int) {
	var out, log bytes.Buffer
	cmd := command(g.dir, append([]string{"keys", "--address", fmt.Sprintf("127.0.0.1:%d", g.admin)}, args...)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &out, &log
	_ = cmd.Run() // the exit code says it
	return out.String(), log.String(), cmd.ProcessState.ExitCode()
}

func (g *gateway) keysOK(stdin string, args ...string) string {
	g.t.Helper()
	out, log, code := g.keys(stdin, args...)
	if code != 0 {
		g.t.Fatalf("keys %q: exit %d\n%s", args, code, log)
	}
	return strings.TrimSuffix(out, "\n")
}

func (g *gateway) createKey(name string, flags ...string) string {
	g.t.Helper()
	if !slices.Contains(flags, "--scope") {
		flags = append(flags, "--scope", "jobs")
	}
	key := g.keysOK("alice-password\r\n", append([]string{"create", name}, flags...)...)
	if !regexp.MustCompile(`^pst_[a-z0-9]+$`).MatchString(key) || len(key) != keyLength {
		g.t.Fatalf("standard output holds more or less than a key: %q", key)
	}
	return key
}

// leaks fails if the end of a key is in the logs or in a request to the backend, as it is or in Base64.
func (g *gateway) leaks(key string) {
	g.t.Helper()
	var all strings.Builder
	all.WriteString(g.logs())
	for _, r := range g.backend.seen("") {
		fmt.Fprintln(&all, r.RequestURI, r.Host, r.Header)
	}
	end := key[len(key)-30:]
	lacks(g.t, all.String(), end, strings.ToUpper(end), encode(end[:24]), encode(end[1:25]), encode(end[2:26]))
}

func TestAnIntegrationMovesToAKey(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	g.get(jobs, alice).is(200)
	g.awaitLog(`"event":"decision"`)
	suggest := shell(g.dir, binary+" rules suggest --log audit.log --user alice --scope reports >> webaccess.ini")
	_, code := run(t, suggest, "")
	equal(t, "the exit code of rules suggest", code, 0)
	g.awaitLog("new rules are in force")
	out, log, _ := g.keys("alice-password\n", "create", "powerbi", "--scope", "reports", "--backend-user", "alice")
	lacks(t, log, "warning")
	key := strings.TrimSpace(out)

	for _, credentials := range []string{bearerHeader(key), basic("powerbi", key), basic("PowerBI", key), basic("key:powerbi", key)} {
		g.get(jobs, credentials).is(200).has(`"jobnumber"`).lacks("projectmanagernumber")
		g.get(v1+"/employees/filter", credentials).refused(403, "container_closed")
	}
	g.get(jobs, basic("alice", key)).refused(401, "wrong_credentials")
	equal(t, "the user at the backend", g.backend.last(t, "jobs/filter").Header.Get("X-Forwarded-User"), "key:powerbi")
	g.awaitLog(`"user":"key:powerbi","scope":"reports"`)
	contains(t, g.logs(), `"event":"key_create"`)
	listed := g.keysOK("", "list", "--json")
	contains(t, listed, `"last_used"`, `"last_address": "127.0.0.1"`)
	lacks(t, listed+g.logs(), key[4:20], "alice-password")
	g.leaks(key)

	_, log, code = g.keys("", "create", "other", "--scope", "reprots")
	equal(t, "the exit code with a scope that the rules lack", code, 0)
	contains(t, log, "no [scope reprots]", "the key has no backend user")
	for want, args := range map[string][]string{
		"1 exists":          {"create", "POWERBI", "--scope", "reports"},
		"1 no key":          {"revoke", "nobody"},
		"2 --from is empty": {"create", "x", "--scope", "reports", "--from", ""},
		"2 neither an IP":   {"create", "x", "--scope", "reports", "--from", "office"},
		"2 every key":       {"create", "x", "--scope", "reports", "--expires", "never"},
		"2 not its name":    {"revoke", key},
	} {
		out, log, code := g.keys("", args...)
		equal(t, want, fmt.Sprint(code, out), want[:1])
		contains(t, log, want[2:])
		lacks(t, log, key)
	}
}

func TestKeysEndOnEveryNode(t *testing.T) {
	t.Parallel()
	s := setup{rules: keyRules, site: asRobot + "otp required", store: onRedis(testenv.Redis(t).URL()), backend: newBackend(t)}
	a, b := start(t, s), start(t, s)
	old := a.createKey("reports")
	token := b.signIn(bearerHeader(old))
	login := b.get(jobs, basic("reports", old), "Maconomy-Authentication: X-Cookie").is(200)
	cookie, _, _ := strings.Cut(login.header.Get("Set-Cookie"), ";")
	a.get(jobs, "Authorization: X-Cookie "+login.header.Get("Maconomy-Cookie"), "Cookie: "+cookie).is(200)
	a.get(v1+"/employees/filter", token).refused(403, "container_closed")

	second := a.keysOK("", "rotate", "reports")
	b.get(jobs, bearerHeader(second)).is(200)
	b.get(jobs, bearerHeader(old)).is(200)
	b.get(jobs, token).is(200)
	key := a.keysOK("", "rotate", "reports", "--grace", "1s")
	lasting := b.signIn(bearerHeader(key))
	b.awaitStatus(jobs, token, 401)
	b.get(jobs, bearerHeader(old)).refused(401, "wrong_credentials").has(`error="invalid_token"`)
	b.get(jobs, bearerHeader(second)).refused(401, "wrong_credentials")
	b.get(jobs, lasting).is(200)
	equal(t, "the sessions that are listed", strings.Count(a.ok("", "sessions", "list"), "key:reports"), 1)

	b.get(jobs, bearerHeader(key)).is(200)
	a.keysOK("", "revoke", "reports")
	a.get(jobs, lasting).refused(401, "session_ended")
	b.awaitStatus(jobs, lasting, 401)
	b.awaitStatus(jobs, bearerHeader(key), 401)
	contains(t, a.logs(), `"event":"key_rotate"`, `"event":"key_revoke"`)

	brief := a.createKey("brief", "--expires", "1s")
	b.awaitStatus(jobs, bearerHeader(brief), 401)
	b.get(jobs, bearerHeader(brief)).has("has expired")
	a.leaks(key)
	b.leaks(brief)
}

func TestAKeyGoesNowhere(t *testing.T) {
	t.Parallel()
	issuer := start(t, setup{rules: keyRules, site: asRobot + "relay bearer negotiate x-oidc-code\npublic_paths /open/**", proxy: "log\nreverse_proxy BACKEND", global: "debug"})
	passthrough := start(t, setup{rules: keyRules, site: "users passthrough\npublic_paths /open/**", proxy: "log\nreverse_proxy BACKEND", global: "debug"})
	key := issuer.createKey("reports")
	for _, g := range []*gateway{issuer, passthrough} {
		for _, text := range []string{key, key[:len(key)-1], "pts" + key[3:], key[4:], strings.ToUpper(key), `"` + key + `"`} {
			for _, path := range []string{jobs, "/open/page", "/unknown"} {
				for _, header := range []string{
					bearerHeader(text), basic("reports", text), basic("alice", text), basic(text, ""), basic(text, text), "Authorization: " + text,
					"Authorization: Token " + text, "Authorization: Basic " + text, "Authorization: Negotiate " + text, "Authorization: X-Reconnect " + text,
					bearerHeader(encode("reports:" + text)), "Authorization: X-OIDC-Code " + encode("<https://example.com>:"+text),
					"Authorization: X-ChangePassword " + encode("alice:alice-password\n"+text),
				} {
					g.get(path, header)
				}
				for _, header := range []string{
					"X-Api-Key: " + text, "Cookie: key=" + text, "Maconomy-RequestId: " + text, "Proxy-" + basic("reports", text), "Maconomy-OTP: reset;token=" + text,
				} {
					g.get(path, header, alice)
				}
				g.get(path+"?api_key="+text, alice).refused(400, "malformed_credentials")
				g.get(path+"/"+text, alice).refused(400, "malformed_credentials")
			}
		}
		g.post("/open/login", `{"password":"`+key+`"}`, asJSON).refused(400, "malformed_credentials")
		g.get(jobs, alice, "X-Api-Key: "+key).is(200)
		g.get(jobs+"?limit=7", alice).is(200)
		g.awaitLog("limit=7")
		g.leaks(key)
	}
	passthrough.get(jobs, bearerHeader(key)).refused(401, "unsupported_scheme")
	issuer.get(jobs, basic("reports", key)).is(200) // all those wrong ones have locked nothing
}

func TestWhereAKeyIsAdmitted(t *testing.T) {
	t.Parallel()
	g := start(t, setup{
		rules:  keyRules + "[group hr]\nfield.exclude = none:none/none.none\n",
		site:   asRobot + "passwords off\nallow_users key:office key:listed\nallow_groups hr\ngroup hr key:member",
		global: "servers {\ntrusted_proxies static 127.0.0.1\n}",
	})
	const inside, outside = "X-Forwarded-For: 192.0.2.7", "X-Forwarded-For: 198.51.100.7"
	office := basic("office", g.createKey("office", "--from", "192.0.2.0/24"))
	token := g.signIn(office, inside)
	for _, credentials := range []string{office, token} {
		g.get(jobs, credentials, inside).is(200).lacks("projectmanagernumber")
		g.get(jobs, credentials, outside).refused(403, "not_admitted")
	}
	g.get(jobs, bearerHeader(g.createKey("grouped", "--group", "hr"))).is(200).has("projectmanagernumber")
	g.get(jobs, bearerHeader(g.createKey("member"))).is(200).has("projectmanagernumber")
	out, log, _ := g.keys("", "create", "unlisted", "--scope", "jobs")
	contains(t, log, "not_admitted")
	g.get(jobs, bearerHeader(strings.TrimSpace(out))).refused(403, "not_admitted")

	listed := bearerHeader(g.createKey("listed", "--site", fmt.Sprint("ERP.example.com:", g.port)))
	const host = "Host: erp.example.com"
	g.get(jobs, listed).refused(401, "wrong_credentials")
	g.ok("", "users", "disable", "listed")
	g.get(jobs, listed, host).is(200)
	g.ok("", "users", "disable", "key:listed")
	g.get(jobs, listed, host).refused(403, "not_admitted")
	g.ok("", "users", "enable", "key:listed")
	g.get(jobs, listed, host).is(200)
}

func TestAKeysStaleBackendPassword(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: keyRules, site: asRobot})
	stale, shared := bearerHeader(g.createKey("stale", "--backend-user", "bob")), bearerHeader(g.createKey("shared"))
	for range 5 {
		g.get(jobs, stale).refused(503, "backend_unavailable").has("Retry-After")
	}
	equal(t, "logins at the backend", len(g.backend.seen("")), 1)
	g.awaitLog("postern keys set")
	g.get(jobs, shared).is(200)
	g.keysOK("bob-password", "set", "stale", "--backend-user", "bob")
	g.get(jobs, stale).is(200)
}

func TestKeysLast(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		if store == "" {
			store = "secret " + secret
		}
		g := start(t, setup{rules: keyRules, store: store})
		kept, revoked := bearerHeader(g.createKey("kept", "--backend-user", "alice")), bearerHeader(g.createKey("revoked", "--backend-user", "alice"))
		g.get(jobs, kept).is(200)
		g.ok("", "store", "export", "--output", "export")
		g.keysOK("", "revoke", "revoked")
		for _, flags := range [][]string{nil, {"--replace"}} {
			contains(t, g.ok("", append([]string{"store", "import", "export"}, flags...)...), "left key revoked, which has been revoked or rotated", "unchanged 1")
			g.get(jobs, revoked).refused(401, "wrong_credentials")
		}

		fresh := start(t, setup{rules: keyRules, store: "secret " + secret})
		contains(t, fresh.ok("", "store", "import", g.path("export")), "added key kept", "works again")
		fresh.get(jobs, kept).is(200)
		fresh.awaitLog(`"event":"key_import"`)

		next := strings.Replace(store, secret, strings.Repeat("n", 32), 1)
		g.store = next + "\nprevious_secret " + secret
		g.reload()
		g.awaitLog("all records are sealed with the current secret")
		copied := prepare(t, setup{rules: keyRules, store: next})
		must(t, os.CopyFS(copied.path("data"), os.DirFS(g.path("data"))))
		copied.launch()
		copied.get(jobs, kept).is(200)
		copied.get(jobs, revoked).refused(401, "wrong_credentials")
	})
}

func TestKeysWithTheOtherBackends(t *testing.T) {
	t.Parallel()
	const scope = "[scope jobs]\nfilter.include = %[1]s\ndata.include = %[1]s\n"
	for dialect, c := range map[string]struct {
		site, container, open, closed string
		backend                       http.Handler
	}{
		"ledgersmb":      {"company acme", "ledgersmb:invoices", ledgerAPI + "/invoices/3", ledgerAPI + "/orders/7", ledgersmbtest.New()},
		"moneyworks":     {"", "moneyworks:product", "/REST/Acme.moneyworks/export?table=product&format=xml", "/REST/Acme.moneyworks/export?table=name&format=xml", &moneyworkstest.Server{}},
		"restfulobjects": {"", "*:hr.Employee", "/restful/objects/hr.Employee/1", "/restful/objects/hr.Department/1", restfulobjectstest.New("/restful")},
	} {
		t.Run(dialect, func(t *testing.T) {
			g := start(t, setup{site: "dialect " + dialect + "\n" + c.site, rules: fmt.Sprintf(scope, c.container), proxy: "log\nreverse_proxy BACKEND"})
			g.backend.override("", c.backend.ServeHTTP)
			key := g.createKey("reports", "--backend-user", "alice")
			token := g.get(c.open, bearerHeader(key), wantToken).is(200).token()
			for _, credentials := range []string{bearerHeader(key), basic("reports", key), token} {
				g.get(c.open, credentials).is(200)
				g.get(c.closed, credentials).refused(403, "container_closed")
			}
			if dialect == "moneyworks" {
				g.get(c.open, basic("reports", "Document:"+key)).is(200)
				g.get(strings.Replace(c.open, "Acme", "reports:"+key+"@Acme", 1)).is(200)
				g.get(c.open, basic("alice", "Document:alice-password"), basic("Sales", "Datacentre:"+key)).refused(401, "wrong_credentials")
			}
			g.keysOK("", "revoke", "reports")
			g.get(c.open, token).refused(401, "session_ended")
			g.leaks(key)
		})
	}
}

func TestKeysBesideAProvider(t *testing.T) {
	t.Parallel()
	provider := identity.Provider(t)
	g := start(t, setup{rules: keyRules, site: oidcBlock(provider, "https://app.example/") + asRobot})
	key := g.createKey("reports")
	g.get(jobs, bearerHeader(key)).is(200)
	for _, wrong := range []string{key[:len(key)-1], key[1:], "pst_short"} {
		g.get(jobs, bearerHeader(wrong)).refused(401, "wrong_credentials").has("The key is wrong")
	}
	equal(t, "requests to the provider", provider.Hits(identity.DiscoveryPath), 0)
	g.get(jobs, bearerOf(t, provider, "reports")).is(200)
	g.get(jobs, bearerOf(t, provider, "key:reports")).refused(401, "wrong_credentials").has("API keys")
}
