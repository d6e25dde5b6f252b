// Package identity gives tests the counterparts of a login: an MIT Kerberos
// KDC, an OpenID provider and a mail server. Each listens on loopback, and ends
// with the test that asked for it.
package identity

import (
	"net"
	"strconv"
	"testing"

	"example.com/postern/internal/testenv"
)

func freeAddress(t testing.TB) string {
	t.Helper()
	return net.JoinHostPort("127.0.0.1", strconv.Itoa(testenv.FreePort(t)))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
