package demo

import (
	"cmp"
	"io"
	"net/http"
	"net/url"
	"strings"
)

const maxBody = 256 << 20

// A call is one request, and all that has been learned about it.
type call struct {
	server  *Server
	request *http.Request
	writer  http.ResponseWriter

	v1     bool
	path   []string          // decoded segments
	vars   map[string]string // the route's {names}
	keys   map[string]string // matrix parameters of the data segment
	matrix map[string]string // those of the other segments
	query  url.Values
	body   []byte

	installation *installation
	session      *session
	target
}

func newCall(s *Server, w http.ResponseWriter, r *http.Request) (*call, *reply) {
	c := &call{server: s, request: r, writer: w, keys: map[string]string{}, matrix: map[string]string{}}
	c.parsePath()
	var err error
	// Maconomy takes a raw semicolon as text; ParseQuery would drop the pair.
	if c.query, err = url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery, ";", "%3B")); err != nil {
		return c, fail(http.StatusBadRequest, "The query is malformed: "+err.Error())
	}
	if c.body, err = io.ReadAll(io.LimitReader(r.Body, maxBody+1)); err != nil {
		return c, fail(http.StatusBadRequest, "The request entity is incomplete.")
	}
	if len(c.body) > maxBody {
		return c, fail(http.StatusRequestEntityTooLarge, "The request entity is larger than 256 MiB.")
	}
	return c, nil
}

// parsePath splits before it decodes, so that %2F and %3B stay inside a key.
func (c *call) parsePath() {
	decode := func(s string) string {
		decoded, _ := url.PathUnescape(s) // EscapedPath is always well formed
		return decoded
	}
	c.v1 = c.accepts("containers-v1")
	for i, segment := range strings.Split(strings.TrimSuffix(c.request.URL.EscapedPath(), "/"), "/")[1:] {
		if i == 1 && segment == "v1" {
			c.v1 = true
			continue
		}
		parts := strings.Split(segment, ";")
		name, into := decode(parts[0]), c.matrix
		if strings.EqualFold(name, "data") {
			into = c.keys
		}
		for _, parameter := range parts[1:] {
			key, value, _ := strings.Cut(parameter, "=")
			into[strings.ToLower(decode(key))] = decode(value)
		}
		c.path = append(c.path, name)
	}
}

func (c *call) shortname() string { return strings.ToLower(cmp.Or(c.vars["shortname"], "demo")) }

func (c *call) accepts(part string) bool {
	return strings.Contains(strings.ToLower(c.request.Header.Get("Accept")), part)
}

// origin is the server's address as the client knows it, if the proxy told the truth.
func (c *call) origin() string {
	header := c.request.Header
	origin := cmp.Or(header.Get("X-Forwarded-Proto"), "http") + "://" + c.request.Host
	if base := strings.Trim(header.Get("Maconomy-Forwarded-Base-Path"), "/"); base != "" {
		origin += "/" + base
	}
	return origin
}

// serviceURL stays in the generation that the client is using.
func (c *call) serviceURL(service string) string {
	if c.v1 {
		service += "/v1"
	}
	return c.origin() + "/" + service + "/" + c.shortname()
}

func (c *call) containerURL(name string) string { return c.serviceURL("containers") + "/" + name }
