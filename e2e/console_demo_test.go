package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/browser"
)

// `make pictures` takes the manual's from this test.
func TestNoPageOfTheDemoIsEmpty(t *testing.T) {
	t.Parallel()
	demo, b := startDemo(t, t.TempDir(), 0), browser.Start(t)
	b.Open(demo.printed(`(http\S+)`))
	b.Follow("button.primary")
	origin := strings.TrimSuffix(b.URL(), "/")

	testenv.Eventually(t, "the specifications have been read", func() bool {
		b.Open(origin + "/access")
		return strings.Contains(b.Text("main"), "Names from the specifications")
	})

	for _, page := range []struct{ name, path, shows string }{
		{"overview", "/", "frank"},
		{"access", "/access", "payroll"},
		{"activity", "/activity", "carol"},
		{"people", "/people", "grace"},
		{"sessions", "/people/sessions", "dave"},
		{"keys", "/people/keys", "jobs-reader"},
		{"locks", "/people/locks", "frank"},
		{"history", "/rules/history", "in force"},
	} {
		equal(t, page.path, b.Open(origin+page.path), http.StatusOK)
		b.WaitForText(page.shows)
		b.CheckLooks("demo-" + page.name)
	}

	b.Open(origin + "/activity?user=frank")
	contains(t, b.Text("main"), "11 found", "Try again in 12 hours")

	b.Open(origin + "/rules")
	browser.Eval[bool](b, `(text => {
		const end = text.value.indexOf("$pay $costs") + "$pay $costs".length;
		text.focus();
		text.setSelectionRange(end, end);
		return true;
	})(document.querySelector("textarea"))`)
	b.Type(" maconomy:jobs/*.jobname" + kb.Escape)
	b.WaitFor(`["#effects", "#matches"].every(part => document.querySelector(part).innerText.includes("maconomy:jobs/filter.jobname"))`)
	contains(t, b.Text("#effects"), "would lose", "alice")
	b.CheckLooks("demo-rules")
	b.Follow("#review")
	b.CheckLooks("demo-review")
}
