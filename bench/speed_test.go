package bench

import (
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"example.com/postern/internal/testenv"
)

func (r *rig) signedIn(name string, s server, headers ...string) contender {
	return contender{name, s, append(headers, r.signIn(s)), true}
}

func BenchmarkSpeed(b *testing.B) {
	r, redis := newRig(b), testenv.Redis(b)
	r.startBackend()
	r.compare(
		contender{name: "plain Caddy", server: r.caddy("", "")},
		r.signedIn("Postern", r.postern(redis, hideATenth, "")),
		r.oauth2Proxy(redis),
		r.njs(),
	)
}

func (r *rig) oauth2Proxy(redis *testenv.RedisServer) contender {
	hash, err := bcrypt.GenerateFromPassword([]byte("any"), bcrypt.MinCost)
	r.must(err)
	port := testenv.FreePort(r)
	// Its provider is never called: the session comes from the password form.
	s := r.serve(port, exec.Command(testenv.Need(r, "oauth2-proxy", "(make bench)"),
		fmt.Sprintf("--https-address=127.0.0.1:%d", port), "--http-address=-", "--tls-cert-file="+r.cert.CertFile, "--tls-key-file="+r.cert.KeyFile,
		"--upstream=http://"+r.backend, "--provider=github", "--client-id=none", "--client-secret=none", "--email-domain=*",
		"--cookie-secret="+secret[:32], "--htpasswd-file="+r.file("htpasswd", "alice:"+string(hash)),
		"--session-store-type=redis", "--redis-connection-url="+redis.URL(), "--request-logging=false"))
	response := r.do(http.MethodPost, s.origin+"/oauth2/sign_in", strings.NewReader("username=alice&password=any"), "Content-Type: application/x-www-form-urlencoded")
	r.must(response.Body.Close())
	cookie, _, _ := strings.Cut(response.Header.Get("Set-Cookie"), ";")
	return contender{"oauth2-proxy, no filter", s, []string{"Cookie: " + cookie}, false}
}

func (r *rig) njs() contender {
	script, err := filepath.Abs("testdata/filter.js")
	r.must(err)
	port := testenv.FreePort(r)
	s := r.nginx(port, "load_module /usr/lib/nginx/modules/ngx_http_js_module.so;", fmt.Sprintf(`
		js_import filter from %s;
		upstream backend { server %s; keepalive 32; keepalive_requests 100000000; }
		server {
			listen 127.0.0.1:%d ssl; ssl_certificate %s; ssl_certificate_key %s;
			location / {
				proxy_pass http://backend; proxy_http_version 1.1; proxy_set_header Connection ""; proxy_buffers 8 32k;
				js_header_filter filter.headers; js_body_filter filter.body;
			}
		}`, script, r.backend, port, r.cert.CertFile, r.cert.KeyFile))
	return contender{"nginx with njs, no sign-in", s, nil, true}
}

func patterns(n int) string {
	var rules strings.Builder
	rules.WriteString(strings.TrimSpace(hideATenth))
	for i := range n - 1 {
		fmt.Fprintf(&rules, " \\\n  "+[]string{"maconomy:c%d/card.secret", "maconomy:*/*.secret%d", `/.*\.hidden%d[a-z]+/`}[i%3], i)
	}
	return rules.String()
}

// BenchmarkCosts changes one thing at a time.
func BenchmarkCosts(b *testing.B) {
	r, redis, crowded := newRig(b), testenv.Redis(b), testenv.Redis(b)
	r.startBackend()
	usual, busy := r.postern(redis, patterns(10), ""), r.postern(crowded, patterns(10), "")
	var opening sync.WaitGroup
	for range 8 {
		opening.Go(func() {
			for range 100_000 / 8 {
				r.signIn(busy)
			}
		})
	}
	opening.Wait()
	if keys := crowded.Do("DBSIZE"); len(keys) < len("100000") {
		b.Fatalf("Redis has %s keys", keys)
	}

	rules, began := r.file("webaccess.ini", patterns(10_000)), time.Now()
	r.must(exec.Command("postern", "rules", "explain", rules, "data", "jobs").Run())
	fmt.Printf("\nA process loads 10,000 patterns, a third of them Java's, in %v.\n", time.Since(began).Round(time.Millisecond))

	audit := fmt.Sprintf("log audit {\ninclude postern.audit\noutput file %s/audit.log {\nroll_uncompressed\nroll_keep 1\n}\n}", b.TempDir())
	r.compare(
		r.signedIn("ten patterns, one session", usual),
		r.signedIn("10,000 patterns", r.postern(redis, patterns(10_000), "")),
		r.signedIn("100,000 sessions", busy),
		contender{"Basic on every request", usual, []string{basic}, true},
		r.signedIn("audit log", r.postern(redis, patterns(10), audit)),
		r.signedIn("gzip", usual, acceptGzip),
	)
}

// BenchmarkOutage finds how long a request waits for its 503 when Redis fails.
func BenchmarkOutage(b *testing.B) {
	r := newRig(b)
	r.startBackend()
	rows := []string{"Redis is\trequests\tof them 503\tlongest wait"}
	for _, fault := range []string{"killed", "frozen", "failed over"} {
		redis, sentinel := testenv.Redis(b), testenv.Sentinel(b)
		var store interface{ URL() string } = redis
		if fault == "failed over" {
			store = sentinel
		}
		s := r.postern(store, hideATenth, "")
		callers := [][]string{{r.signIn(s)}, {basic}, {basic, "Maconomy-Authentication: X-Reconnect"}}

		var mu sync.Mutex
		var clients sync.WaitGroup
		var all, refused int
		var longest time.Duration
		for i, end := 0, time.Now().Add(8*time.Second); i < 30; i++ {
			clients.Go(func() {
				for n := 0; n < 10_000 && time.Now().Before(end); n++ {
					began := time.Now()
					response := r.do(http.MethodGet, s.origin+pages[0].path(), nil, callers[i%3]...)
					_, _ = io.Copy(io.Discard, response.Body)
					_ = response.Body.Close()
					if status := response.StatusCode; status != http.StatusOK && status != http.StatusServiceUnavailable {
						b.Errorf("Redis is %s: got %d", fault, status)
					}
					mu.Lock()
					if all, longest = all+1, max(longest, time.Since(began)); response.StatusCode == http.StatusServiceUnavailable {
						refused++
					}
					mu.Unlock()
				}
			})
		}
		map[string]func(){"killed": redis.Kill, "frozen": redis.Freeze, "failed over": sentinel.Failover}[fault]()
		clients.Wait()
		rows = append(rows, fmt.Sprintf("%s\t%d\t%d\t%v", fault, all, refused, longest.Round(10*time.Millisecond)))
	}
	table(rows)
}
