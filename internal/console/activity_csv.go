package console

import (
	"net/http"
	"slices"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/inquiry"
	"example.com/postern/internal/terminal"
)

var (
	errNoAuditLog = problem{http.StatusNotFound, "The console has no audit log", "Name its file with “audit_log” in postern_console, and reload Postern."}
	errCSVTooLong = problem{http.StatusUnprocessableEntity, "The search finds too much for one file",
		"Nothing was downloaded, since a part would pass for the whole. Go back, and choose a shorter period."}
)

// sendActivityCSV sends the whole answer or none, as `postern audit --csv` does.
func (c *Console) sendActivityCSV(r *request) error {
	if c.Traffic == nil {
		return errNoAuditLog
	}
	search := parseActivitySearch(r.URL.Query(), time.Now())
	if box := search.fault(); box != nil {
		return problem{http.StatusBadRequest, "The search has a fault under " + box.Label, box.Fault}
	}
	memory := c.Traffic.Snapshot(r.Context())
	q, err := c.inquire(r.Context(), search, memory, !memory.Covers(search.period))
	switch {
	case err != nil:
		return err
	case len(q.log.Faults) > 0:
		return problem{http.StatusServiceUnavailable, "The audit log cannot be read", "Nothing was downloaded. " + asSentence(q.log.Faults[0].Error())}
	case !q.log.Covers(search.period):
		return errCSVTooLong
	}
	const excelRows = 1 << 20 // the heading takes one
	var findings []inquiry.Finding
	if err := q.each(r.Context(), search.period, func(request *audit.Request, exposure inquiry.Exposure) bool {
		findings = append(findings, q.FindingOf(request, exposure))
		return len(findings) < excelRows
	}); err != nil {
		return err
	}
	if len(findings) == excelRows {
		return errCSVTooLong
	}
	slices.Reverse(findings)
	separator := ','
	if r.FormValue("semicolons") != "" {
		separator = ';'
	}
	r.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	r.w.Header().Set("Content-Disposition", `attachment; filename="activity-`+time.Now().Format(time.DateOnly)+`.csv"`)
	heading, rows := inquiry.Spreadsheet(findings, len(search.question.Fields) > 0)
	terminal.New(r.w).CSV(separator, heading, rows)
	return nil
}
