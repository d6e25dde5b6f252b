package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/browser"
)

// A runningDemo is `postern demo`, with what it has printed.
type runningDemo struct {
	*testenv.Child
	t       *testing.T
	home    string
	welcome string
}

func startDemo(t *testing.T, home string, port int) *runningDemo {
	t.Helper()
	testenv.Need(t, "curl", "curl")
	child := testenv.Process(t, command(home, "demo", "--port", fmt.Sprint(port)))
	child.Await("the welcome", func() bool { return strings.Contains(child.Output(), "Ctrl+C") })
	return &runningDemo{child, t, home, child.Output()}
}

// printed returns what the pattern's group matches in the welcome.
func (d *runningDemo) printed(pattern string) string {
	d.t.Helper()
	match := regexp.MustCompile("(?m)" + pattern).FindStringSubmatch(d.welcome)
	if match == nil {
		d.t.Fatalf("the welcome has nothing like %s:\n%s", pattern, d.welcome)
	}
	return match[1]
}

// terminal runs a line in a shell that has been started as the welcome says.
func (d *runningDemo) terminal(line string) string {
	d.t.Helper()
	cmd := shell(d.home, d.printed(`^  (\. .*)`)+"\n"+line)
	cmd.Env = command(d.home).Env
	out, code := run(d.t, cmd, "")
	if code != 0 {
		d.t.Fatalf("%s: exit %d\n%s", line, code, out)
	}
	return out
}

func TestDemo(t *testing.T) {
	t.Parallel()
	dir, port := t.TempDir(), testenv.FreePort(t)
	demo := startDemo(t, dir, port)
	lacks(t, demo.welcome, `"level"`)
	lines := regexp.MustCompile(`(?m)^  curl .*`).FindAllString(demo.welcome, -1)
	try := func(i int) string {
		out, _ := run(t, shell(dir, lines[i]), "")
		return strings.ToLower(out)
	}
	equal(t, "lines to try", len(lines), 4)
	contains(t, try(0), " 200", "maconomy-reconnect: ")
	contains(t, try(1), "ada example")
	lacks(t, try(1), "salary")
	wholeCard, _ := run(t, shell(dir, strings.Replace(lines[1], "fields=name1,basicsalary&", "", 1)), "")
	contains(t, wholeCard, `"department"`, `"***********-001"`)
	lacks(t, wholeCard, "salary")
	contains(t, try(2), " 403", "field_hidden")
	contains(t, try(3), " 403", "container_closed")

	rules := demo.printed(`save (\S+)`)
	write(t, rules, "# no rules\r\n")
	demo.Await("the edit is in force", func() bool { return strings.Contains(try(1), `"basicsalary"`) })

	out, code := run(t, command(dir, "demo", "--port", fmt.Sprint(port)), "")
	equal(t, "a second demo's exit code", code, 1)
	contains(t, out, "--port")

	demo.Signal(os.Interrupt)
	must(t, demo.Wait())
	left, err := os.ReadDir(dir) // the home, with its data, configuration and temporary folders
	must(t, err)
	equal(t, "what the demo has left", fmt.Sprint(left), "[]")
}

func TestTheDemoFromASecondTerminal(t *testing.T) {
	t.Parallel()
	home := filepath.Join(t.TempDir(), "Ada's files")
	must(t, os.Mkdir(home, 0o700))
	demo, other := startDemo(t, home, 0), startDemo(t, t.TempDir(), 0)
	for _, line := range regexp.MustCompile(`(?m)^  postern .*`).FindAllString(demo.welcome, -1) {
		demo.terminal(line)
	}
	contains(t, demo.terminal("postern rules check webaccess.ini --config Caddyfile --strict"), "no faults")
	contains(t, demo.terminal("postern users locks"), "frank")
	contains(t, demo.terminal("postern sessions list"), "alice", "carol", "grace", "key:reports")
	contains(t, demo.terminal("postern audit --log audit.log"), "field_hidden", "field_readonly", "container_closed", "write_refused", "locked_out")

	jobs := func(credentials string) string {
		return demo.terminal("curl -si " + credentials + " $GATEWAY/containers/v1/demo/jobs/filter")
	}
	for user, want := range map[string]string{
		"alice": "Moon base", "bob": "Moon base", "carol": "Moon base", "dave": "Moon base", "erin": "Moon base", "frank": "locked_out", "grace": "otp_required",
	} {
		contains(t, jobs("-u "+user+":"+demo.printed(`^  `+user+` +(\S+)`)), want)
	}
	contains(t, jobs("-u reports:$KEY"), "Moon base")
	contains(t, demo.terminal("curl -s -u alice:alice-password $BACKEND/containers/v1/demo/payroll/filter"), "PAYROLL-SLIP")

	demo.terminal("postern users unlock frank && postern reload --force")
	contains(t, jobs("-u frank:frank-password"), "Moon base")
	contains(t, other.terminal("postern users locks"), "frank")

	rules := demo.printed(`^  Rules +(.*)`)
	demo.terminal("postern stop")
	must(t, demo.Wait())
	if _, err := os.Stat(rules); err == nil {
		t.Error("the demo left its files")
	}
}

func TestTheDemoOpensOnTheConsole(t *testing.T) {
	t.Parallel()
	demo, b := startDemo(t, t.TempDir(), 0), browser.Start(t)
	signInWith := func(link string) {
		contains(t, link, "http://localhost:") // a browser would stop at the demo's certificate
		b.Open(link)
		b.Follow("button.primary")
	}
	signInWith(demo.printed(`(http\S+)`))
	equal(t, "who the first link signs in", b.Text(".viewer"), "dave")
	signInWith(strings.TrimSpace(demo.terminal("postern console link --user erin")))
	contains(t, b.Text("header"), "erin", "auditor")

	b.Open(demo.printed(`^  For users +(\S+)`))
	submitLogin(b, "dave", "dave-password", "")
	equal(t, "dave's sessions, without that of the console", b.Count(".sessions li"), 1)
}
