package console

import (
	"context"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/review"
	"example.com/postern/internal/traffic"
)

// A loggedSite is a console with a rule file and an audit log, and a store that is well.
type loggedSite struct {
	*testing.T
	*Console
	health Health
}

func newLoggedSite(t *testing.T) *loggedSite {
	t.Parallel()
	dir := t.TempDir()
	s := &loggedSite{T: t, health: Health{Auditing: true}}
	site := review.Site{Rules: filepath.Join(dir, "webaccess.ini"), Dialect: "maconomy", Passthrough: true}
	s.must(os.WriteFile(site.Rules, []byte("# Pay\nfield.exclude = */*.salary\n"), 0o600))
	rules, err := review.Open(site.Rules)
	s.must(err)
	s.Console = New(Config{
		Site: site, Rules: rules, Traffic: traffic.New(filepath.Join(dir, "audit.log"), traffic.Site{}),
		Health: func(context.Context) Health { return s.health }, Warn: func(err error) { t.Error(err) },
	})
	t.Cleanup(func() { s.Traffic.Close() })
	return s
}

func (s *loggedSite) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// log adds entries, and waits until the console has them.
func (s *loggedSite) log(ago time.Duration, entries ...audit.Entry) {
	earlier, _ := os.ReadFile(s.Traffic.Path()) // at first there is none
	s.must(os.WriteFile(s.Traffic.Path()+".new", append(earlier, audittest.LogAt(time.Now().Add(-ago), entries...)...), 0o600))
	s.must(os.Rename(s.Traffic.Path()+".new", s.Traffic.Path()))
	s.awaitLog()
}

func (s *loggedSite) awaitLog() {
	for written := time.Now(); !s.Traffic.Snapshot(s.Context()).ReadAt.After(written); {
		time.Sleep(time.Millisecond)
	}
}

// A shownPage is what an auditor gets.
type shownPage struct {
	site *loggedSite
	html string
}

func (s *loggedSite) open(status int, target string) shownPage {
	s.Helper()
	got := ask(s.Console, anAuditor, http.MethodGet, target, nil)
	if got.Code != status {
		s.Fatalf("%s: status %d\n%s", target, got.Code, got.Body)
	}
	return shownPage{s, got.Body.String()}
}

func (p shownPage) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(anyTag.ReplaceAllString(p.html, " "))), " ")
}

// says wants each of the texts on the page, and none of those that start with "!".
func (p shownPage) says(texts ...string) shownPage {
	p.site.Helper()
	for _, text := range texts {
		if text, unwanted := strings.CutPrefix(text, "!"); strings.Contains(p.text(), text) == unwanted {
			p.site.Errorf("wanted %q: %t; the page says %s", text, !unwanted, p.text())
		}
	}
	return p
}

// linkAt returns the address of the first link whose content matches.
func (p shownPage) linkAt(content string) string {
	p.site.Helper()
	found := regexp.MustCompile(`href="([^"]*)"[^>]*>\s*(<\w+>)*` + content).FindStringSubmatch(p.html)
	if found == nil {
		p.site.Fatalf("no link has %q:\n%s", content, p.html)
	}
	return html.UnescapeString(found[1])
}

func (p shownPage) follow(content string) shownPage {
	p.site.Helper()
	return p.site.open(http.StatusOK, p.linkAt(content))
}

func reading(user string, fields ...string) audit.Entry {
	entry := audit.Entry{Event: audit.Decision, Verdict: audit.Allowed, Status: 200, User: user, Method: "GET", Route: "/employees", RequestID: "id-" + user}
	entry.Description = audittest.Reaching(policy.Operation{Container: "maconomy:employees", Endpoint: policy.Data})
	entry.Reply.Panes = []policy.Fields{audittest.Record("maconomy:employees", "card", fields...)}
	return entry
}

func (s *loggedSite) refusedSearch(user string) audit.Entry {
	entry, file := reading(user), s.Rules.Files()[0]
	entry.Verdict, entry.Status, entry.Reason, entry.Reply = audit.Refused, 403, refusal.FieldHidden, policy.Reply{}
	entry.Detail, entry.RuleFile, entry.RuleLine, entry.RulesVersion = "The field 'salary' is not available.", file.Path, 2, file.Version
	return entry
}

func TestARefusalWhoseMessageIsNotLoggedIsExplainedByItsReason(t *testing.T) {
	s := newLoggedSite(t)
	s.log(time.Minute, audit.Entry{Event: audit.SignIn, Verdict: audit.Refused, User: "ann", Reason: refusal.WrongCredentials, Detail: refusal.NotLogged})
	s.open(200, "/activity").says("Sign-in " + refusal.WrongCredentials.Meaning())
}

func TestARefusalLeadsToTheVersionOfTheRuleThatJudged(t *testing.T) {
	s := newLoggedSite(t)
	earlier, unversioned := s.refusedSearch("bo"), s.refusedSearch("cy")
	earlier.RulesVersion, unversioned.RulesVersion = "0123456789ab", ""
	s.log(time.Minute, s.refusedSearch("ann"), earlier, unversioned)
	inForce := s.open(200, "/activity?request_id=id-ann").says("The field 'salary' is not available.", refusal.FieldHidden.Meaning(), "!id-bo", "!as it was then")
	if got := inForce.linkAt("webaccess.ini:2"); got != verdictURL(s.Site.Rules, s.Rules.Files()[0].Version, 2) || !strings.Contains(inForce.html, `class="entry" open`) {
		t.Error(got, inForce.html)
	}
	if got := s.open(200, "/activity?user=BO").says("as it was then").linkAt("webaccess.ini:2"); got != versionURL("0123456789ab", 2) {
		t.Error(got)
	}
	if page := s.open(200, "/activity?user=cy").says("does not name the version"); strings.Contains(page.html, "line=2") {
		t.Error("a line of unknown rules has a link")
	}
}

func TestActivityPagesStayPutWhileTheLogGrows(t *testing.T) {
	s := newLoggedSite(t)
	var entries []audit.Entry
	for i := range 2 * entriesPerPage {
		entries = append(entries, reading(fmt.Sprintf("u%03d", i)))
	}
	s.log(time.Minute, entries...)
	first := s.open(200, "/activity").says("Entries 1–50", "u099", "u050", "!u049", "!Newer")
	if strings.Index(first.html, "u099") > strings.Index(first.html, "u098") {
		t.Error("the newest is not first")
	}
	s.log(-time.Minute, reading("latecomer"))
	first.follow("Older").says("Entries 51–100", "u049", "u000", "!u050", "!Older").follow("Newer").says("u099", "!latecomer")
	s.open(200, "/activity").says("latecomer").follow("Older").says("u050", "!u051")
	s.open(200, "/activity?page=99999999999999999").says("There are no more entries")
	s.open(200, "/activity?user=nobody").says("No entry matches")
}

func TestASearchByFieldSaysWhoGotIt(t *testing.T) {
	s := newLoggedSite(t)
	hidden := reading("cy")
	hidden.Reply.Panes[0].Hidden = []string{"salary"}
	s.log(time.Minute, reading("ann", "salary"), reading("bo", "salary"), reading("bo", "salary"), hidden, reading("di", "name"))
	s.open(200, "/activity?field=salary").
		says("delivered in 3 requests, masked in 0 and hidden in 1", "bo 2 requests ann 1 request", "maconomy:employees/card.salary", "!id-cy", "!id-di").
		follow("ann<").says("delivered in 1 request,")
	s.open(200, "/activity?field=salry").says("Check the spelling")
}

func TestAFaultOfTheSearchIsShownAtItsBox(t *testing.T) {
	s := newLoggedSite(t)
	s.log(time.Minute, reading("ann"))
	for query, want := range map[string]string{
		"since=yesterday":                      "From Give a time back from now",
		"since=2030-02-01&until=2030-01-01":    "Until Give a time that is later",
		"field=a+b":                            `Field "a b" is not one name`,
		"container=jobs/card":                  `Container "jobs/card" is no container's name`,
		"container=jobs&field=employees/name1": "has a container of its own",
		"verdict=maybe":                        `There is no verdict "maybe"`,
	} {
		if page := s.open(400, "/activity?"+query).says(want, "!id-ann"); strings.Count(page.html, "aria-invalid") != 1 {
			t.Errorf("%s: %s", query, page.html)
		}
		s.open(400, "/activity.csv?"+query)
	}
}

func TestNamesInActivityStayText(t *testing.T) {
	s := newLoggedSite(t)
	const name = "<img src=x>\u202eevil"
	s.log(time.Hour, reading("Søren"))
	s.log(time.Minute, reading("=1+1"), s.refusedSearch(name))
	for _, target := range []string{"/activity", "/activity?user=" + url.QueryEscape(name)} {
		if page := s.open(200, target).says(`<img src=x>\u202eevil`); strings.Contains(page.html, "<img src=x") || strings.Contains(page.text(), "\u202e") {
			t.Error(page.html)
		}
	}
	rows := strings.Split(s.open(200, "/activity?verdict=allowed").follow("Download CSV").html, "\r\n")
	if len(rows) != 4 || !strings.HasPrefix(rows[0], "\uFEFFtime,zone,") || !strings.Contains(rows[1], ",Søren,") || !strings.Contains(rows[2], ",'=1+1,") {
		t.Errorf("%q", rows)
	}
	s.open(200, "/activity").follow("CSV with semicolons").says("time;zone;")
}

func TestASearchBeyondTheMemoryIsNeverSilentlyPartial(t *testing.T) {
	s := newLoggedSite(t)
	s.Traffic = traffic.NewBounded(s.Traffic.Path(), traffic.Site{}, 8)
	s.log(20*time.Hour, reading("ann", "salary"))
	for hours := range 12 {
		s.log(time.Duration(12-hours)*time.Hour, reading("bo", "name"))
	}
	const full = "The console's memory is full"
	s.open(200, "/activity?since=2h").says("!" + full)
	s.open(200, "/?period=24h").says(full)
	s.open(200, "/?period=1h").says("!" + full)
	s.open(200, "/activity?field=salary").says(full, "delivered in 0").follow("Search the log").says("!"+full, "delivered in 1 request", "id-ann", "from the log's files")
	s.open(200, "/activity.csv?user=ann").says(",ann,")
	s.open(200, "/activity?user=bo&files=1").says("finds more than the console can hold")
	s.open(422, "/activity.csv?user=bo")
}

func TestActivityWithoutALogSaysWhatToDo(t *testing.T) {
	s := newLoggedSite(t)
	s.awaitLog()
	s.open(200, "/activity").says("The answer lacks what cannot be read", "audit.log")
	s.open(503, "/activity.csv").says("Nothing was downloaded")
	without := &loggedSite{T: t, Console: New(Config{})}
	without.open(200, "/activity").says("has no audit log", "audit_log audit.log")
	without.open(404, "/activity.csv")
	without.AuditFile = "/var/log/erp.log"
	without.open(200, "/activity").says(`audit_log "/var/log/erp.log"`, "!include postern.audit")
}

func TestAnOpenedEntrySaysEachThingOnce(t *testing.T) {
	s := newLoggedSite(t)
	refused, broken, served := s.refusedSearch("ann"), reading("bo", "name"), reading("cy", "name")
	refused.Scheme, refused.Groups, refused.Installation = "x-reconnect", []string{"hr"}, "demo"
	broken.Verdict, broken.Reason = audit.Refused, refusal.UnreadableReply
	served.RuleFile, served.Reply.Panes[0].Hidden, served.Reply.Panes[0].RuleLines = s.Site.Rules, []string{"salary"}, []int{2}
	s.log(time.Minute, refused, broken, served)
	page := s.open(200, "/activity?user=ann").says("It asked to read the data of maconomy:employees", "Status 403", "Groups hr", "Signed in by Session token",
		"Shortname demo", "!x-reconnect", "!postern rules", "!"+s.Site.Rules)
	if _, story, _ := strings.Cut(page.html, `class="story"`); strings.Count(story, "is not available") != 1 {
		t.Error(story)
	}
	s.open(200, "/activity?user=bo").says("after a part of it had gone out", "Delivered: name")
	s.open(200, "/activity?user=cy").says("Hidden: salary", "webaccess.ini:2", "!"+s.Site.Rules)
}

func TestActivityHasWordsForEventsAndReasons(t *testing.T) {
	s := newLoggedSite(t)
	for _, event := range audit.Events() {
		if eventWords[event] == "" {
			t.Errorf("%s has no words", event)
		}
	}
	saved := audit.Entry{Event: audit.RulesSave, Verdict: audit.Allowed, By: "dave", RuleFile: s.Site.Rules, RulesVersion: "0123456789ab", Detail: s.Site.Rules + ", version 0123456789ab"}
	s.log(time.Minute, saved, s.refusedSearch("ann"), audit.Entry{Event: audit.Disable, Verdict: audit.Allowed, User: "bo", By: "dave"})
	s.open(200, "/activity").says("dave done Rules saved: webaccess.ini, version 0123456789ab", "bo done Name disabled by dave", "Key rotated", "!key_rotate",
		"the rules hide or mask (field_hidden)", "!plain_http")
	s.open(200, "/activity?reason=plain_http").says("without HTTPS (plain_http)")
}

func TestAFailedLoginIsOneRow(t *testing.T) {
	s := newLoggedSite(t)
	login := audit.Entry{Event: audit.SignIn, Verdict: audit.Refused, User: "ann", Reason: refusal.WrongCredentials, RequestID: "first"}
	request, atConsole, passedThrough, relayed := login, login, login, reading("bo")
	request.Event, atConsole.RequestID, passedThrough.RequestID = audit.Decision, "", relayed.RequestID
	s.log(time.Minute, atConsole, atConsole, login, request, passedThrough, relayed)
	s.open(200, "/activity").says(" 5 found")
	s.open(200, "/activity?event=sign_in").says(" 4 found")
	if csv := s.open(200, "/activity.csv").html; strings.Count(csv, ",first") != 2 {
		t.Error(csv)
	}
}
