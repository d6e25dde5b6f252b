package bench

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"example.com/postern/internal/testenv"
)

const acceptGzip = "Accept-Encoding: gzip"

// A target is a running server, and how to ask it.
type target struct {
	server
	headers     []string // of every request
	credentials []string // a header line for each user
	turn        int      // whose request is next, so that a round goes on where the last one ended
	// plain marks a Go proxy that looks into neither the request's body nor the reply.
	plain bool
	masks bool // it masks the fields that the others hide
}

// A result is that of one round.
type result struct {
	perSecond float64
	p99, cpu  time.Duration // cpu is the server's own, for one request
	commands  float64       // to the store, a second
	wrong     int
}

// mayBeWrong is how many of a round's replies may be wrong. Postern is allowed none. But net/http
// closes a request's body when the reply begins, and if a plain proxy has not yet seen that
// body's end, it breaks the reply off. The report shows these, and does not count them as served.
func (t *target) mayBeWrong(p page, requests int) int {
	if t.plain && p.method == http.MethodPost {
		return requests / 100
	}
	return 0
}

// load runs wrk, which holds every reply to one that has been checked here.
func (r *rig) load(t *target, p page, duration time.Duration) result {
	args := []string{"--threads", "1", "--connections", "32", "--duration", duration.String(), "--timeout", "10s", "--script", "testdata/check.lua"}
	for _, header := range slices.Concat(p.headers(), t.headers) {
		args = append(args, "--header", header)
	}
	args = append(args, t.origin+p.path(), "--", r.file("expected", r.checkedReply(t, p)), p.method, p.requestBody(),
		r.file("credentials", strings.Join(t.credentials, "\n")), strconv.Itoa(t.turn))

	commands := func() int {
		if t.storeCommands == nil {
			return 0
		}
		return t.storeCommands(r)
	}
	commandsBefore, cpuBefore := commands(), r.cpuTime(t.server)
	out, err := exec.Command(testenv.Need(r, "wrk", "wrk"), args...).Output()
	r.must(err)
	var requests, microseconds, p99, wrong int
	_, line, _ := strings.Cut(string(out), "result ")
	if _, err := fmt.Sscan(line, &requests, &microseconds, &p99, &wrong); err != nil || wrong > t.mayBeWrong(p, requests) || requests == 0 {
		r.Fatalf("%s: %d of %d replies were wrong (%v)\n%s", t.origin, wrong, requests, err, out)
	}
	t.turn = (t.turn + requests) % len(t.credentials)
	seconds := float64(microseconds) / 1e6
	return result{
		perSecond: float64(requests-wrong) / seconds,
		wrong:     wrong,
		p99:       time.Duration(p99) * time.Microsecond,
		cpu:       (r.cpuTime(t.server) - cpuBefore) / time.Duration(requests),
		commands:  float64(commands()-commandsBefore) / seconds,
	}
}

// checkedReply returns a reply as it is on the wire.
func (r *rig) checkedReply(t *target, p page) string {
	ask := func() (status int, wire []byte, err error) {
		response := r.do(p.method, t.origin+p.path(), strings.NewReader(p.requestBody()), slices.Concat(p.headers(), t.headers, t.credentials[:1])...)
		defer response.Body.Close()
		wire, err = io.ReadAll(response.Body)
		return response.StatusCode, wire, err
	}
	status, wire, err := ask()
	if err != nil && t.plain && p.method == http.MethodPost {
		status, wire, err = ask() // see [target.mayBeWrong]
	}
	r.must(err)
	body := wire
	if slices.Contains(t.headers, acceptGzip) {
		reader, err := gzip.NewReader(strings.NewReader(string(wire)))
		r.must(err)
		body, err = io.ReadAll(reader)
		r.must(err)
	}
	want := p.reply(!t.plain)
	if t.masks {
		want = p.maskedReply()
	}
	if status != http.StatusOK || canonical(body) != canonical([]byte(want)) {
		r.Fatalf("%s answers %d:\n%.500s", t.origin, status, body)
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
