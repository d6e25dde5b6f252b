package maconomy_test

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/postern/authn"
	"example.com/postern/internal/demo"
	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/maconomy"
)

// A client is a user of the sample backend behind some rules. Bare is the same backend without any.
type client struct {
	*testing.T
	*dialecttest.Site
	bare        *client
	beforeWrite func() // runs once, when a client's write has left the gateway
}

func newClient(t *testing.T, o dialecttest.Options) *client {
	backend, c := demo.New(), &client{T: t}
	o.Dialect, o.SignIn = maconomy.New(maconomy.DefaultBasePath), authn.Config{Groups: map[string][]string{"a": {"alice"}, "b": {"alice"}}}
	o.Backend = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if run := c.beforeWrite; run != nil && r.Method == http.MethodPost && r.UserAgent() != "Postern" {
			c.beforeWrite = nil
			run()
			r.Header.Set("Maconomy-Concurrency-Control", c.bare.do("GET "+ada, "").tag()) // as if the server did not look at tags
		}
		backend.ServeHTTP(w, r)
	})
	c.Site = dialecttest.New(t, o)
	c.bare = &client{T: t, Site: dialecttest.New(t, dialecttest.Options{Dialect: maconomy.New(maconomy.DefaultBasePath), Backend: backend})}
	return c
}

type answer struct {
	*testing.T
	dialecttest.Reply
	to string
}

func (c *client) do(line, body string, headers ...string) answer {
	if !slices.ContainsFunc(headers, func(h string) bool { return strings.HasPrefix(h, "Content-Type") }) {
		headers = append(headers, map[bool]string{true: asXML, false: asJSON}[strings.HasPrefix(body, "<")])
	}
	return answer{c.T, c.Do(ask(line, body, append(headers, dialecttest.Basic("alice", "alice-password"))...)), line + " " + body}
}

// update writes to Ada's card, with the present concurrency tag.
func (c *client) update(body string, headers ...string) answer {
	return c.do("POST "+ada+"/card/0", body, append(headers, c.bare.do("GET "+ada, "").tagHeader())...)
}

func (a answer) is(status int, reason string) answer {
	a.Helper()
	if a.Status != status || a.Reason() != reason {
		a.Errorf("%.200s: got %d %s, want %d %s\n%.300s", a.to, a.Status, a.Reason(), status, reason, a.Body)
	}
	return a
}

func (a answer) has(texts ...string) answer {
	a.Helper()
	for _, text := range texts {
		if !strings.Contains(a.Body, text) {
			a.Errorf("%.200s: the reply lacks %s\n%.600s", a.to, text, a.Body)
		}
	}
	return a
}

func (a answer) lacks(texts ...string) {
	a.Helper()
	for _, text := range texts {
		if strings.Contains(a.Raw(), text) {
			a.Errorf("%.200s: the reply has %s", a.to, text)
		}
	}
}

func (a answer) find(pattern string) string {
	a.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(a.Body)
	if found == nil {
		a.Fatalf("%.200s: no %s in %.300s", a.to, pattern, a.Body)
	}
	return found[len(found)-1]
}

func (a answer) tag() string {
	return strings.ReplaceAll(a.find(`"concurrencyControl":"((?:\\"|[^"])+)"`), `\`, "")
}

func (a answer) tagHeader() string { return "Maconomy-Concurrency-Control: " + a.tag() }

// record returns the first one, as a client sends it back.
func (a answer) record() string {
	if strings.HasPrefix(a.Body, "<") {
		return "<Record>" + a.find(`<Data [^>]*>`) + "</Record>"
	}
	return "{" + a.find(`"data":\{[^{}]*\}`) + "}"
}

func (c *client) instance(container string) string {
	root := v2 + "/" + container + "/instances"
	return root + "/" + c.do("POST "+root, "").find(`"containerInstanceId":"([^"]+)"`)
}
