package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/browser"
)

func TestFromARefusalOnTheOverviewToItsRule(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: "# Closed to all\ndata.exclude = maconomy:employees\nfilter.exclude = maconomy:employees\n", site: "lockout {\naccount 2\n}" + account})
	c.ok("", "keys", "create", "reports", "--scope", "none", "--expires", "2d", "--address", c.adminAddress())
	token := c.signIn(alice)
	c.get(v1+"/jobs/filter", token).is(200)
	c.get(v1+"/employees/filter", token).refused(403, "container_closed")
	c.get(v1+"/jobs/filter", basic("<b>eve</b>", "wrong")).is(401)
	c.get(v1+"/jobs/filter", basic("<b>eve</b>", "wrong too")).is(401)

	b := browser.Start(t)
	b.Open(c.link("bob"))
	b.Follow("button.primary")
	b.WaitForText("The commonest refusals") // a page that is loading asks again by itself
	contains(t, b.Text("main"), "1 key about to expire", "1 lock", "<b>eve</b>", "3\nrefused")
	b.CheckLooks("overview")
	b.Follow(`.refusals a[href*="container_closed"]`)
	equal(t, "the entries", b.Count(".entry"), 1)
	b.Click(".entry summary")
	contains(t, b.Text(".story"), "The rules close the container", "It asked to read the filter of maconomy:employees")
	b.CheckLooks("activity")
	b.Follow(browser.Labelled("webaccess.ini:3"))
	contains(t, b.URL(), "/rules?", "line=3")

	b.Open(c.consoleURL("/activity"))
	b.Fill("[name=since]", "last week")
	b.Follow(browser.Labelled("Search"))
	contains(t, b.Text(".box-fault"), "such as 7d")
	b.CheckLooks("activity-fault")
	b.Fill("[name=since]", "7d")
	b.Fill("[name=field]", "jobnumber")
	b.Follow(browser.Labelled("Search"))
	contains(t, b.Text(".receivers"), "alice")
	b.CheckLooks("activity-field")
}

func TestTheOverviewSaysWhatTheConfigurationLacks(t *testing.T) {
	t.Parallel()
	port := testenv.FreePort(t)
	c := startConsoleWith(t, setup{after: fmt.Sprintf("http://localhost:%d {\npostern {"+consoleGroups+"}\nreverse_proxy BACKEND\n}", port)}, fmt.Sprintf("site localhost:%d\nadmins it", port))
	b := c.browseAsAdmin()
	contains(t, b.Text("main"), "every request gets 403 plain_http")
	lacks(t, b.Text("main"), "all is well", "include postern.audit", "`")
	contains(t, b.Text(".sample"), `audit_log "`, `audit.log"`)
	b.CheckLooks("overview-warnings")
}

func TestTheConsoleKeepsItsLogThroughAReload(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: usualRules})
	c.get(v1+"/jobs/filter", alice).is(200)
	v := c.visitAs("bob")
	csv := func() string { return v.get("/activity.csv?user=alice").is(200).body }
	c.Await("the request to be listed", func() bool { return strings.Contains(csv(), ",decision,") })
	c.Await("the log to be loaded", func() bool { return !strings.Contains(v.get("/activity").body, "still being read") })
	before := csv()
	contains(t, c.ok("", "audit", "--log", "audit.log", "--user", "alice", "--csv"), before)

	must(t, os.Truncate(c.path("audit.log"), 0)) // so only the memory has those lines
	c.site += "\ngroup hr carol"
	c.reload()
	equal(t, "the entries after a reload", csv(), before)
}
