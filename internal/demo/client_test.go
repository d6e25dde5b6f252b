package demo_test

import (
	"encoding/base64"
	"html"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/demo"
)

const (
	v1          = "/containers/v1/demo"
	v2          = "/containers/demo"
	job         = v1 + "/jobs/data;jobnumber=1001"
	concurrency = "Maconomy-Concurrency-Control"
	asJSON      = "Content-Type: application/json"
	asXML       = "Content-Type: application/xml"
	wantToken   = "Maconomy-Authentication: X-Reconnect"
)

// A client sends its own headers with every request. Headers are "Name: value".
type client struct {
	t       *testing.T
	server  *demo.Server
	headers []string
}

type response struct {
	header http.Header
	status int
	body   string
}

func anonymous(t *testing.T) client { return client{t: t, server: demo.New()} }

func signedIn(t *testing.T) client { return anonymous(t).as("alice:alice-password") }

func (c client) as(login string) client {
	c.headers = nil
	r := c.expect(204, "GET /auth/demo/login", "", authorization("Basic", login), wantToken)
	c.headers = []string{"Authorization: X-Reconnect " + r.header.Get("Maconomy-Reconnect")}
	return c
}

func authorization(scheme, credentials string) string {
	return "Authorization: " + scheme + " " + base64.StdEncoding.EncodeToString([]byte(credentials))
}

// expect sends "METHOD URL", and stops the test unless the reply has the status. 0 stands for any 2xx.
func (c client) expect(status int, request, body string, headers ...string) response {
	c.t.Helper()
	method, url, _ := strings.Cut(request, " ")
	r := httptest.NewRequest(method, url, strings.NewReader(body))
	for _, header := range append(headers, c.headers...) {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Add(name, value)
	}
	w := httptest.NewRecorder()
	c.server.ServeHTTP(w, r)
	if w.Code != status && (status != 0 || w.Code/100 != 2) {
		c.t.Fatalf("%s: status %d, want %d: %.300s", request, w.Code, status, w.Body)
	}
	return response{w.Header(), w.Code, w.Body.String()}
}

func (c client) contains(got string, wants ...string) {
	c.t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			c.t.Errorf("no %s in %.400s", want, got)
		}
	}
}

var tagSyntax = regexp.MustCompile(`concurrencyControl"?[:=]"((?:\\"|[^"])*)"`)

// tags returns a header with every concurrency tag in the reply.
func (r response) tags() string {
	var tags []string
	for _, m := range tagSyntax.FindAllStringSubmatch(r.body, -1) {
		tags = append(tags, strings.ReplaceAll(html.UnescapeString(m[1]), `\"`, `"`))
	}
	return concurrency + ": " + strings.Join(tags, ", ")
}
