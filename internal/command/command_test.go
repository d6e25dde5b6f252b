package command

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// A shell runs commands in a folder of its own.
type shell struct {
	*testing.T
	admin http.Handler
	stdin string
}

func newShell(t *testing.T, files map[string]string) *shell {
	t.Chdir(t.TempDir())
	sh := &shell{T: t}
	for name, content := range files {
		sh.write(name, content)
	}
	return sh
}

func (sh *shell) write(name, content string) {
	sh.Helper()
	if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		sh.Fatal(err)
	}
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		sh.Fatal(err)
	}
}

func (sh *shell) given(stdin string) *shell { return &shell{sh.T, sh.admin, stdin} }

// callAdmin answers as Caddy's client does.
func (sh *shell) callAdmin(address, method, uri string, body io.Reader) (*http.Response, error) {
	if sh.admin == nil || address != "" {
		return nil, fmt.Errorf("dial tcp %s: connection refused", address)
	}
	reply := httptest.NewRecorder()
	sh.admin.ServeHTTP(reply, httptest.NewRequest(method, uri, body))
	if reply.Code >= http.StatusBadRequest {
		return nil, fmt.Errorf("caddy responded with error: HTTP %d: %s", reply.Code, reply.Body)
	}
	return reply.Result(), nil
}

func (sh *shell) root(exitCode *int) *cobra.Command {
	host := Host{Admin: sh.callAdmin, Run: func(run func(*cobra.Command, []string) int) func(*cobra.Command, []string) error {
		return func(cmd *cobra.Command, args []string) error {
			*exitCode = run(cmd, args)
			return nil
		}
	}}
	root := &cobra.Command{Use: "postern"}
	for name, define := range map[string]func(*cobra.Command, Host){"audit": Audit, "init": Init, "keys": Keys, "rules": Rules, "sessions": Sessions, "users": Users, "store": Store} {
		cmd := &cobra.Command{Use: name}
		define(cmd, host)
		RefuseRepeats(cmd)
		root.AddCommand(cmd)
	}
	return root
}

// run takes a line whose words are parted by single spaces.
func (sh *shell) run(line string) (exitCode int, stdout, stderr string) {
	sh.Helper()
	var out, log strings.Builder
	root := sh.root(&exitCode)
	root.SetArgs(strings.Split(line, " "))
	root.SetIn(strings.NewReader(sh.stdin))
	root.SetOut(&out)
	root.SetErr(&log)
	if err := root.Execute(); err != nil {
		sh.Fatalf("%s: cobra, not the command, answered: %v", line, err)
	}
	return exitCode, out.String(), log.String()
}

// expect checks the exit code, and that each text is somewhere in the output. It returns standard output.
func (sh *shell) expect(line string, wantCode int, texts ...string) string {
	sh.Helper()
	code, stdout, stderr := sh.run(line)
	if code != wantCode {
		sh.Errorf("%s: exit code %d, want %d\n%s%s", line, code, wantCode, stdout, stderr)
	}
	for _, text := range texts {
		if !strings.Contains(stdout+stderr, text) {
			sh.Errorf("%s: the output lacks %q:\n%s%s", line, text, stdout, stderr)
		}
	}
	if strings.ContainsAny(stdout+stderr, "\x1b\u009b\r") {
		sh.Errorf("%s: control characters in %q", line, stdout+stderr)
	}
	return stdout
}

func (sh *shell) expectExactly(line string, wantCode int, want string) {
	sh.Helper()
	if got := sh.expect(line, wantCode); got != want {
		sh.Errorf("%s: got\n%swant\n%s", line, got, want)
	}
}

func TestSlipsAreUnusable(t *testing.T) {
	sh := newShell(t, map[string]string{"a.ini": "# none"})
	for line, want := range map[string]string{
		"rules":                              "name a command: check, explain, history, impact, show, suggest, who",
		"rules chek a.ini --json":            `did you mean "check"?`,
		"users frobnicate":                   `unknown command "frobnicate"`,
		"rules check":                        "PATH is missing",
		"rules check a.ini b.ini":            `unexpected argument "b.ini"`,
		"rules check a.ini --\x1bc":          `unknown flag: --\x1bc`,
		"rules check a.ini --user ann":       "--user needs --backend",
		"rules check a.ini --backend=":       "--backend needs --user",
		"rules explain a.ini data":           "NAME is missing",
		"rules explain a.ini dta m:a":        `did you mean "data"?`,
		"rules impact a.ini a.ini":           "--log is missing",
		"rules impact a.ini a.ini --log":     "needs an argument",
		"rules suggest":                      "--log is missing",
		"sessions revoke --user= 12345678":   "--user is empty",
		"sessions revoke --user ann --id=":   "the id is empty",
		"sessions revoke --id 1 2":           "give the id once",
		"users set ann --email=":             "--email is empty",
		"users add a --no-password --expire": "no password to --expire",
	} {
		if stdout := sh.expect(line, exitUnusable, want, "--help"); stdout != "" {
			t.Errorf("%s: printed %q to standard output", line, stdout)
		}
	}
}

func TestHelpHasAnExampleAndTheExitCodes(t *testing.T) {
	sh := newShell(t, nil)
	for _, parent := range sh.root(new(int)).Commands() {
		sh.expect(parent.Name()+" --help", exitOK, "Examples:\n  postern "+parent.Name())
		for _, cmd := range parent.Commands() {
			path := parent.Name() + " " + cmd.Name()
			sh.expect(path+" --help", exitOK, "Examples:\n  postern "+path, "Exits 0")
		}
	}
}

func TestLostOutputIsUnusable(t *testing.T) {
	var code int
	root := newShell(t, map[string]string{"a.ini": "# none"}).root(&code)
	reader, closed := io.Pipe()
	reader.Close()
	root.SetOut(closed)
	root.SetErr(io.Discard)
	root.SetArgs([]string{"rules", "check", "a.ini"})
	if err := root.Execute(); err != nil || code != exitUnusable {
		t.Errorf("exit code %d, %v", code, err)
	}
}
