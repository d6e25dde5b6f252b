//go:build unix

package testenv

import (
	"fmt"
	"os"
	"strings"
	"syscall"
)

// Freeze stops the process with its connections open, like a machine that hangs.
func (c *Child) Freeze() {
	c.t.Helper()
	c.Signal(syscall.SIGSTOP)
	c.Await("the process to stop", func() bool {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", c.PID()))
		return err != nil || strings.Contains(string(status), "State:\tT") // only Linux tells
	})
}

// Thaw lets a frozen process go on.
func (c *Child) Thaw() {
	c.t.Helper()
	c.Signal(syscall.SIGCONT)
}
