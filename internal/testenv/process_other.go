//go:build !linux

package testenv

import "os/exec"

// dieWithParent has no means outside Linux; the test's cleanup has to do.
func dieWithParent(*exec.Cmd) {}
