package e2e

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
)

const (
	wantToken = "Maconomy-Authentication: X-Reconnect"
	logOut    = "Maconomy-Authentication: X-Log-Out"
	asJSON    = "Content-Type: application/json"
	asXML     = "Content-Type: application/xml"
	acceptXML = "Accept: application/xml"
)

var alice, bob = basic("alice", "alice-password"), basic("bob", "bob-password")

func basic(user, password string) string { return "Authorization: Basic " + encode(user+":"+password) }

func encode(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

func addHeaders(header http.Header, lines []string) {
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		header.Add(name, value)
	}
}

// A reply is what a client got. Its methods are assertions, and can be chained.
type reply struct {
	t       *testing.T
	request string
	status  int // 0 if none came
	header  http.Header
	body    string
	err     error
}

// send sends the target byte for byte: a path with its query, or a link that the gateway gave.
func (g *gateway) send(method, target, body string, headers ...string) reply {
	return g.stream(method, target, strings.NewReader(body), headers...)
}

func (g *gateway) stream(method, target string, body io.Reader, headers ...string) reply {
	got := reply{t: g.t, request: fmt.Sprintf("%s %.200s", method, target)}
	request, err := http.NewRequest(method, g.origin(), body)
	must(g.t, err)
	path, query, _ := strings.Cut(strings.TrimPrefix(target, g.origin()), "?")
	request.URL = &url.URL{Scheme: "https", Host: fmt.Sprintf("127.0.0.1:%d", g.port), Opaque: path, RawQuery: query}
	addHeaders(request.Header, headers)
	request.Host = cmp.Or(request.Header.Get("Host"), request.Host)
	response, err := g.client.Do(request)
	if got.err = err; err == nil {
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		got.status, got.header, got.body, got.err = response.StatusCode, response.Header, string(text), err
	}
	return got
}

func (g *gateway) get(target string, headers ...string) reply {
	return g.send(http.MethodGet, target, "", headers...)
}

func (g *gateway) post(target, body string, headers ...string) reply {
	return g.send(http.MethodPost, target, body, headers...)
}

// signIn returns the Authorization line of a new session.
func (g *gateway) signIn(headers ...string) string {
	g.t.Helper()
	return g.get("/maconomy-api/auth/demo", append(headers, wantToken)...).is(200).token()
}

func (r reply) is(status int) reply {
	r.t.Helper()
	if r.status != status || r.err != nil {
		r.t.Fatalf("%s: got %d %s (%v), want %d\n%.600s", r.request, r.status, r.reason(), r.err, status, r.body)
	}
	return r
}

func (r reply) reason() string { return r.header.Get("Postern-Reason") }

func (r reply) refused(status int, reason string) reply {
	r.t.Helper()
	if r.status != status || r.reason() != reason {
		r.t.Errorf("%s: got %d %s (%v), want %d %s\n%.600s", r.request, r.status, r.reason(), r.err, status, reason, r.body)
	}
	return r
}

func (r reply) has(parts ...string) reply {
	r.t.Helper()
	contains(r.t, r.raw(), parts...)
	return r
}

func (r reply) lacks(parts ...string) reply {
	r.t.Helper()
	lacks(r.t, r.raw(), parts...)
	return r
}

// raw returns the headers and the body.
func (r reply) raw() string {
	var text strings.Builder
	_ = r.header.Write(&text)
	return r.request[:strings.IndexByte(r.request, ' ')] + "\n" + text.String() + r.body
}

func (r reply) token() string {
	r.t.Helper()
	token := r.header.Get("Maconomy-Reconnect")
	if token == "" {
		r.t.Fatalf("%s: no token came", r.request)
	}
	return "Authorization: X-Reconnect " + token
}

// text returns the JSON string at a path of member names and array indexes.
func (r reply) text(path ...string) string {
	r.t.Helper()
	value := json.RawMessage(r.body)
	for _, step := range path {
		var members map[string]json.RawMessage
		var elements []json.RawMessage
		if json.Unmarshal(value, &elements) == nil && len(elements) > int(step[0]-'0') {
			value = elements[step[0]-'0']
		} else if json.Unmarshal(value, &members) == nil {
			value = members[step]
		}
	}
	var text string
	if err := json.Unmarshal(value, &text); err != nil {
		r.t.Fatalf("%s: no string at %q in\n%.1000s", r.request, path, r.body)
	}
	return text
}

// tag returns the concurrency header for the first record of a pane.
func (r reply) tag(pane string) string {
	r.t.Helper()
	return "Maconomy-Concurrency-Control: " + r.text("panes", pane, "records", "0", "meta", "concurrencyControl")
}

// atOnce sends n requests in parallel, and counts the statuses.
func atOnce(n int, send func(i int) reply) map[int]int {
	statuses := make([]int, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { statuses[i] = send(i).status })
	}
	running.Wait()
	counts := map[int]int{}
	for _, status := range statuses {
		counts[status]++
	}
	return counts
}
