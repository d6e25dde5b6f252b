package store

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/postern/internal/testenv"
)

func TestWrongSettingsAreToldFromAnOutage(t *testing.T) {
	t.Parallel()
	plain, secure, group, cluster := testenv.Redis(t), testenv.SecureRedis(t).URL(), testenv.Sentinel(t).URL(), testenv.Cluster(t).URL()
	plain.Do("ACL", "SETUSER", "reader", "on", ">marker", "~*", "+@read")
	plain.Do("ACL", "SETUSER", "nowrite", "on", ">marker", "~*", "+@all", "-set")
	address, _, _ := strings.Cut(secure, "?")
	withoutCert, _, _ := strings.Cut(secure, "&cert=")
	wrongPassword := func(url string) string { return strings.Replace(url, testenv.RedisPassword, "marker-wrong", 1) }
	away := fmt.Sprint("127.0.0.1:", testenv.FreePort(t))
	for name, c := range map[string]struct {
		url   string
		wrong bool
	}{
		"a wrong password":      {wrongPassword(secure), true},
		"no password":           {strings.Replace(secure, ":"+testenv.RedisPassword+"@", "", 1), true},
		"an unknown user":       {"redis://nobody:marker@" + plain.Addr(), true},
		"no right to scripts":   {"redis://reader:marker@" + plain.Addr(), true},
		"no right to write":     {"redis://nowrite:marker@" + plain.Addr(), true},
		"database 99":           {"redis://" + plain.Addr() + "/99", true},
		"not a cluster":         {"redis+cluster://" + plain.Addr(), true},
		"an unknown authority":  {address + "?" + strings.TrimPrefix(secure, withoutCert+"&"), true},
		"a cluster's password":  {wrongPassword(cluster), true},
		"a master's password":   {wrongPassword(group), true},
		"a sentinel's password": {strings.Replace(group, testenv.SentinelPassword, "marker-wrong", 1), true},
		"an unknown master":     {strings.Replace(group, "/postern?", "/other?", 1), true},
		"away":                  {"redis://" + away, false},
		"away, with TLS":        {"rediss://" + away, false},
		"a cluster away":        {"redis+cluster://" + away, false},
		"sentinels away":        {"redis+sentinel://" + away + "/postern", false},
		"full":                  {testenv.Redis(t, "--maxmemory", "1").URL(), false},
		"failing over":          {testenv.Redis(t, "--replicaof", "127.0.0.1", fmt.Sprint(testenv.FreePort(t))).URL(), false},
	} {
		_, err := openRedis(t, c.url).Check(t.Context())
		if !errors.Is(err, ErrUnavailable) || errors.Is(err, ErrBadSettings) != c.wrong || strings.Contains(err.Error(), "marker") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAClusterThatAnnouncesAddresses(t *testing.T) {
	t.Parallel()
	byAddress := testenv.ClusterWith(t, testenv.NamedCertificate(t)).URL()
	s := openRedis(t, strings.ReplaceAll(byAddress, "127.0.0.1", "localhost"))
	want := map[string]string{}
	for i := range 12 { // enough to reach each master
		create(t, s, fmt.Sprint(i), "v", 0)
		want[fmt.Sprint(i)] = "v"
	}
	wantContents(t, s, "", want)
	if _, err := openRedis(t, byAddress).Check(t.Context()); !errors.Is(err, ErrBadSettings) {
		t.Errorf("a certificate for a name that the URL lacks gave %v", err)
	}
}

func TestRenewedCertificatesNeedNoRestart(t *testing.T) {
	t.Parallel()
	server, renewed := testenv.SecureRedis(t), testenv.Certificate(t)
	s := openRedis(t, server.URL())
	create(t, s, "a", "1", 0)
	admin := openRedis(t, server.URL()).(*redisStore).client
	reconnect := func() error {
		must(t, admin.ClientKillByFilter(t.Context(), "TYPE", "normal").Err())
		return errorOf(s.Get(t.Context(), "a"))
	}
	parsed, err := url.Parse(server.URL())
	must(t, err)
	install := func(option, from string) {
		content, err := os.ReadFile(from)
		must(t, err)
		must(t, os.WriteFile(parsed.Query().Get(option), content, 0o600))
	}

	install("cert", renewed.CertFile)
	wantError(t, reconnect(), nil) // the key is still the old one
	must(t, admin.Do(t.Context(), "CONFIG", "SET", "tls-ca-cert-file", renewed.CAFile, "tls-cert-file", renewed.CertFile, "tls-key-file", renewed.KeyFile).Err())
	wantError(t, reconnect(), ErrUnavailable)
	install("key", renewed.KeyFile)
	install("ca", renewed.CAFile)
	wantError(t, reconnect(), nil)
}

func TestAnEndpointThatFailsOver(t *testing.T) {
	t.Parallel()
	const connections = 9
	old, next := testenv.Redis(t), testenv.Redis(t)
	var target atomic.Pointer[testenv.RedisServer] // where the endpoint's name leads
	target.Store(old)
	options, err := parseRedisURL(old.URL())
	must(t, err)
	options.Dialer = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return redisDialer(nil)(ctx, network, target.Load().Addr())
	}
	s := closing(t, newRedis(options))
	inParallel(connections, func(int) { s.client.Do(t.Context(), "BLPOP", "go", "0.9") })
	if open := s.client.PoolStats().TotalConns; open < 2 {
		t.Fatalf("the pool has %d connections", open)
	}

	host, port, _ := net.SplitHostPort(next.Addr())
	old.Do("REPLICAOF", host, port)
	target.Store(next)
	for i := range connections {
		create(t, s, fmt.Sprint(i), "v", 0)
	}
	if got := next.Do("DBSIZE"); got != fmt.Sprint(connections) {
		t.Errorf("the new master has %s keys", got)
	}
}

// The rules are read from the manual, so that it cannot fall behind.
func TestTheManualsACLIsEnough(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../docs/reference/store.md")
	must(t, err)
	rules := func(user string) []string {
		var words []string
		for _, line := range regexp.MustCompile(`(?m)^ACL SETUSER `+user+` (.*)$`).FindAllSubmatch(manual, -1) {
			words = append(words, strings.Fields(strings.ReplaceAll(string(line[1]), "PASSWORD", testenv.RedisPassword))...)
		}
		return append([]string{"ACL", "SETUSER", user}, words...)
	}
	for name, start := range map[string]func(t *testing.T) (string, []*testenv.RedisServer){
		"one server": func(t *testing.T) (string, []*testenv.RedisServer) {
			server := testenv.SecureRedis(t)
			return strings.Replace(server.URL(), "/0?", "/3?", 1), []*testenv.RedisServer{server}
		},
		"cluster": func(t *testing.T) (string, []*testenv.RedisServer) {
			cluster := testenv.Cluster(t)
			return cluster.URL(), cluster.Masters
		},
		"sentinel": func(t *testing.T) (string, []*testenv.RedisServer) {
			group := testenv.Sentinel(t)
			for _, sentinel := range group.Sentinels {
				sentinel.Do(rules("postern-sentinel")...)
			}
			url := strings.Replace(group.URL(), testenv.SentinelPassword, testenv.RedisPassword+"&sentinel_username=postern-sentinel", 1)
			return url, append(group.Sentinels, group.Master)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url, servers := start(t)
			for _, server := range servers {
				if !strings.Contains(server.Do("INFO", "server"), "redis_mode:sentinel") {
					server.Do(rules("postern")...)
				}
			}
			url = strings.Replace(url, "://:", "://postern:", 1)
			runSuite(t, backend{open: func(t *testing.T) Store { return openRedis(t, url) }})
			client := openRedis(t, url).(*redisStore).client
			for _, server := range servers {
				if refused := server.Do("ACL", "LOG"); refused != "[]" {
					t.Errorf("Redis refused: %s", refused)
				}
			}
			if client.Set(t.Context(), "foreign", "x", 0).Err() == nil || client.FlushAll(t.Context()).Err() == nil {
				t.Error("the user may do more than the rules say")
			}
		})
	}
}

func TestOneEmptiedServerOfAClusterIsALoss(t *testing.T) {
	t.Parallel()
	cluster := testenv.Cluster(t)
	v := openVault(t, openRedis(t, cluster.URL()), oldSecret)
	watch, err := WatchForLoss(v, filepath.Join(t.TempDir(), "known.json"), Gateway{})
	must(t, err)
	must(t, notes(v).Put(t.Context(), "a", note{}, 0))
	exported, err := v.Origins(t.Context())
	must(t, err)
	for i, master := range cluster.Masters {
		master.Do("FLUSHALL")
		if lost, err := watch.Check(t.Context()); !lost {
			t.Errorf("master %d was emptied unnoticed: %v", i, err)
		}
		must(t, errorOf(v.AddOrigins(t.Context(), exported)))
		if lost, err := watch.Check(t.Context()); lost || err != nil {
			t.Errorf("after the import: %t, %v", lost, err)
		}
	}
}
