package bench

import (
	"cmp"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"example.com/postern/internal/testenv"
)

const rounds, roundTime = 3, "5s"

// A contender is a server, and how to ask it.
type contender struct {
	name string
	server
	headers []string
	filters bool
}

type result struct {
	perSecond float64
	p99, cpu  time.Duration // cpu is the server's own, for one request
}

// startBackend runs nginx as a Maconomy that changes its token on every reply.
func (r *rig) startBackend() {
	port, dir := testenv.FreePort(r), r.TempDir()
	for _, p := range pages {
		r.must(os.WriteFile(fmt.Sprintf("%s/%d", dir, p.records), []byte(p.body(false)), 0o600))
	}
	r.nginx(port, "", fmt.Sprintf(`server {
		listen 127.0.0.1:%d; default_type application/json; root %s; sendfile on; tcp_nopush on;
		add_header Maconomy-Reconnect $request_id:$request_id;
		add_header Cache-Control "no-cache, no-transform";
		location /auth/ { return 200 '{}'; }
		location /containers/ { try_files /$arg_limit =404; }
	}`, port, dir))
	r.backend = fmt.Sprintf("127.0.0.1:%d", port)
}

// compare runs the contenders in turn, several times over, and prints each one's medians,
// with its share of the first one's requests a second.
func (r *rig) compare(contenders ...contender) {
	rows := []string{"\treply\trequests/s\tshare\tp99\tits CPU a request"}
	for _, p := range pages {
		results := make([][]result, len(contenders))
		for round := range rounds + 1 {
			for i, c := range contenders {
				if round == 0 {
					r.load(c, p, "1s") // to warm up
				} else {
					results[i] = append(results[i], r.load(c, p, roundTime))
				}
			}
		}
		speed := func(r result) float64 { return r.perSecond }
		for i, c := range contenders {
			rows = append(rows, fmt.Sprintf("%s\t%s\t%.0f\t%.2f\t%v\t%v", c.name, p.name, median(results[i], speed), median(results[i], speed)/median(results[0], speed),
				median(results[i], func(r result) time.Duration { return r.p99 }).Round(100*time.Microsecond),
				median(results[i], func(r result) time.Duration { return r.cpu }).Round(time.Microsecond)))
		}
	}
	table(rows)
}

func median[T cmp.Ordered](results []result, figure func(result) T) T {
	sorted := slices.SortedFunc(slices.Values(results), func(a, b result) int { return cmp.Compare(figure(a), figure(b)) })
	return figure(sorted[len(sorted)/2])
}

// load runs wrk, which holds every reply to one that has been checked here.
func (r *rig) load(c contender, p page, duration string) result {
	args := []string{"--threads", "1", "--connections", "32", "--duration", duration, "--script", "testdata/check.lua"}
	for _, header := range c.headers {
		args = append(args, "--header", header)
	}
	args = append(args, c.origin+p.path(), "--", r.file("expected", r.checkedReply(c, p)))
	before := r.cpuTime(c.server)
	out, err := exec.Command(testenv.Need(r, "wrk", "wrk"), args...).Output()
	r.must(err)
	var requests, microseconds, p99, wrong int64
	_, line, _ := strings.Cut(string(out), "result ")
	if _, err := fmt.Sscan(line, &requests, &microseconds, &p99, &wrong); err != nil || wrong > 0 || requests == 0 {
		r.Fatalf("%s: %d of %d replies were wrong (%v)\n%s", c.name, wrong, requests, err, out)
	}
	return result{float64(requests) / float64(microseconds) * 1e6, time.Duration(p99) * time.Microsecond, (r.cpuTime(c.server) - before) / time.Duration(requests)}
}

// checkedReply returns a reply as it is on the wire.
func (r *rig) checkedReply(c contender, p page) string {
	response := r.do(http.MethodGet, c.origin+p.path(), nil, c.headers...)
	defer response.Body.Close()
	wire, err := io.ReadAll(response.Body)
	r.must(err)
	body := wire
	if slices.Contains(c.headers, acceptGzip) {
		reader, err := gzip.NewReader(strings.NewReader(string(wire)))
		r.must(err)
		body, err = io.ReadAll(reader)
		r.must(err)
	}
	if response.StatusCode != http.StatusOK || canonical(body) != canonical([]byte(p.body(c.filters))) {
		r.Fatalf("%s answers %d:\n%.500s", c.name, response.StatusCode, body)
	}
	return string(wire)
}

// canonical puts members in order, since njs does not keep theirs.
func canonical(document jsontext.Value) string {
	if document = document.Clone(); document.Canonicalize() != nil {
		return ""
	}
	return string(document)
}

const acceptGzip = "Accept-Encoding: gzip"

func (r *rig) cpuTime(s server) time.Duration {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.PID()))
	r.must(err)
	fields := strings.Fields(string(stat))
	user, _ := strconv.Atoi(fields[13])
	system, _ := strconv.Atoi(fields[14])
	return time.Duration(user+system) * 10 * time.Millisecond
}
