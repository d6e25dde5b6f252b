package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
)

// asChild runs the calling test again in a process of its own.
func asChild(t *testing.T, env ...string) *Child {
	cmd := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(append(os.Environ(), "POSTERN_TEST_CHILD=1", "CI=", "POSTERN_TEST_STRICT=", "TMPDIR="+t.TempDir()), env...)
	return Process(t, cmd)
}

func isChild() bool { return os.Getenv("POSTERN_TEST_CHILD") != "" }

func TestNeedSkipsUnlessStrict(t *testing.T) {
	if isChild() {
		Need(t, "no-such-program", "no-such-package")
		return
	}
	for env, want := range map[string]string{"CI=": "--- SKIP", "CI=true": "--- FAIL", "POSTERN_TEST_STRICT=1": "--- FAIL"} {
		child := asChild(t, env)
		_ = child.Wait() // the output tells how it ended
		if output := child.Output(); !strings.Contains(output, want) || !strings.Contains(output, "make test") {
			t.Errorf("with %s, want %s, got:\n%s", env, want, output)
		}
	}
}

func TestFreePortsDiffer(t *testing.T) {
	seen := map[int]bool{}
	for range 500 {
		port := FreePort(t)
		if seen[port] {
			t.Fatalf("got %d twice", port)
		}
		seen[port] = true
	}
}

func TestServersDieWithTheTestProcess(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux ends a child with its parent")
	}
	if isChild() {
		server := Redis(t)
		fmt.Printf("listening on %d.\n", server.port)
		_ = server.Wait() // until this process is killed
		return
	}
	Need(t, "redis-server", "redis-server")
	child := asChild(t)
	var port int
	child.Await("its server to start", func() bool {
		_, rest, _ := strings.Cut(child.Output(), "listening on")
		_, err := fmt.Sscanf(rest, "%d.", &port)
		return err == nil
	})
	if !inUse(port) {
		t.Fatal("nothing listens")
	}
	child.Kill()
	Eventually(t, "the server to die", func() bool { return !inUse(port) })
}
