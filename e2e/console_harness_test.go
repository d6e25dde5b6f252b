package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/browser"
)

// The usual console has alice as its administrator, and bob as its auditor.
const (
	consoleGroups = "\ngroup it alice\ngroup audit bob\n"
	usualConsole  = "admins it\nauditors audit\naudit_log audit.log"
)

// A consoleSite is a gateway with a console, at another port of localhost.
type consoleSite struct {
	*gateway
	consolePort int
}

// startConsole starts a site with the usual console. It adds that console's groups to the site,
// unless the site has a group "it" of its own, or passes logins through.
func startConsole(t *testing.T, s setup) *consoleSite {
	t.Helper()
	if !strings.Contains(s.site, "group it ") && !strings.Contains(s.site, "passthrough") {
		s.site += consoleGroups
	}
	return startConsoleWith(t, s, usualConsole)
}

// startConsoleWith starts a site with these lines in its postern_console block.
func startConsoleWith(t *testing.T, s setup, lines string) *consoleSite {
	t.Helper()
	port := testenv.FreePort(t)
	s.after += fmt.Sprintf("\nhttps://localhost:%d {\nTLS\nlog\npostern_console {\n%s\n}\n}\n", port, lines)
	return &consoleSite{start(t, s), port}
}

// consoleURL returns the whole address of one of the console's paths.
func (c *consoleSite) consoleURL(path string) string {
	return fmt.Sprintf("https://localhost:%d%s", c.consolePort, path)
}

// link returns a sign-in link.
func (c *consoleSite) link(user string, flags ...string) string {
	c.t.Helper()
	return strings.TrimSpace(c.ok("", append([]string{"console", "link", "--user", user}, flags...)...))
}

// browseAsAdmin returns a browser in which alice has signed in by a link. It shows the overview.
func (c *consoleSite) browseAsAdmin() *browser.Browser {
	c.t.Helper()
	b := browser.Start(c.t)
	b.Open(c.link("alice"))
	b.Follow("button.primary")
	return b
}

// A visitor is an HTTP client with cookies. It sends what a browser would, and follows no redirect.
type visitor struct {
	site   *consoleSite
	client *http.Client
}

func (c *consoleSite) newVisitor() *visitor {
	client := *c.client
	client.Jar, _ = cookiejar.New(nil) // it cannot fail without options
	return &visitor{c, &client}
}

// visitAs returns a visitor who has signed in by a link.
func (c *consoleSite) visitAs(user string, flags ...string) *visitor {
	c.t.Helper()
	v := c.newVisitor()
	v.post("/sign-in/link", url.Values{"link": {c.link(user, flags...)}}).is(http.StatusSeeOther)
	return v
}

func (v *visitor) get(path string, headers ...string) reply {
	return v.send(http.MethodGet, path, nil, headers)
}

func (v *visitor) post(path string, form url.Values, headers ...string) reply {
	return v.send(http.MethodPost, path, form, headers)
}

func (v *visitor) send(method, path string, form url.Values, headers []string) reply {
	got := reply{t: v.site.t, request: method + " " + path}
	request, err := http.NewRequest(method, v.site.consoleURL(path), strings.NewReader(form.Encode()))
	must(got.t, err)
	addHeaders(request.Header, headers)
	for name, usual := range map[string]string{
		"Content-Type": "application/x-www-form-urlencoded", "Sec-Fetch-Site": "same-origin", "Sec-Fetch-Mode": "navigate",
	} {
		if request.Header.Get(name) == "" {
			request.Header.Set(name, usual)
		}
	}
	response, err := v.client.Do(request)
	must(got.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	got.status, got.header, got.body, got.err = response.StatusCode, response.Header, string(text), err
	return got
}
