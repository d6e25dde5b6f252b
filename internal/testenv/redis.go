package testenv

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
)

// The passwords of the secured servers, for tests that search logs for them.
const (
	RedisPassword    = "marker-redis-password"
	SentinelPassword = "marker-sentinel-password"
)

// RedisServer is one redis-server process. Its data outlasts a Kill.
type RedisServer struct {
	*Child

	t        testing.TB
	port     int
	cert     *Cert // nil for neither TLS nor a password
	password string
	config   string
	args     []string
}

// Redis starts a server without TLS or a password. The args are redis-server's,
// such as "--maxmemory", "1mb".
func Redis(t testing.TB, args ...string) *RedisServer {
	t.Helper()
	return startRedis(t, nil, "", "", args...)
}

// SecureRedis starts a server that wants TLS, a client certificate and a password.
func SecureRedis(t testing.TB, args ...string) *RedisServer {
	t.Helper()
	return startRedis(t, Certificate(t), RedisPassword, "", args...)
}

func startRedis(t testing.TB, cert *Cert, password, moreConfig string, args ...string) *RedisServer {
	t.Helper()
	dir := t.TempDir()
	s := &RedisServer{t: t, port: FreePort(t), cert: cert, password: password, config: filepath.Join(dir, "redis.conf"), args: args}
	config := fmt.Sprintf("bind 127.0.0.1\ndir %q\nsave \"\"\nappendonly yes\n", dir)
	if cert == nil {
		config += fmt.Sprintf("port %d\n", s.port)
	} else {
		config += fmt.Sprintf(`port 0
tls-port %d
tls-ca-cert-file %q
tls-cert-file %q
tls-key-file %q
tls-replication yes
tls-cluster yes
requirepass %s
masterauth %[5]s
repl-diskless-sync-delay 0
`, s.port, cert.CAFile, cert.CertFile, cert.KeyFile, password)
	}
	must(t, os.WriteFile(s.config, []byte(config+moreConfig), 0o600))
	s.start()
	return s
}

func (s *RedisServer) start() {
	s.t.Helper()
	program := Need(s.t, "redis-server", "redis-server")
	s.Child = Process(s.t, exec.Command(program, append([]string{s.config}, s.args...)...))
	s.Await("Redis to start", func() bool {
		output := s.Output()
		return strings.Contains(output, "Ready to accept connections") || strings.Contains(output, "+monitor master")
	})
}

// Restart kills the server if it runs, and starts it on the same port and data.
func (s *RedisServer) Restart() {
	s.t.Helper()
	s.Kill()
	s.start()
}

// Addr returns the server's host and port.
func (s *RedisServer) Addr() string { return loopback(s.port) }

// URL returns the server's address as a store's URL.
func (s *RedisServer) URL() string {
	if s.cert == nil {
		return "redis://" + s.Addr() + "/0"
	}
	return secureURL("rediss", []*RedisServer{s}, "/0")
}

// Do runs a command on a connection of its own, and returns the reply as text.
func (s *RedisServer) Do(command ...string) string {
	s.t.Helper()
	options := &redis.Options{Addr: s.Addr(), Password: s.password, Protocol: 2}
	if s.cert != nil {
		options.TLSConfig = s.cert.Client
	}
	client := redis.NewClient(options)
	defer client.Close()
	args := make([]any, len(command))
	for i, word := range command {
		args[i] = word
	}
	reply, err := client.Do(context.Background(), args...).Result()
	must(s.t, err)
	return fmt.Sprint(reply)
}

func (s *RedisServer) portText() string { return strconv.Itoa(s.port) }

func secureURL(scheme string, servers []*RedisServer, path string) string {
	var addrs []string
	for _, s := range servers {
		addrs = append(addrs, s.Addr())
	}
	cert := servers[0].cert
	query := url.Values{"ca": {cert.CAFile}, "cert": {cert.CertFile}, "key": {cert.KeyFile}}
	return fmt.Sprintf("%s://:%s@%s%s?%s", scheme, RedisPassword, strings.Join(addrs, ","), path, query.Encode())
}
