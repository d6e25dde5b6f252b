package console

import (
	"slices"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/terminal"
	"example.com/postern/internal/traffic"
)

func (c *Console) trafficRoutes() []route {
	return []route{{"GET /{$}", c.showOverview}, {"GET /activity", c.showActivity}, {"GET /activity.csv", c.sendActivityCSV}}
}

type overview struct {
	Concerns  []concern
	Log       *traffic.Snapshot // nil without audit_log
	AuditFile string
	Partial   bool // the period reaches further back than the memory

	Periods []tab
	Period  chartPeriod
	Total   chartBar
	Chart   chart

	Refusals, Reported refusalList
	ReportOnly         bool // it is on, or was in the period
}

// A refusalList is the commonest refusals, or the commonest that report_only has let through.
type refusalList struct {
	Rows []refusalRow
	More int // causes
}

type refusalRow struct {
	traffic.Refusal
	Words, URL string
	Rule       *ruleLink
}

var overviewPage = newPage[overview]("overview.html", "traffic_parts.html")

func (c *Console) showOverview(r *request) error {
	page := overview{AuditFile: c.AuditFile}
	if c.Traffic != nil {
		page.Log = c.Traffic.Snapshot(r.Context())
		c.addTraffic(&page, r.FormValue("period"), time.Now())
	}
	page.Concerns = c.concerns(r, page.Log)
	return overviewPage.show(r, page)
}

func (c *Console) addTraffic(page *overview, period string, now time.Time) {
	oldest, _ := page.Log.Span()
	page.Period = choosePeriod(period, oldest, now)
	for _, choice := range chartPeriods {
		page.Periods = append(page.Periods, tab{Path: link("/", "period", choice.name), Title: choice.Title, Current: choice == page.Period})
	}
	page.Chart = newChart(page.Log, page.Period, now)
	whole := audit.Period{Since: page.Chart.Bars[0].period.Since, Until: page.Chart.Bars[len(page.Chart.Bars)-1].period.Until}
	page.Total = chartBar{Count: page.Log.Count(whole), period: audit.Period{Since: whole.Since}}
	page.Partial = !page.Log.Covers(whole)

	all := page.Log.Refusals(whole)
	isEnforced := func(refusal traffic.Refusal) bool { return refusal.Verdict == audit.Refused }
	page.Reported = c.listRefusals(slices.DeleteFunc(slices.Clone(all), isEnforced), whole.Since)
	page.Refusals = c.listRefusals(slices.DeleteFunc(all, func(refusal traffic.Refusal) bool { return !isEnforced(refusal) }), whole.Since)
	page.ReportOnly = c.Site.ReportOnly || len(page.Reported.Rows) > 0
}

func (c *Console) listRefusals(refusals []traffic.Refusal, since time.Time) refusalList {
	const most = 8
	list := refusalList{More: max(0, len(refusals)-most)}
	for _, refusal := range refusals[:min(most, len(refusals))] {
		list.Rows = append(list.Rows, refusalRow{
			Refusal: refusal, Words: terminal.Safe(causeInWords(refusal.Reason, refusal.Detail)),
			Rule: c.ruleLink(refusal.RuleFile, refusal.RulesVersion, refusal.RuleLine),
			URL: link("/activity", "event", string(audit.Decision), "verdict", string(refusal.Verdict), "reason", string(refusal.Reason),
				"detail", refusal.Detail, "since", timeAsTyped(since)),
		})
	}
	return list
}
