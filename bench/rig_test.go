// Package bench measures the real binary beside plain Caddy, oauth2-proxy and nginx, all on
// loopback. `make bench` installs those and runs it; ONLY=Speed picks one benchmark, and
// ONLY=Speed/POST one of its two loads.
//
// For tuning, TUNE names contenders of Speed or Costs by parts of their names, and ROUNDS replaces the nine rounds:
//
//	make bench ONLY=Speed/GET TUNE=redis,keys ROUNDS=45
//
// That runs only the first contender and the named ones. A further round, which
// does not count, leaves a CPU profile of each in bin/.
package bench

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"text/tabwriter"

	"example.com/postern/internal/testenv"
)

const secret = "a-secret-for-the-benchmark-0123456789"

// A rig is the servers that a benchmark shares among its contenders.
type rig struct {
	*testing.B
	cert    *testenv.Cert
	client  *http.Client
	backend string // host and port
}

func newRig(b *testing.B) *rig {
	cert := testenv.Certificate(b)
	client := &http.Client{
		Transport:     &http.Transport{TLSClientConfig: cert.Client, DisableCompression: true, MaxIdleConnsPerHost: 32},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &rig{B: b, cert: cert, client: client}
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// file writes a file of its own folder, and returns its path.
func (r *rig) file(name, content string) string {
	path := filepath.Join(r.TempDir(), name)
	r.must(os.WriteFile(path, []byte(content), 0o600))
	return path
}

// A server is a contender's process.
type server struct {
	*testenv.Child
	origin string
	admin  string // the origin of Caddy's admin API
	// storeCommands counts what the server has asked of its store so far. It is nil without one.
	storeCommands func(*rig) int
}

func (r *rig) serve(port int, cmd *exec.Cmd) server {
	child, address := testenv.Process(r, cmd), fmt.Sprintf("127.0.0.1:%d", port)
	child.Await("it listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return server{Child: child, origin: "https://" + address}
}

// caddy runs the binary. With no site lines, it is plain Caddy.
func (r *rig) caddy(global, site string) server {
	port, adminPort := testenv.FreePort(r), testenv.FreePort(r)
	config := r.file("Caddyfile", fmt.Sprintf("{\nadmin 127.0.0.1:%d\nauto_https off\ndefault_bind 127.0.0.1\n%s\n}\nhttps://:%d {\ntls %s %s\n%s\nreverse_proxy %s\n}",
		adminPort, global, port, r.cert.CertFile, r.cert.KeyFile, site, r.backend))
	cmd := exec.Command(testenv.Need(r, "postern", "(make build)"), "run", "--config", config)
	cmd.Env = append(os.Environ(), "XDG_DATA_HOME="+filepath.Dir(config), "XDG_CONFIG_HOME="+filepath.Dir(config))
	s := r.serve(port, cmd)
	s.admin = fmt.Sprintf("http://127.0.0.1:%d", adminPort)
	return s
}

// postern runs a gateway on a store, which is a URL or a path.
func (r *rig) postern(store, rules, global string, site ...string) server {
	return r.caddy(fmt.Sprintf("postern {\nstore %s\nsecret %s\n}\n%s", store, secret, global),
		fmt.Sprintf("postern {\nrules %s\n%s\n}", r.file("webaccess.ini", rules), strings.Join(site, "\n")))
}

// nginx runs as one process, so that its time can be read, and it ends with the benchmark.
func (r *rig) nginx(port int, top, block string) server {
	config := r.file("nginx.conf", top+`
		daemon off; master_process off; pid nginx.pid; events {}
		http {
			access_log off; keepalive_requests 100000000; open_file_cache max=10;
			client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
			`+block+`
		}`)
	return r.serve(port, exec.Command(testenv.Need(r, "nginx", "nginx-light"), "-e", "stderr", "-p", filepath.Dir(config), "-c", config))
}

func (r *rig) do(method, url string, body io.Reader, headers ...string) *http.Response {
	request, err := http.NewRequest(method, url, body)
	r.must(err)
	for _, line := range headers {
		name, value, _ := strings.Cut(line, ": ")
		request.Header.Add(name, value)
	}
	response, err := r.client.Do(request)
	r.must(err)
	return response
}

// get returns the body of a reply that must be a 200.
func (r *rig) get(url string, headers ...string) string {
	response := r.do(http.MethodGet, url, nil, headers...)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	r.must(err)
	if response.StatusCode != http.StatusOK {
		r.Fatalf("%s answers %d:\n%.500s", url, response.StatusCode, body)
	}
	return string(body)
}

// table prints rows of cells that tabs divide.
func table(rows []string) {
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(out, "\n"+strings.Join(rows, "\n")+"\n")
	_ = out.Flush()
}
