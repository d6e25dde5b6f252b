package webui

import (
	"html/template"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"example.com/postern/internal/spelling"
)

// Funcs are the functions that every template has.
var Funcs = template.FuncMap{"number": Number, "count": Count, "when": when}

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
