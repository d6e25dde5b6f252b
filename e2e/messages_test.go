package e2e

import (
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"example.com/postern/internal/testenv"
)

// needsOwnMain skips a test of what cmd/postern adds to Caddy's commands, if the binary is from xcaddy.
func needsOwnMain(t *testing.T) {
	t.Helper()
	if out, _ := run(t, command(t.TempDir(), "version"), ""); !strings.HasPrefix(out, "Postern ") {
		t.Skip("a binary from xcaddy has Caddy's own run, validate and reload")
	}
}

var caddysPlaceholderLog = regexp.MustCompile(`.*"placeholder: failed to read file".*`)

// saysPlainly runs a command that must fail with an error that starts with want. A … in want stands for any text.
func (g *gateway) saysPlainly(t *testing.T, line string, code int, want string) {
	t.Helper()
	cmd := command(g.dir, strings.Fields(line)...)
	cmd.Env = append(cmd.Env, fmt.Sprint("CADDY_ADMIN=127.0.0.1:", g.admin))
	out, got := run(t, cmd, "made-up-password")
	equal(t, line+" exits with", got, code)
	out = caddysPlaceholderLog.ReplaceAllString(out, "")
	lacks(t, out, "app module", "provision ", "adapting config", "parsing caddyfile", "performing request", "dial tcp", "listen tcp",
		"strconv", "such file or directory", "Usage:", `\u0000`)
	parts := strings.Split(want, "…")
	contains(t, "\n"+out, append(parts[1:], "\n"+parts[0])...)
}

func asUTF16(text string) string {
	saved := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		saved = append(saved, byte(unit), byte(unit>>8))
	}
	return string(saved)
}

func TestMistakesInTheCaddyfileAreToldPlainly(t *testing.T) {
	t.Parallel()
	needsOwnMain(t)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	for _, c := range []struct {
		command string
		setup   setup
		want    string
	}{
		{"run", setup{site: "rules nosuch.ini"}, "rules: nosuch.ini: no such file or folder; check the name"},
		{"adapt --validate", setup{site: "rules nosuch.ini"}, "rules: nosuch.ini: no such file"},
		{"validate", setup{site: "rules notepad.ini"}, "rules: notepad.ini: no such file…There is notepad.ini.txt"},
		{"validate", setup{rules: "[a\nb"}, "rules: webaccess.ini:1: …\nwebaccess.ini:2: "},
		{"validate --config nosuch", setup{}, "nosuch: no such file"},
		{"validate --config notepad.ini.txt", setup{}, "the configuration is not valid JSON…--adapter caddyfile"},
		{"adapt", setup{site: "session { idle 30m }"}, "Caddyfile:18: a block cannot be written on one line; end the line"},
		{"validate", setup{site: "rulez a.ini"}, `Caddyfile:18: unknown word "rulez"; did you mean "rules"?`},
		{"validate", setup{site: "session {"}, `Caddyfile:…unknown word "reverse_proxy"; is a } missing`},
		{"validate", setup{site: `rules "a.ini`}, "Caddyfile:18: the file ends too early; look for"},
		{"validate", setup{site: "rules my rules.ini"}, "Caddyfile:18: rules takes a path…double quotes"},
		{"validate", setup{proxy: "revers_proxy BACKEND"}, `Caddyfile:…did you mean "reverse_proxy"?`},
		{"validate", setup{global: "posten"}, `Caddyfile:13: unknown word "posten"; did you mean "postern"?`},
		{"validate", setup{store: "secret {env.UNSET}"}, "secret: {env.UNSET} is empty or missing; set the environment variable UNSET"},
		{"validate", setup{site: "backend_account robot {file.nosuch}"}, "backend_account: {file.nosuch} is empty or missing; check the file"},
		{"validate", setup{site: "kerberos nosuch.keytab"}, "kerberos: the keytab cannot be read: nosuch.keytab: no such file"},
		{"validate", setup{after: "https://b.localhost {\ntls nosuch.pem nosuch.key\n}"}, "tls: …nosuch.pem: no such file"},
		{"validate", setup{after: "http://localhost:1 {\npostern_console {\n}\n}"}, "Caddyfile:…needs `admins` or `auditors`"},
		{"run", setup{store: "store Caddyfile/postern.db\nsecret " + secret}, "the store is unavailable: …is a file, and not a folder; correct"},
		{"run", setup{global: "log default {\noutput file Caddyfile/a.log\n}"}, "the log default cannot be written: Caddyfile"},
		{"run", setup{site: "rules nosuch.ini", global: "log default {\noutput file a.log\n}"}, "rules: nosuch.ini: no such file"},
		{"run", setup{after: fmt.Sprintf("http://%s {\n}", taken.Addr())}, taken.Addr().String() + ": address already in use; stop the program"},
		{"reload", setup{}, "cannot reach the gateway: nothing answers at 127.0.0.1:…is it running?"},
		{"stop", setup{}, "cannot reach the gateway: nothing answers at 127.0.0.1:"},
		{"run --nosuch", setup{}, "unknown flag: --nosuch\nSee 'postern run --help'."},
		{"demo --port x", setup{}, `--port cannot be "x"; give a whole number`},
		{"rnu", setup{}, `unknown command "rnu"…run`},
	} {
		g := prepare(t, c.setup)
		write(t, g.path("notepad.ini.txt"), "# no rules")
		g.saysPlainly(t, c.command, 1, "error: "+c.want)
	}
}

func TestACaddyfileAsWindowsSavesIt(t *testing.T) {
	t.Parallel()
	needsOwnMain(t)
	g := prepare(t, setup{rules: usualRules})
	text := strings.ReplaceAll(read(t, g.path("Caddyfile")), "\n", "\r\n")
	adapted := func() string {
		out, err := command(g.dir, "adapt").Output()
		must(t, err)
		return string(out)
	}
	want := adapted()
	for _, saved := range []string{"\uFEFF" + text, asUTF16(text)} {
		write(t, g.path("Caddyfile"), saved)
		equal(t, "the JSON", adapted(), want)
		g.ok("", "validate")
		g.ok("", "rules", "check", "webaccess.ini", "--config", "Caddyfile")
	}
	g.launch()
	g.ok("", "reload", "--force")
	g.get(v1+"/payroll", alice).is(403)
	g.saysPlainly(t, "fmt --overwrite", 1, "error: Caddyfile is saved as UTF-16…save it as UTF-8")
	equal(t, "the file after fmt", read(t, g.path("Caddyfile")), asUTF16(text))

	must(t, os.Rename(g.path("Caddyfile"), g.path("Caddyfile.txt")))
	g.saysPlainly(t, "validate", 1, "error: there is no Caddyfile in this folder; rename Caddyfile.txt")
	must(t, os.Remove(g.path("Caddyfile.txt")))
	g.saysPlainly(t, "reload other", 1, `warning: "other" is ignored; name a file with --config…`+"\nerror: there is no Caddyfile in this folder; go to")
}

func TestMistakesWithCommandsAreToldPlainly(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules, site: localUsers})
	nobody := fmt.Sprint("127.0.0.1:", testenv.FreePort(t))
	for _, c := range []struct {
		command string
		code    int
		want    string
	}{
		{"users list --address " + nobody, 2, "error: cannot reach the gateway: nothing answers at " + nobody + "…is it running?"},
		{"keys list --address http://" + nobody, 2, "error: the admin API's address is not a host and a port; write"},
		{"sessions list --address 127.0.0.1:x", 2, "error: the admin API's address is not a host and a port; write"},
		{fmt.Sprint("users list --address 127.0.0.1:", g.port), 2, "error: the answer, of status 400, is not…and not the site's"},
		{"users lst", 2, `error: unknown command "lst"; did you mean "list"?`},
		{"users add", 2, "error: NAME is missing. For example: postern users add alice"},
		{"users add Ann Lee", 2, `error: unexpected argument "Lee"; put a name that has spaces in double quotes`},
		{"users remove nobody", 1, `error: there is no account "nobody"; …postern users list`},
		{"keys revoke nosuch", 1, `error: there is no key "nosuch"; …postern keys list`},
		{"rules show 0123456789ab", 1, "error: no version…postern rules history"},
		{"users import nosuch.csv", 2, "error: nosuch.csv: no such file or folder; check the name"},
		{"store check .", 2, "error: .: it is a folder; name a file"},
		{"store export --output nosuch/backup", 2, "error: cannot write nosuch/backup: nosuch: no such file or folder"},
		{"rules check nosuch.ini", 1, "nosuch.ini: no such file or folder; check the name"},
		{"audit", 2, "error: --log is missing; name the audit log"},
		{"audit --log nosuch.log", 2, "error: nosuch.log: no such file"},
		{"init --user alice --host localhost --output new --backend http://" + nobody, 2, "error: nothing answers at " + nobody + "…check the address"},
	} {
		g.saysPlainly(t, c.command, c.code, c.want)
	}

	needsOwnMain(t)
	g.saysPlainly(t, "run", 1, "error: the store is unavailable: …a Postern that is running already")
	g.site = "rules nosuch.ini"
	g.writeCaddyfile()
	g.saysPlainly(t, "reload", 1, "error: rules: nosuch.ini: no such file…\nThe gateway goes on with the configuration that it had.")
	g.Kill()
	g.site, g.store = localUsers, "secret "+secret
	g.writeCaddyfile()
	g.saysPlainly(t, "run", 1, "error: the store was written with another secret…`previous_secret`")
}
