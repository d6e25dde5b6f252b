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
