package e2e

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
)

const (
	localUsers = "users local\notp required" + account
	dataFolder = "data/caddy/postern"
	lossLogged = "the store has lost its accounts and enrolments"
)

var carol = basic("carol", "carol-password")

// addCarol gives carol an account and a second factor.
func (g *gateway) addCarol() (authenticator, string) {
	g.ok("carol-password\n", "users", "add", "carol")
	return g.enrol(carol)
}

func (g *gateway) awaitLoss(want int) {
	g.t.Helper()
	g.Await(fmt.Sprint("the loss metric is ", want), func() bool { return g.gauge("postern_store_records_lost") == want })
}

// fails runs a command that must exit with 1, and returns its output.
func (g *gateway) fails(args ...string) string {
	g.t.Helper()
	out, code := g.cli("", args...)
	equal(g.t, strings.Join(args, " ")+" exits with", code, 1)
	return out
}

func TestMovingToRedisAndBack(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: localUsers})
	app, _ := g.addCarol()
	used := app.code(30)
	g.get(v1+"/jobs", carol, used).is(200)
	contains(t, g.ok("", "store", "export", "--output", "move"), "1 account, 1 enrolment")
	info, err := os.Stat(g.path("move"))
	must(t, err)
	equal(t, "the export's mode", info.Mode().Perm(), 0o600)

	redis := onRedis(testenv.Redis(t).URL())
	g.store = redis
	g.reload()
	g.awaitLog(lossLogged)
	g.awaitLoss(1)
	contains(t, g.fails("store", "check", "move"), "is whole", "previous_secret")
	contains(t, g.fails("store", "import", "move"), "previous_secret", "Nothing was imported")

	g.store += "\nprevious_secret {file." + g.path(dataFolder+"/secret") + "}"
	g.reload()
	whole := read(t, g.path("move"))
	write(t, g.path("short"), whole[:len(whole)-1])
	contains(t, g.fails("store", "import", "short"), "cut short")
	contains(t, g.ok("", "users", "list"), "No users")
	contains(t, g.ok("", "store", "import", "move"), "added account carol", "added enrolment carol")
	g.awaitLoss(0)
	g.store = redis
	g.reload()
	contains(t, g.get(v1+"/jobs", carol, used).refused(401, "otp_required").body, "has been used")

	g.ok("", "store", "export", "--output", "back")
	g.store = "secret " + secret + "\nprevious_secret {file." + g.path(dataFolder+"/secret") + "}" // the file from before the move
	g.reload()
	g.awaitLoss(1)
	g.store = "store other/postern.db\nsecret " + secret
	g.reload()
	g.awaitLoss(1)
	g.ok("", "store", "import", "back")
	g.awaitLoss(0)
	g.crash()
	contains(t, g.get(v1+"/jobs", carol, used).refused(401, "otp_required").body, "has been used")
	lacks(t, g.logs()+whole, app.key, secret, "repaired")
}

func TestRestoringAnEmptiedRedis(t *testing.T) {
	t.Parallel()
	redis := testenv.Redis(t)
	s := setup{store: onRedis(redis.URL()), site: "otp required", backend: newBackend(t)}
	a := start(t, s)
	app, _ := a.enrol(alice)
	a.ok("", "store", "export", "--output", "backup")
	b := start(t, s)
	b.Await("the second node knows the store", func() bool {
		known, _ := os.ReadFile(b.path(dataFolder + "/known-store.json"))
		return strings.Contains(string(known), "true")
	})
	lacks(t, a.logs()+b.logs(), lossLogged)

	good := read(t, a.path("backup"))
	redis.Do("FLUSHALL")
	write(t, a.path("later"), strings.Replace(good, "postern-export 1", "postern-export 9", 1))
	for _, file := range []string{"backup", "later", "Caddyfile", "data"} {
		out, code := a.cli("", "store", "export", "--output", file)
		equal(t, "an export over "+file+" exits with", code, 2)
		contains(t, out, "was not replaced")
	}
	equal(t, "the earlier export", read(t, a.path("backup")), good)
	a.awaitLog(lossLogged)
	b.crash()
	b.awaitLoss(1)
	_, thief := a.enrol(alice)
	contains(t, a.ok("", "store", "import", "backup"), "left enrolment alice")
	a.get(v1+"/jobs", thief).is(200)
	contains(t, a.ok("", "store", "import", "backup", "--replace"), "replaced enrolment alice")
	a.awaitStatus(v1+"/jobs", thief, 401)
	b.get(v1+"/jobs", alice, app.code(30)).is(200)
	a.awaitLoss(0)
	b.awaitLoss(0)

	redis.Do("FLUSHALL")
	a.awaitLoss(1)
	must(t, os.Remove(a.path(dataFolder+"/known-store.json")))
	a.reload()
	a.awaitLoss(0)
}

func TestACopyOfTheDataFolderStarts(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: "group robots robot\notp required {\nexcept_groups robots\n}"})
	app, _ := g.enrol(alice)
	l := underLoad(t, func(int, int) string {
		return g.get(light, basic("robot", "robot-password"), wantToken).outcome()
	})
	l.await(t, "200", 100)
	var copies []*gateway
	for range 3 {
		restored := prepare(t, g.setup)
		copies = append(copies, restored)
		for _, name := range []string{"postern.db", "postern.db.accounts", "secret", "known-store.json"} {
			file, err := os.Open(filepath.Join(g.path(dataFolder), name))
			must(t, err)
			info, err := file.Stat()
			must(t, err)
			var content strings.Builder
			for int64(content.Len()) < info.Size() { // logins go on between the pieces
				_, _ = io.CopyN(&content, file, info.Size()/8+1)
				l.await(t, "200", 2)
			}
			must(t, file.Close())
			write(t, filepath.Join(restored.path(dataFolder), name), content.String())
		}
	}
	l.only(t, "200")
	for _, restored := range copies {
		restored.launch()
		restored.get(v1+"/jobs", alice).refused(401, "otp_required")
		restored.get(v1+"/jobs", alice, app.code(30)).is(200)
		t.Log("repairs:", restored.gauge("postern_store_repairs_total"))
		lacks(t, restored.logs(), lossLogged)
	}
}

func TestADamagedDatabase(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: localUsers})
	g.addCarol()
	db := g.path(dataFolder + "/postern.db")
	g.ok("", "store", "export", "--output", "backup")
	for _, size := range []int64{0, 10_000} {
		g.Kill()
		must(t, os.Truncate(db, size))
		g.crash()
		contains(t, g.Output(), `"level":"error"`, "the store was repaired")
		equal(t, "repairs", g.gauge("postern_store_repairs_total"), 1)
		g.get(v1+"/jobs", carol).refused(401, "otp_required")
	}

	g.Kill()
	must(t, os.Truncate(db, 10_000))
	must(t, os.Remove(db+".accounts"))
	out := g.fails("run")
	contains(t, out, db, "cut short", "postern store import")
	lacks(t, out, "panic")

	must(t, os.Truncate(db, 0))
	g.crash()
	g.awaitLog(lossLogged)
	g.ok("", "store", "import", "backup")
	g.awaitLoss(0)
	g.get(v1+"/jobs", carol).refused(401, "otp_required")
}

func TestTwoGatewaysUnderOneAccount(t *testing.T) {
	t.Parallel()
	shared := t.TempDir()
	s := setup{site: localUsers, store: "store own.db", env: []string{"XDG_DATA_HOME=" + shared}}
	var both []*gateway
	for range 2 {
		g := start(t, s)
		both = append(both, g)
		g.ok("carol-password\n", "users", "add", "carol")
		g.Await("each gateway knows its own store", func() bool {
			files, _ := filepath.Glob(shared + "/caddy/postern/known-store*.json")
			return len(files) == len(both)
		})
	}
	for _, g := range both {
		lacks(t, g.logs(), lossLogged)
	}
	// Each still notices when its own store is another: after a restart, and after a reload that also moves its port.
	first, second := both[0], both[1]
	first.store, second.store, second.port = "store new.db", "store new.db", testenv.FreePort(t)
	first.writeCaddyfile()
	first.crash()
	first.awaitLog("/known-store.json")
	second.reload()
	second.awaitLog("/known-store-")
}

func TestImportsAdviceOnTheSecretWorks(t *testing.T) {
	t.Parallel()
	old, g := start(t, setup{site: localUsers}), start(t, setup{site: localUsers})
	old.ok("carol-password\n", "users", "add", "carol")
	old.ok("", "store", "export", "--output", g.path("backup"))
	contains(t, g.fails("store", "import", "backup"), "as `previous_secret`", "`secret {file.PATH}`")
	g.store = fmt.Sprintf("secret {file.%s}\nprevious_secret {file.%s}", g.path(dataFolder+"/secret"), old.path(dataFolder+"/secret"))
	g.reload()
	contains(t, g.ok("", "store", "import", "backup"), "added account carol")
}
