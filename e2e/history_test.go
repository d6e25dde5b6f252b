package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
)

func versionOf(text string) string { return fmt.Sprintf("%.6x", sha256.Sum256([]byte(text))) }

func (g *gateway) adminAddress() string { return fmt.Sprintf("127.0.0.1:%d", g.admin) }

// history returns the versions, the newest first, with a star on those in force.
func (g *gateway) history() string {
	g.t.Helper()
	var entries []struct {
		Version string
		InForce bool `json:"in_force"`
	}
	must(g.t, json.Unmarshal([]byte(g.ok("", "rules", "history", "--json", "--address", g.adminAddress())), &entries))
	var versions []string
	for _, entry := range entries {
		if entry.InForce {
			entry.Version += "*"
		}
		versions = append(versions, entry.Version)
	}
	return strings.Join(versions, " ")
}

// save returns when the text is in force.
func (g *gateway) save(name, text string) {
	g.t.Helper()
	saves := func() int { return strings.Count(g.Output(), "new rules are in force") }
	before := saves()
	write(g.t, g.path(name), text)
	g.Await("the saved rules are in force", func() bool { return saves() > before })
}

func (g *gateway) ruleEvents() int { return strings.Count(g.logs(), `"event":"rules_change"`) }

func TestHistoryAndRollingBack(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		first, second := notepadUTF16("# Søren's\nfilter.exclude = maconomy:payroll\n"), "filter.exclude = maconomy:jobs"
		a, b := versionOf(first), versionOf(second)
		g := prepare(t, setup{store: store, rules: first})
		g.ok("", "validate")
		_, err := os.Stat(g.path("data/caddy/postern"))
		equal(t, "validate has made no store", os.IsNotExist(err), true)
		g.launch()
		equal(t, "at the start", g.history(), a+"*")

		g.save("webaccess.ini", second)
		g.get(v1+"/jobs/filter", alice, "Maconomy-RequestId: closed").is(403)
		g.awaitLog(`"request_id":"closed"`)
		contains(t, g.ok("", "audit", "--log", "audit.log", "--request-id", "closed"), "alice signed in", "container_closed", "webaccess.ini:1 decided", "version "+b)
		write(t, g.path("webaccess.ini"), "filter.exlude = broken")
		g.awaitLog("the last good rules stay in force")
		shown := g.ok("", "rules", "show", a[:6], "--address", g.adminAddress())
		equal(t, "the first version's bytes", shown, first)
		g.save("webaccess.ini", shown)
		g.get(v1+"/jobs/filter", alice).is(200)
		g.reload()
		g.crash()
		equal(t, "after a rollback, a reload and a restart", g.history(), a+"* "+b+" "+a)
		equal(t, "events", g.ruleEvents(), 3)
		_, code := g.cli("", "rules", "show", "ffffffffffff", "--address", g.adminAddress())
		equal(t, "the exit code for an unknown version", code, 1)

		contains(t, g.ok("", "store", "export", "--output", "backup"), "no records", "3 versions of the rules")
		moved := start(t, setup{store: "secret " + g.storeSecret(), rules: first})
		equal(t, "in a new store", moved.history(), a+"*")
		contains(t, moved.ok("", "store", "import", g.path("backup")), "Added 0", "gained 3 versions")
		equal(t, "after an import", moved.history(), a+"* "+b+" "+a)
		equal(t, "an imported version", moved.ok("", "rules", "show", b, "--address", moved.adminAddress()), second)
	})
}

func (g *gateway) storeSecret() string {
	if g.store != "" {
		return secret
	}
	return strings.TrimSpace(read(g.t, g.path("data/caddy/postern/secret")))
}

func TestHistoryOfTwoNodesAndAStoreThatIsAway(t *testing.T) {
	t.Parallel()
	redis := testenv.Redis(t)
	s := setup{store: onRedis(redis.URL()), rules: "# 1", backend: newBackend(t)}
	a, b := start(t, s), start(t, s)
	a.save("webaccess.ini", "# 2")
	b.save("webaccess.ini", "# 2")
	for _, node := range []*gateway{a, b} {
		equal(t, "the history", node.history(), versionOf("# 2")+"* "+versionOf("# 1"))
	}
	equal(t, "events", a.ruleEvents()+b.ruleEvents(), 2)

	redis.Kill()
	for _, text := range []string{"# 3", "# 4"} {
		a.save("webaccess.ini", text)
		b.save("webaccess.ini", text)
	}
	a.awaitLog(`"rules_version":"` + versionOf("# 4"))
	a.reload()
	redis.Restart()
	testenv.Eventually(t, "the store has the versions", func() bool {
		return strings.Contains(redis.Do("EVAL", `return "entries: " .. #redis.call("KEYS", "postern:history_entry/*")`, "0"), "entries: 4")
	})
	want := fmt.Sprint(versionOf("# 4"), "* ", versionOf("# 3"), " ", versionOf("# 2"), " ", versionOf("# 1"))
	for _, node := range []*gateway{a, b} {
		testenv.Eventually(t, "the node reaches the store", func() bool {
			_, code := node.cli("", "rules", "history", "--address", node.adminAddress())
			return code == 0
		})
		equal(t, "the history", node.history(), want)
	}
}

func TestHistoryOfAFolderAtSitesThatPassLoginsThrough(t *testing.T) {
	t.Parallel()
	const site, own = "users passthrough\nrules custom", "custom/Custom.test/Definitions/webaccess.ini"
	g := prepare(t, setup{store: "store history.db", site: site, after: fmt.Sprintf("https://:%d {\nTLS\npostern {\n%s\n}\nreverse_proxy BACKEND\n}", testenv.FreePort(t), site)})
	write(t, g.path("custom/Custom/Definitions/webaccess.ini"), "# common")
	g.launch()
	g.save(own, "# own")
	equal(t, "the history", g.history(), versionOf("# own")+"* "+versionOf("# common")+"*")
	g.get("/containers/v1/demo/jobs", alice, "Maconomy-RequestId: demo").is(200)
	g.awaitLog(`"request_id":"demo","rules_version":"` + versionOf("# common"))
	g.awaitStatus("/containers/v1/test/jobs", alice, 200)
	equal(t, "events", g.ruleEvents(), 2)
}

func TestAnsweringAnAuditor(t *testing.T) {
	t.Parallel()
	const rules = "field.exclude = */*.basicsalary\nfield.mask = */*.bankaccount\n[group hr]\nfield.exclude =\nfield.mask ="
	g := start(t, setup{site: "group hr alice", rules: rules})
	employee := v1 + "/employees/data;employeenumber=101"
	g.get(employee, alice).is(200).has(`"basicsalary"`)
	g.get(employee, bob, "Maconomy-RequestId: bobs").is(200).lacks(`"basicsalary"`)
	g.ok("", "sessions", "revoke", "--user", "bob")
	g.ok("", "users", "disable", "alice")
	g.awaitLog(`"bobs"`)
	search := func(args ...string) string {
		return g.ok("", append([]string{"audit", "--log", "audit.log"}, args...)...)
	}

	salaries := search("--field", "basicsalary", "--since", "7d")
	contains(t, salaries, "alice", "delivered  maconomy:employees/card.basicsalary", "delivered in 1 request, masked in 0 and hidden in 1")
	lacks(t, salaries, "bob", "cannot tell whether")
	contains(t, search("--field", "bankaccount", "--user", "BOB"), "masked  maconomy:employees/card.bankaccount")
	contains(t, search("--request-id", "bobs"), "Hidden: basicsalary.", "Masked: bankaccount.", "webaccess.ini:1, webaccess.ini:2", "version "+versionOf(rules))
	equal(t, "revocations that name the admin", strings.Count(search("--event", "revoke"), "revoke by "), 2)

	g.site += "\nrules webaccess.ini report_only"
	g.reload()
	g.get(employee, bob).is(200).has(`"basicsalary"`)
	g.backend.answer("/employees/filter?odd", 200, "not JSON", asJSON)
	g.get(v1+"/employees/filter?odd", bob, "Maconomy-RequestId: odd").is(200)
	g.awaitLog(`"request_id":"odd"`)
	contains(t, search("--field", "basicsalary", "--user", "bob"), "delivered in 1 request", "cannot tell  the reply could not be inspected")
}

func TestARefusedSaveIsNotSaidToBeInForce(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	commands := [][]string{{"reload"}, {"reload", "--address", g.adminAddress()}, {"rules", "history", "--address", g.adminAddress()}}
	for _, args := range commands {
		lacks(t, g.ok("", args...), "not in force")
	}
	write(t, g.path("webaccess.ini"), "[expect]\ndata.deny = maconomy:jobs")
	for _, args := range commands {
		contains(t, g.ok("", args...), "the rules on disk are not in force", "webaccess.ini:2: the expectation")
	}
}
