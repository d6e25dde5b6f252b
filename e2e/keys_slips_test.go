package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestAKeysMistypedGroup(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: keyRules + "[group outside]\nwrite.exclude = *", site: asRobot + "allow_groups staff\nlimit slow {\nrate 9/1h\n}"})
	_, log, _ := g.keys("", "create", "right", "--scope", "jobs", "--group", "Outside", "--group", "staff", "--group", "slow")
	lacks(t, log, "warning")
	_, log, _ = g.keys("", "create", "wrong", "--scope", "jobs", "--group", "outsid", "--group", "staff")
	contains(t, log, "no [group outsid]", `did you mean "outside"?`)
}

func TestAKeyOnAPathWithoutAShortname(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: keyRules + "service.include = environment", site: asRobot})
	key := bearerHeader(g.createKey("reports"))
	g.get("/environment", key).refused(401, "no_credentials").has("names no installation")
	g.get("/environment/demo", key).is(200)
}

func TestAPercentEncodedKeyGoesNowhere(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: keyRules, site: asRobot + "public_paths /open/**", proxy: "log\nreverse_proxy BACKEND"})
	var encoded string
	for _, c := range []byte(g.createKey("reports")) {
		encoded += fmt.Sprintf("%%%02x", c)
	}
	for _, path := range []string{jobs + "?a=", "/open/page?stray=100%&a=", "/open/"} {
		g.get(path+encoded, alice).refused(400, "malformed_credentials")
	}
	g.post("/open/login", "password="+encoded).refused(400, "malformed_credentials")
	g.get(jobs, alice, "Referer: https://app.example/?a="+encoded).is(200)
	g.get(jobs+"?limit=%37", alice).is(200)
	g.awaitLog("limit=%37")
	g.leaks(encoded)
}

func TestAnOpenReplyEndsWithItsKey(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: keyRules + "service.include = members", site: asRobot + "allow_paths /members/**"})
	g.backend.override("/events", events(nil))
	g.backend.override("/export", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/csv")
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	revoked, rotated := bearerHeader(g.createKey("revoked")), bearerHeader(g.createKey("rotated"))
	for _, credentials := range []string{revoked, g.signIn(revoked), rotated, g.signIn(rotated)} {
		for _, path := range []string{"/members/demo/events", "/members/demo/export"} {
			g.open(path, credentials)
		}
	}
	equal(t, "the replies that are open", len(g.backend.seen("/members/")), 8)
	ended := func() int { return strings.Count(read(t, g.path("audit.log")), `"reason":"session_ended"`) }
	g.keysOK("", "revoke", "revoked")
	g.Await("the revoked key's replies have ended", func() bool { return ended() >= 4 })
	equal(t, "the replies that have ended", ended(), 4)
	g.keysOK("", "rotate", "rotated", "--grace", "1s")
	g.Await("the former secret's replies have ended", func() bool { return ended() == 8 })
}

func TestAKeyNamedAsAUser(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: keyRules, site: asRobot + "group brake qlik\ngroup both qlik key:qlik\ngroup staff alice\n"})
	g.signIn(alice)
	g.createKey("alice")
	_, log, _ := g.keys("", "create", "qlik", "--scope", "jobs")
	contains(t, log, "for the key, write key:qlik")
	g.reload()
	g.awaitLog("the group brake has the member qlik, which names a user and not the key; for the key, write key:qlik")
	lacks(t, g.logs(), "the group both has", "the group staff has")

	contains(t, g.ok("", "users", "disable", "qlik"), "`postern users disable key:qlik`")
	equal(t, "disabling the key", g.ok("", "users", "disable", "key:qlik"), "Disabled key:qlik.\n")
	contains(t, g.ok("", "users", "disable", "key:qlikk"), "check the spelling")
}

func TestAKeyThatLacksItsUsersGroup(t *testing.T) {
	t.Parallel()
	g := start(t, setup{
		rules: keyRules + "[group outside]\nwrite.exclude = *",
		site:  "group outside alice\ngroup slow alice key:same\ngroup idle alice\nlimit slow {\nrate 9/1h\n}",
	})
	_, log, _ := g.keys("alice-password\n", "create", "bare", "--scope", "jobs", "--backend-user", "ALICE", "--from", "10.0.0.5/24")
	contains(t, log, "create it with --group outside", "create it with --group slow", "10.0.0.5/24 stands for the whole network 10.0.0.0/24")
	lacks(t, log, "idle")
	_, log, _ = g.keys("alice-password\n", "create", "same", "--scope", "jobs", "--backend-user", "alice", "--group", "Outside", "--from", "10.0.0.0/24")
	lacks(t, log, "warning")
	g.awaitLog(`"user":"key:same"`)
	contains(t, g.ok("", "audit", "--log", "audit.log", "--event", "key_create"), `the scope "jobs" and the groups ["Outside"]. It expires at `, " UTC.")
}

func TestASuggestedScopeLetsAKeyPrint(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules, site: asRobot})
	const job = v1 + "/jobs/data;jobnumber=1002"
	linkOfPrint := func(credentials string) string {
		tag := g.get(job, credentials).is(200).tag("card")
		return g.post(job+"/card/0/print", "", credentials, tag).is(200).header.Get("Link")
	}
	contains(t, linkOfPrint(alice), "/filedrop/")
	g.awaitLog(`"method":"POST"`)
	_, code := run(t, shell(g.dir, binary+" rules suggest --log audit.log --user alice --scope prints >> webaccess.ini"), "")
	equal(t, "the exit code of rules suggest", code, 0)
	g.awaitLog("new rules are in force")
	contains(t, linkOfPrint(bearerHeader(g.keysOK("", "create", "printer", "--scope", "prints"))), "/filedrop/")
}

func TestAnImportSaysThatItsFileHasRevokedAKey(t *testing.T) {
	t.Parallel()
	s := setup{rules: keyRules, site: asRobot, store: "secret " + secret}
	from, to := start(t, s), start(t, s)
	key := bearerHeader(from.createKey("gone"))
	from.ok("", "store", "export", "--output", to.path("older.bak"))
	from.keysOK("", "revoke", "gone")
	from.ok("", "store", "export", "--output", to.path("newer.bak"))
	to.ok("", "store", "import", "older.bak")
	contains(t, to.ok("", "store", "import", "newer.bak"), "left key gone, which the file has as revoked or rotated", "left 1")
	to.get(jobs, key).is(200)
	to.ok("", "store", "import", "newer.bak", "--replace")
	to.get(jobs, key).refused(401, "wrong_credentials")
}
