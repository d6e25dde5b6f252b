package testenv

import (
	"math/rand/v2"
	"net"
	"strconv"
	"testing"
)

// These ports lie below those that the kernel hands out on its own.
const (
	firstPort = 12000
	portCount = 10000
)

// FreePort returns a loopback port that is the test's until it ends, even while
// nothing listens on it, so a server can be restarted there.
//
// Test processes claim a port by listening on its twin, portCount higher: a lock
// that needs no file and dies with its holder.
func FreePort(t testing.TB) int {
	t.Helper()
	for range 200 {
		port := firstPort + rand.IntN(portCount)
		claim, err := net.Listen("tcp", loopback(port+portCount))
		if err != nil {
			continue
		}
		if inUse(port) {
			claim.Close()
			continue
		}
		t.Cleanup(func() { claim.Close() })
		return port
	}
	t.Fatal("found no free port")
	return 0
}

func inUse(port int) bool {
	l, err := net.Listen("tcp", loopback(port))
	return err != nil || l.Close() != nil
}

func loopback(port int) string {
	return net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
}
