package console

import (
	"fmt"
	"html"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/catalog"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/review"
	"example.com/postern/internal/traffic"
	"example.com/postern/webaccess"
)

// gridOf returns a console whose audit log has served these fields, by container, in the card and the filter.
func gridOf(t testing.TB, site review.Site, rules string, fields map[string][]string) *Console {
	t.Helper()
	var entries []audit.Entry
	for container, names := range fields {
		entry := audit.Entry{Event: audit.Decision, Verdict: audit.Allowed, Status: http.StatusOK, Installation: "demo"}
		entry.Description = audittest.Reaching(policy.Operation{Container: container, Endpoint: policy.Data})
		entry.Reply.Panes = []policy.Fields{audittest.Record(container, "card", names...), audittest.Record(container, "filter", names...)}
		entries = append(entries, entry)
	}
	path := filepath.Join(t.TempDir(), "audit.log")
	if err := os.WriteFile(path, []byte(audittest.Log(entries...)), 0o600); err != nil {
		t.Fatal(err)
	}
	log := traffic.New(path, traffic.Site{})
	t.Cleanup(log.Close)
	return withRules(t, Config{Site: site, Traffic: log}, rules)
}

// withRules returns a console that has just got these rules, and has read its log.
func withRules(t testing.TB, config Config, rules string) *Console {
	t.Helper()
	if rules != "" {
		path := filepath.Join(t.TempDir(), "webaccess.ini")
		err := os.WriteFile(path, []byte(rules), 0o600)
		if err == nil {
			config.Rules, err = webaccess.Open(path)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	config.Catalog = catalog.New(t.Context(), catalog.Config{Site: config.Site, Rules: config.Rules, Log: config.Traffic})
	for config.Catalog.Readings(); config.Catalog.LogLoads(); config.Catalog.Readings() {
		time.Sleep(time.Millisecond)
	}
	return New(config)
}

var (
	gridRow = regexp.MustCompile(`(?s)<tr><th scope="row">.*?</tr>`)
	anyTag  = regexp.MustCompile(`<[^>]*>`)
)

// gridText returns a line for each row of a page's grid, with | between its cells.
func gridText(t *testing.T, c *Console, viewer Viewer, target string) string {
	t.Helper()
	got := ask(c, viewer, http.MethodGet, target, nil)
	if got.Code != http.StatusOK {
		t.Fatalf("%s: %d %s", target, got.Code, got.Body)
	}
	var lines []string
	for _, row := range gridRow.FindAllString(got.Body.String(), -1) {
		row = strings.NewReplacer("<td", "|<td", "</span><wbr>", "").Replace(row)
		lines = append(lines, html.UnescapeString(strings.Join(strings.Fields(anyTag.ReplaceAllString(row, " ")), " ")))
	}
	return strings.Join(lines, "\n")
}

func expectRows(t *testing.T, got string, want ...string) {
	t.Helper()
	if got != strings.Join(want, "\n") {
		t.Errorf("got\n%s\nwant\n%s", got, strings.Join(want, "\n"))
	}
}

const gridRules = `data.exclude = maconomy:vendors
filter.exclude = maconomy:customers
write.exclude = maconomy:customers
field.exclude = */*.salary
field.mask = */*.cpr
service.exclude = filedrop
[group hr]
field.exclude =
[scope jobs]
filter.include = maconomy:jobs
`

var gridFields = map[string][]string{
	"maconomy:jobs": {"jobname"}, "maconomy:staff": {"name", "salary", "cpr"}, "maconomy:vendors": {"name", "jobcount"}, "maconomy:customers": {"name"},
}

func TestTheGrid(t *testing.T) {
	c := gridOf(t, review.Site{}, gridRules, gridFields)
	expectRows(t, gridText(t, c, anAuditor, "/access?show=restricted"),
		"maconomy:customers | record only no write | record only no write | closed",
		"maconomy:staff | read write 1 hidden 1 masked | read write 1 masked | closed",
		"maconomy:vendors | search only | search only | closed",
		"filedrop | closed | closed | closed")
	expectRows(t, gridText(t, c, anAuditor, "/access?q=JOB"),
		"maconomy:jobs | read write | read write | search only",
		"maconomy:vendors jobcount | search only | search only | closed")
	for _, search := range []string{"staff+sal", "maconomy:staff/*.salary"} {
		expectRows(t, gridText(t, c, anAuditor, "/access?q="+search), "maconomy:staff salary | read write 1 hidden 1 masked | read write 1 masked | closed")
	}
	expectRows(t, gridText(t, c, anAuditor, "/access?q=conomy"))
}

func TestAContainersVerdictsLeadToTheirLines(t *testing.T) {
	c := gridOf(t, review.Site{}, gridRules, gridFields)
	const page = "/access/container?name=Maconomy:Staff&show=restricted"
	expectRows(t, gridText(t, c, anAdmin, page),
		"Search (filter) | allowed | allowed | closed", "Read a record (data) | allowed | allowed | closed",
		"Write | allowed | allowed | closed", "Specification | allowed | allowed | closed",
		"cpr card | masked Hide | masked Hide | closed", "cpr filter | masked Hide | masked Hide | closed",
		"salary card | hidden | shown Hide | closed", "salary filter | hidden | shown Hide | closed")
	file := c.Rules.Files()[0].Path
	shown := html.UnescapeString(ask(c, anAdmin, http.MethodGet, page, nil).Body.String())
	for _, want := range []string{
		verdictURL(file, c.Rules.Files()[0].Version, 4) + `" title="denied: */*.salary in field.exclude matches (webaccess.ini:4)">hidden`,
		hideURL(file, "hr", "", []string{"maconomy:staff/card.salary", "maconomy:staff/filter.salary"}),
	} {
		if !strings.Contains(shown, want) {
			t.Errorf("the page lacks %s", want)
		}
	}
	if strings.Contains(gridText(t, c, anAuditor, page), "Hide") {
		t.Error("an auditor is offered to hide a field")
	}
	if got := ask(c, anAdmin, http.MethodGet, "/access/container?name=a/b", nil); got.Code != http.StatusNotFound {
		t.Errorf("what is no container's name: %d", got.Code)
	}
}

func TestUnderReportOnlyTheGridTellsNowFromWouldBe(t *testing.T) {
	c := gridOf(t, review.Site{ReportOnly: true}, gridRules, gridFields)
	expectRows(t, gridText(t, c, anAuditor, "/access?q=staff"),
		"maconomy:staff | read write would be read write 1 hidden 1 masked | read write would be read write 1 masked | closed")
}

func TestAGridWithoutRulesOrNamesSaysWhatToDo(t *testing.T) {
	c := withRules(t, Config{Site: review.Site{Dialect: "restfulobjects"}}, "")
	for target, want := range map[string][]string{
		"/access":       {"This site has no rules", "No container is known yet"},
		"/access/names": {"reads none from Restful Objects", "The console has no audit log"},
	} {
		page := ask(c, anAdmin, http.MethodGet, target, nil).Body.String()
		if !strings.Contains(page, want[0]) || !strings.Contains(page, want[1]) || strings.Contains(page, "password") {
			t.Errorf("%s: %s", target, page)
		}
	}
}

func TestEachContainerIsOnOnePage(t *testing.T) {
	fields := map[string][]string{}
	for i := range 2*gridRows + 1 {
		fields[fmt.Sprint("maconomy:c", i)] = []string{"name"}
	}
	c := gridOf(t, review.Site{}, "field.exclude = */*.name", fields)
	next := regexp.MustCompile(`rel="next" href="(.*?)"`)
	var all string
	for found := []string{"", "/access?q=c&show=restricted&page=-1"}; found != nil; {
		target := html.UnescapeString(found[1])
		all += gridText(t, c, anAuditor, target) + "\n"
		found = next.FindStringSubmatch(ask(c, anAuditor, http.MethodGet, target, nil).Body.String())
	}
	for name := range fields {
		if n := strings.Count(all, name+" |"); n != 1 {
			t.Errorf("%s is shown %d times", name, n)
		}
	}
}

func TestViewAsTellsOfANameThatNobodyHas(t *testing.T) {
	s := newLoggedSite(t)
	s.log(time.Minute, reading("alice", "name"))
	s.Console = withRules(t, s.Config, gridRules)
	s.open(200, "/access?as=alcie").says("knows nobody of this name", "!The rules on disk")
	s.open(200, "/access?as=Alice").says("!knows nobody of this name")
}
