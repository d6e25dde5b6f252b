package store

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/postern/internal/testenv"
)

func TestRedisCheck(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ args, warning, failure string }{
		"a limit alone":  {args: "--maxmemory 100mb"},
		"a policy alone": {args: "--maxmemory-policy allkeys-lru"},
		"evicts":         {args: "--maxmemory 100mb --maxmemory-policy volatile-ttl --rename-command CONFIG hidden", warning: "may evict"},
		"forgets":        {args: "--appendonly no", warning: "does not persist"},
		"no INFO":        {args: "--rename-command INFO hidden", warning: "refuses INFO"},
		"INFO denied":    {args: "--user default on nopass ~postern:* +@all -@dangerous", warning: "refuses INFO"},
		"no scripts":     {args: "--user default on nopass ~* +@all -eval", failure: "NOPERM"},
		"full":           {args: "--maxmemory 1", failure: "OOM"},
		"a replica":      {args: fmt.Sprint("--replicaof 127.0.0.1 ", testenv.FreePort(t)), failure: "READONLY"},
	} {
		t.Run(name, func(t *testing.T) {
			warnings, err := openRedis(t, testenv.Redis(t, strings.Fields(c.args)...).URL()).Check(t.Context())
			if (err != nil) != (c.failure != "") || !strings.Contains(fmt.Sprint(err), c.failure) {
				t.Errorf("got the error %v, want %q", err, c.failure)
			}
			if len(warnings) != min(len(c.warning), 1) || !strings.Contains(fmt.Sprint(warnings), c.warning) {
				t.Errorf("got the warnings %q, want %q", warnings, c.warning)
			}
		})
	}
}

func TestRedisRefusalsHoldNoPassword(t *testing.T) {
	t.Parallel()
	url := testenv.SecureRedis(t).URL()
	address, _, _ := strings.Cut(url, "?")
	withoutCert, _, _ := strings.Cut(url, "&cert=")
	for name, url := range map[string]string{
		"wrong password":        strings.Replace(url, testenv.RedisPassword, "marker-wrong", 1),
		"unknown authority":     address + "?" + strings.TrimPrefix(url, withoutCert+"&"),
		"no client certificate": withoutCert,
		"AUTH is unknown":       "redis://:marker@" + testenv.Redis(t, "--rename-command", "HELLO", "a", "--rename-command", "AUTH", "b").Addr(),
	} {
		for _, err := range everyCall(t.Context(), openRedis(t, url)) {
			wantError(t, err, ErrUnavailable)
			if strings.Contains(fmt.Sprint(err), "marker") {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func TestRedisConnectsLateAndKeepsToItsKeys(t *testing.T) {
	t.Parallel()
	server := testenv.Redis(t)
	s := openRedis(t, server.URL())
	if clients := server.Do("INFO", "stats"); !strings.Contains(clients, "total_connections_received:1\r") {
		t.Errorf("connected before the first use:\n%s", clients)
	}
	server.Do("SET", "foreign", "x")
	create(t, s, "a", "1", 0)
	wantContents(t, s, "", map[string]string{"a": "1"})
	if got := server.Do("GET", "postern:a"); got != "1" {
		t.Errorf("postern:a is %q", got)
	}
}

// A swap is never retried, so it must not be sent on a connection known to be dead.
func testClosedWhileIdle(t *testing.T, url string) {
	s := openRedis(t, url)
	create(t, s, "idle", "1", 0)
	masters, err := openRedis(t, url).(*redisStore).masters(t.Context())
	must(t, err)
	for _, master := range masters {
		must(t, master.ClientKillByFilter(t.Context(), "TYPE", "normal").Err())
	}
	if swapped, err := s.Swap(t.Context(), "idle", []byte("1"), nil, 0); !swapped {
		t.Errorf("the first swap afterwards failed: %v", err)
	}
}

func testLostReply(t *testing.T, url string) {
	options, err := parseRedisURL(url)
	must(t, err)
	var armed atomic.Bool
	dial := redisDialer(options.TLSConfig)
	options.Dialer = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := dial(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		return &lossyConn{Conn: conn, armed: &armed}, nil
	}
	s := closing(t, newRedis(options))
	armed.Store(true)
	wantError(t, errorOf(s.Swap(t.Context(), "lost", nil, []byte("written"), 0)), ErrUnavailable)
	wantContents(t, s, "lost", map[string]string{"lost": "written"})
}

// lossyConn, once armed, breaks when the reply to one swap arrives.
type lossyConn struct {
	net.Conn
	armed  *atomic.Bool
	doomed atomic.Bool
}

func (c *lossyConn) Write(p []byte) (int, error) {
	if bytes.Contains(p, []byte(swapScript)) && c.armed.Swap(false) {
		c.doomed.Store(true)
	}
	return c.Conn.Write(p)
}

func (c *lossyConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.doomed.Load() {
		return 0, io.EOF
	}
	return n, err
}
