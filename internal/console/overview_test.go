package console

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/catalog"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

func TestEachFigureOfTheOverviewLeadsToItsRequests(t *testing.T) {
	s := newLoggedSite(t)
	other, reported := s.refusedSearch("cy"), s.refusedSearch("di")
	other.Detail = "The field 'bank' is not available."
	reported.Verdict, reported.Status = audit.WouldRefuse, 200
	wrong := audit.Entry{Event: audit.Decision, Verdict: audit.Refused, Status: 401, Reason: refusal.WrongCredentials, Detail: "No."}
	s.log(3*time.Hour, s.refusedSearch("olga"))
	s.log(10*time.Minute, reading("ann"), s.refusedSearch("ann"), s.refusedSearch("bo"), s.refusedSearch("bo"), audit.Entry{Event: audit.SignIn, Verdict: audit.Allowed})
	s.log(5*time.Minute, other, reported, wrong)

	s.open(200, "/").says("8 in all 6 refused 1 would be refused", "Nothing needs attention")
	page := s.open(200, "/?period=1h").says("7 in all 5 refused", "The field 'salary' is not available. field_hidden · webaccess.ini:2 3 2",
		refusal.WrongCredentials.Meaning(), "What the rules would have refused")
	page.follow("The field &#39;salary").says(" 3 found", "!olga", "!'bank'")
	page.follow("The password was wrong").says(" 1 found")
	page.follow("7<").says(" 7 found")
	page.follow(`[^<]*: 4 requests, 3 refused`).says(" 4 found", "!id-cy")
	if got := page.linkAt("webaccess.ini:2"); got != verdictURL(s.Site.Rules, s.Rules.Files()[0].Version, 2) {
		t.Error(got)
	}
}

func TestTheChartsPeriodSuitsTheLog(t *testing.T) {
	now := time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)
	for age, want := range map[time.Duration]string{time.Minute: "5m", 20 * time.Minute: "1h", 2 * time.Hour: "24h", 3 * day: "7d", 20 * day: "30d", 400 * day: "30d"} {
		if got := choosePeriod("", now.Add(-age), now); got.name != want {
			t.Errorf("a log of %v gets %s", age, got.name)
		}
	}
}

func TestOneBarIsNoChart(t *testing.T) {
	s := newLoggedSite(t)
	s.log(20*time.Minute, reading("ann"), reading("ann"), reading("ann"), s.refusedSearch("bo"))
	page := s.open(200, "/").says("4 in all", "All of them are from", "!The figures as a table")
	page.follow(`\d{4}-\d\d-\d\d \d\d:\d\d–`).says(" 4 found")
	if !strings.Contains(page.html, `class="refused" width="25.000%"`) {
		t.Error(page.html)
	}
	s.log(time.Minute, reading("bo"))
	s.open(200, "/").says("5 in all", "The figures as a table", "!All of them are from")
}

func TestBarsKeepToTheLocalClock(t *testing.T) {
	for _, name := range []string{"Europe/Copenhagen", "Asia/Kathmandu"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, now := range []time.Time{time.Date(2030, 3, 31, 3, 10, 7, 0, zone), time.Date(2030, 10, 27, 9, 59, 59, 0, zone)} { // summer time starts and ends
			for _, period := range chartPeriods {
				edges := period.edges(now)
				for i, edge := range edges {
					if clock := onTheClock(edge); i > 0 && !edge.After(edges[i-1]) || !clock.Truncate(period.step).Equal(clock) {
						t.Errorf("%s at %v: a bar starts at %v", period.name, now, edge)
					}
				}
				if now.Before(edges[period.bars-1]) || !now.Before(edges[period.bars]) {
					t.Errorf("%s: the last bar does not hold %v", period.name, now)
				}
			}
		}
	}
}

func TestWhatNeedsAttention(t *testing.T) {
	s := newLoggedSite(t)
	s.awaitLog()
	s.open(200, "/").says("The audit log is missing", "audit.log", "No requests in this period", "!Nothing needs attention")
	s.log(time.Hour, reading("ann"))
	for want, health := range map[string]Health{
		"Nothing needs attention":                     {Auditing: true, LastEvent: time.Now().Add(-time.Hour), AuditFailed: time.Now().Add(-time.Hour)},
		"The store is not working connection refused": {Auditing: true, StoreFault: errors.New("connection refused")},
		"has lost its accounts":                       {Auditing: true, RecordsLost: true},
		"may lose records it evicts keys":             {Auditing: true, StoreWarnings: []string{"it evicts keys"}},
		"No audit log is being written":               {},
		"The audit log cannot be written":             {Auditing: true, AuditFailed: time.Now()},
		"reading a log that is not being written":     {Auditing: true, LastEvent: time.Now().Add(-time.Minute)},
	} {
		s.health = health
		if page := s.open(200, "/").says(want, "1 in all"); strings.Count(page.html, "<h3>") > 1 {
			t.Errorf("%s: %s", want, page.text())
		}
	}

	s.Site.ReportOnly = true
	s.must(os.WriteFile(s.Site.Rules, []byte("# Pay\n\nfeld.exclude = x\n"), 0o600))
	broken := make(chan webaccess.Change, 1)
	go s.Rules.Watch(t.Context(), func(change webaccess.Change) {
		select {
		case broken <- change:
		default:
		}
	})
	<-broken
	if got := s.open(200, "/").says("The rules on disk are not in force", "feld.exclude", "The rules only report").linkAt("Mend the rules"); got != ruleURL(s.Site.Rules, 3) {
		t.Error(got)
	}
	s.Catalog = catalog.New(t.Context(), catalog.Config{Site: s.Site, Rules: s.Rules})
	for _, target := range []string{"/access", "/access/container?name=maconomy:jobs"} {
		if got := s.open(200, target).says("The rules on disk have a fault").linkAt("See the fault"); got != ruleURL(s.Site.Rules, 3) {
			t.Error(got)
		}
	}
	bare := &loggedSite{T: t, Console: New(Config{Site: s.Site, Health: s.Health})}
	bare.open(200, "/").says("This site has no rules", "The console has no audit log")
}
