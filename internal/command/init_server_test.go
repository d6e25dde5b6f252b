package command

import (
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/postern/internal/demo"
)

// A visited server is the sample backend with some of its replies replaced. It notes what init sends.
type visited struct {
	*shell
	backend *demo.Server
	url     string

	mu        sync.Mutex
	passwords int
}

// An override answers a request, and reports whether it has.
type override func(w http.ResponseWriter, r *http.Request, backend http.Handler) bool

func visit(t *testing.T, overrides ...override) *visited {
	v := &visited{backend: demo.New()}
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet {
			t.Errorf("init sent %s %s", r.Method, r.URL)
		}
		v.mu.Lock()
		if _, _, basic := r.BasicAuth(); basic {
			v.passwords++
		}
		v.mu.Unlock()
		if !slices.ContainsFunc(overrides, func(o override) bool { return o(w, r, v.backend) }) {
			v.backend.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	ca := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	v.shell, v.url = newShell(t, map[string]string{"ca.pem": string(ca)}).given("alice-password\n"), server.URL
	return v
}

func (v *visited) line(rest string) string {
	line := "init"
	for _, usual := range [][2]string{{" --user", "alice"}, {" --host", "erp.example.com"}, {" --output", "out"}, {" --ca", "ca.pem"}} {
		if !strings.Contains(rest, usual[0]) {
			line += usual[0] + " " + usual[1]
		}
	}
	return line + " --backend " + v.url + rest
}

func (v *visited) file(name string) string {
	v.Helper()
	content, err := os.ReadFile("out/" + name)
	if err != nil {
		v.Fatal(err)
	}
	return string(content)
}

func (v *visited) has(name string, parts ...string) {
	v.Helper()
	for _, part := range parts {
		absent, mustLack := strings.CutPrefix(part, "!")
		if strings.Contains(v.file(name), absent) == mustLack {
			v.Errorf("%s does not fit %q:\n%.3000s", name, part, v.file(name))
		}
	}
}

func (v *visited) wroteNothingAfter(passwords int) {
	v.Helper()
	if _, err := os.Stat("out"); err == nil || v.passwords != passwords {
		v.Errorf("the folder: %v; passwords sent: %d, want %d", err, v.passwords, passwords)
	}
}

func (v *visited) rulesPassTheCheck() {
	v.Helper()
	v.expect("rules check out/webaccess.ini --strict --user alice --ca ca.pem --shortname demo --backend "+v.url, exitOK, "0 warnings")
}

func answering(part string, status int, contentType, body string) override {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) bool {
		if !strings.Contains(r.URL.RequestURI(), part) {
			return false
		}
		w.Header().Set("Content-Type", contentType)
		w.WriteHeader(status)
		fmt.Fprint(w, body)
		return true
	}
}

func document(part, body string) override {
	return answering(part, http.StatusOK, "application/json", body)
}

func failing(part string, status int) override { return answering(part, status, "text/plain", "no") }

// editing replaces texts in the sample backend's replies.
func editing(part string, oldNew ...string) override {
	return func(w http.ResponseWriter, r *http.Request, backend http.Handler) bool {
		if !strings.Contains(r.URL.RequestURI(), part) {
			return false
		}
		r.Header.Del("Accept-Encoding")
		reply := httptest.NewRecorder()
		backend.ServeHTTP(reply, r)
		for name, values := range reply.Header() {
			w.Header()[name] = values
		}
		w.WriteHeader(reply.Code)
		fmt.Fprint(w, strings.NewReplacer(oldNew...).Replace(reply.Body.String()))
		return true
	}
}

func onlyVersion1(w http.ResponseWriter, r *http.Request, backend http.Handler) bool {
	return !strings.Contains(r.URL.Path, "/v1/") && failing("", http.StatusNotFound)(w, r, backend)
}

// listing adds containers to the sample's employees, each with the fields of its filter pane.
// A key starts with "#". "a<c.b" is a supplement that is copied from the field b of the container c.
func listing(containers map[string][]string) override {
	type reference struct {
		Field, ForeignField string
		Supplement          bool
	}
	type foreignKey struct {
		SearchContainer string
		FieldReferences []reference
	}
	type pane struct {
		Fields      map[string]map[string]bool
		ForeignKeys map[string]foreignKey
	}
	names := []string{"employees"}
	for name := range containers {
		names = append(names, name)
	}
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) bool {
		name := strings.TrimSuffix(strings.TrimPrefix(r.URL.Path, "/containers/demo/"), "/specification")
		if r.URL.Path == "/containers/demo" {
			return json.NewEncoder(w).Encode(map[string][]string{"containerNames": names}) == nil
		}
		if containers[name] == nil {
			return false
		}
		filter := pane{map[string]map[string]bool{}, map[string]foreignKey{}}
		for _, field := range containers[name] {
			field, isKey := strings.CutPrefix(field, "#")
			field, origin, copied := strings.Cut(field, "<")
			filter.Fields[field] = map[string]bool{"key": isKey}
			if container, foreign, _ := strings.Cut(origin, "."); copied {
				filter.ForeignKeys[field] = foreignKey{container, []reference{{field, foreign, true}}}
			}
		}
		return json.NewEncoder(w).Encode(map[string]map[string]pane{"panes": {"filter": filter}}) == nil
	}
}
