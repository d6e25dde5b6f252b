package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Child is a process that a test has started.
type Child struct {
	t      testing.TB
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
	err    error // set once exited is closed
}

// Process starts cmd. It is killed when the test ends and, on Linux, when the
// test process dies. What it writes, unless cmd sends that elsewhere, is kept
// for Output and shown if the test fails.
func Process(t testing.TB, cmd *exec.Cmd) *Child {
	t.Helper()
	c := &Child{t: t, cmd: cmd, log: filepath.Join(t.TempDir(), "output"), exited: make(chan struct{})}
	log, err := os.Create(c.log)
	must(t, err)
	defer log.Close()
	if cmd.Stdout == nil {
		cmd.Stdout = log
	}
	if cmd.Stderr == nil {
		cmd.Stderr = log
	}
	dieWithParent(cmd)

	started := make(chan error)
	go func() {
		// To Linux the parent is this thread, so it has to outlive the child.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(c.exited)
		err := cmd.Start()
		started <- err
		if err == nil {
			c.err = cmd.Wait()
		}
	}()
	must(t, <-started)
	t.Cleanup(func() {
		c.Kill()
		if t.Failed() {
			output := c.Output()
			t.Logf("%s ended with:\n%s", filepath.Base(cmd.Path), output[max(0, len(output)-4000):])
		}
	})
	return c
}

// PID returns the process's id.
func (c *Child) PID() int { return c.cmd.Process.Pid }

// Output returns what the process has written so far.
func (c *Child) Output() string {
	c.t.Helper()
	output, err := os.ReadFile(c.log)
	must(c.t, err)
	return string(output)
}

// Await is Eventually, but fails at once if the process ends first.
func (c *Child) Await(what string, holds func() bool) {
	c.t.Helper()
	Eventually(c.t, what, func() bool {
		c.t.Helper()
		ended := c.Exited()
		if holds() {
			return true
		}
		if ended {
			c.t.Fatalf("%s ended (%v) while waiting for: %s", filepath.Base(c.cmd.Path), c.err, what)
		}
		return false
	})
}

// Exited reports whether the process has ended.
func (c *Child) Exited() bool {
	select {
	case <-c.exited:
		return true
	default:
		return false
	}
}

// Wait waits for the process to end, and returns what exec.Cmd's Wait did.
func (c *Child) Wait() error {
	c.t.Helper()
	Eventually(c.t, "the process to end", c.Exited)
	return c.err
}

// Signal sends the process a signal.
func (c *Child) Signal(signal os.Signal) {
	c.t.Helper()
	must(c.t, c.cmd.Process.Signal(signal))
}

// Kill ends the process as kill -9 does, and waits until it is gone.
func (c *Child) Kill() {
	_ = c.cmd.Process.Kill() // it may have ended already
	<-c.exited
}
