// Package webui is what the console and the account page share: their look, the headers that
// keep a browser to their own files, and the rendering of templates.
package webui

import (
	"bytes"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
)

// contentPolicy lets a page load and call nothing but its own origin, and run no inline script or style.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// Secure sets the headers that every reply needs.
func Secure(header http.Header) {
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("Cache-Control", "no-store")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cross-Origin-Opener-Policy", "same-origin")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
}

// A Template renders values of one type.
type Template[T any] struct{ parsed *template.Template }

// MustParse reads embedded templates, of which the first is the one to render. Besides those
// of [Funcs], they may call the functions given.
func MustParse[T any](files fs.FS, funcs template.FuncMap, names ...string) Template[T] {
	return Template[T]{template.Must(template.New(path.Base(names[0])).Funcs(Funcs).Funcs(funcs).ParseFS(files, names...))}
}

// Render sends the whole page, or nothing at all if the template fails.
func (t Template[T]) Render(w http.ResponseWriter, status int, data T) error {
	var page bytes.Buffer
	if err := t.parsed.Execute(&page, data); err != nil {
		return fmt.Errorf("the page could not be rendered: %w", err)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = page.WriteTo(w) // a browser that has left needs no page
	return nil
}
