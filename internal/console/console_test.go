package console

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"
)

var (
	anAdmin   = Viewer{Name: "ida", Admin: true}
	anAuditor = Viewer{Name: "aud"}
)

// ask makes a request as the console's own pages would.
func ask(c *Console, viewer Viewer, method, target string, form url.Values) *httptest.ResponseRecorder {
	return askFrom("same-origin", c, viewer, method, target, form)
}

func askFrom(origin string, c *Console, viewer Viewer, method, target string, form url.Values) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, target, strings.NewReader(form.Encode()))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.Header.Set("Sec-Fetch-Site", origin)
	w := httptest.NewRecorder()
	c.Serve(w, r, viewer)
	return w
}

// The console has no gateway behind it here, so a route that is reached fails.
func TestOnlyAnAdministratorOnTheConsoleItselfMayChangeAnything(t *testing.T) {
	c := New(Config{})
	wildcard := regexp.MustCompile(`\{.*?\}`)
	for _, route := range c.routes() {
		_, path, _ := strings.Cut(route.pattern, "/")
		path = "/" + wildcard.ReplaceAllString(path, "x")
		for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodDelete} {
			if got := ask(c, anAuditor, method, path, nil); got.Code != http.StatusForbidden || !strings.Contains(got.Body.String(), errAuditor.Title) {
				t.Errorf("an auditor's %s %s: %d", method, path, got.Code)
			}
			for _, origin := range []string{"same-site", "cross-site"} {
				got := askFrom(origin, c, anAdmin, method, path, nil)
				if got.Code != http.StatusForbidden || !strings.Contains(got.Body.String(), errCrossOrigin.Title) {
					t.Errorf("a %s %s %s: %d", origin, method, path, got.Code)
				}
			}
		}
	}
}

func TestAnUnknownAddressGetsAPage(t *testing.T) {
	got := ask(New(Config{}), Viewer{Name: "<b>ida</b>"}, http.MethodGet, "/nowhere", nil)
	if page := got.Body.String(); got.Code != http.StatusNotFound || !strings.Contains(page, errNoPage.Title) || !strings.Contains(page, "&lt;b&gt;ida") {
		t.Errorf("%d: %s", got.Code, page)
	}
	if policy := got.Header().Get("Content-Security-Policy"); !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the content policy is %q", policy)
	}
}

func TestAFormPastTheLimitIsRefused(t *testing.T) {
	r, got := httptest.NewRequest(http.MethodPost, "/rules", nil), httptest.NewRecorder()
	r.ContentLength = maxForm + 1
	New(Config{}).Serve(got, r, anAdmin)
	if got.Code != http.StatusRequestEntityTooLarge {
		t.Errorf("status %d", got.Code)
	}
}
