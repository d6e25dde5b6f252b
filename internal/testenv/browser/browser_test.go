package browser

import (
	"fmt"
	"image/png"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// recorder keeps the errors that would fail a test.
type recorder struct {
	testing.TB
	errors strings.Builder
}

func (r *recorder) Errorf(format string, args ...any) { fmt.Fprintf(&r.errors, format+"\n", args...) }

var pages = map[string]string{
	"/": `<form action="/echo"><input name="text" value="old"><select name="size"><option>S<option>L</select><button> Send  it </button></form>
		<p id="asked" onclick="if (confirm('Sure?')) setTimeout(() => this.innerText = 'Confirmed', 30)">Ask</p>`,
	"/throws":  `<script>missing()</script>`,
	"/rejects": `<script>Promise.reject(new Error("unhandled"))</script>`,
	"/logs":    `<script>console.error("logged")</script>`,
	"/alerts":  `<script>alert("injected")</script>`,
	"/policy":  `<meta http-equiv="Content-Security-Policy" content="default-src 'none'"><p style="color: red">`,
	"/broad":   `<div style="width: 500px">x</div>`,
}

func serve(t *testing.T) string {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		if r.URL.Path == "/echo" {
			w.WriteHeader(http.StatusForbidden)
		}
		fmt.Fprint(w, "<!doctype html>", pages[r.URL.Path], r.FormValue("text"), r.FormValue("size"))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestUsingAPage(t *testing.T) {
	t.Parallel()
	site, b := serve(t), Start(t)
	expect(t, "the status", b.Open(site), http.StatusOK)
	b.Click("#asked")
	b.WaitForText("Confirmed")
	b.Fill("[name=text]", "")
	expect(t, "the emptied field", b.Value("[name=text]"), "")
	b.Fill("[name=text]", `Søren "`)
	b.Type("ab")
	b.Choose("select", "L")
	expect(t, "the options", b.Count("option"), 2)
	expect(t, "the next page's status", b.Follow(Labelled("Send it")), http.StatusForbidden)
	expect(t, "the next page", b.Text("body"), `Søren "abL`)

	b.Narrow()
	b.Dark()
	expect(t, "dark", Eval[bool](b, `matchMedia("(prefers-color-scheme: dark)").matches`), true)
	path := filepath.Join(t.TempDir(), "page.png")
	b.Screenshot(path)
	file, err := os.Open(path)
	b.must("opening the screenshot", err)
	defer file.Close()
	picture, err := png.DecodeConfig(file)
	b.must("reading the screenshot", err)
	expect(t, "the screenshot's width", picture.Width, 375)

	b.DisableScripts()
	b.Open(site + "/throws")
	expect(t, "the address", b.URL(), site+"/throws")
}

func TestWhatFailsATest(t *testing.T) {
	t.Parallel()
	site, failures := serve(t), new(recorder)
	t.Run("faulty pages", func(t *testing.T) {
		failures.TB = t
		b := Start(failures)
		for _, path := range []string{"/throws", "/rejects", "/logs", "/alerts", "/policy", "/broad"} {
			b.Open(site + path)
		}
		b.CheckLooks("broad")
	})
	if failures.Skipped() {
		t.SkipNow()
	}
	for _, want := range []string{"missing is not defined", "unhandled", "logged", "injected", "Content Security Policy", "broad, narrow-light"} {
		if !strings.Contains(failures.errors.String(), want) {
			t.Errorf("no failure has %q:\n%s", want, &failures.errors)
		}
	}
}
