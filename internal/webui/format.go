package webui

import (
	"html/template"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"example.com/postern/internal/spelling"
)

// Funcs are the functions that every template has.
var Funcs = template.FuncMap{"number": Number, "count": Count, "when": when, "zone": func() string { return zoneNames(time.Now()) }, "inFours": inFours}

var english = message.NewPrinter(language.English)

// Number writes 12345 as 12,345.
func Number(n int) string { return english.Sprintf("%d", n) }

// Count writes "1 request" or "1,200 requests".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// when writes a time in the gateway's zone, as the commands do.
func when(t time.Time) template.HTML {
	if t.IsZero() {
		return "–"
	}
	t = t.Local()
	return template.HTML(`<time datetime="` + t.Format(time.RFC3339) + `" title="` + t.Format("2006-01-02 15:04:05 -07:00") + `">` +
		spelling.Minute(t) + `</time>`)
}

// zoneNames names a time's zone, with its summer time if it has one: UTC, or CET/CEST.
func zoneNames(t time.Time) string {
	inMonth := func(month time.Month) string {
		return time.Date(t.Year(), month, 1, 0, 0, 0, 0, t.Location()).Format("MST")
	}
	return strings.Join(slices.Compact([]string{inMonth(time.January), inMonth(time.July)}), "/")
}

// inFours groups a second factor's key for typing. Authenticator apps pass over the spaces.
func inFours(key string) string {
	var groups []string
	for group := range slices.Chunk([]byte(key), 4) {
		groups = append(groups, string(group))
	}
	return strings.Join(groups, " ")
}
