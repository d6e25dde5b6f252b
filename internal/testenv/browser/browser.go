// Package browser drives Chromium for tests. A script error, a breach of the content policy or an
// alert box on any page fails the test.
//
// A selector is CSS, or XPath if it starts with a slash. Each method waits for its element, and
// fails the test if that does not come.
package browser

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"
	"text/template"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/postern/internal/testenv"
)

// patience is long, as only a failing test waits it out.
const patience = time.Minute

// A Browser is one tab of a Chromium with a new profile.
type Browser struct {
	t      testing.TB
	ctx    context.Context
	faults faults
	look   look
}

// Start runs a Chromium until the test ends, wide and light. It reaches only loopback, and takes
// any certificate.
func Start(t testing.TB) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Need(t, "chromium", "chromium")),
		chromedp.DisableGPU, chromedp.IgnoreCertErrors,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // Chromium does not start as root with its sandbox
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP localhost 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	process, endProcess := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(endProcess)
	tab, closeTab := chromedp.NewContext(process)
	t.Cleanup(closeTab)
	b := &Browser{t: t, ctx: tab}
	b.must("starting Chromium", chromedp.Listen(tab, b.watch))
	t.Cleanup(b.reportFaults)
	b.setLook(look{})
	return b
}

// Context is for what only package chromedp can do.
func (b *Browser) Context() context.Context { return b.ctx }

// DisableScripts stops the pages' own scripts from running. [Eval] goes on working.
func (b *Browser) DisableScripts() {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	b.must("disabling scripts", err)
}

// Open loads a page, and returns its status.
func (b *Browser) Open(url string) int {
	b.t.Helper()
	return b.load("opening "+url, chromedp.Navigate(url))
}

// Follow clicks a link or a button that loads a page, and returns that page's status.
func (b *Browser) Follow(selector string) int {
	b.t.Helper()
	return b.load("following "+selector, chromedp.Click(find(selector)))
}

func (b *Browser) load(what string, cause chromedp.Action[chromedp.Void]) int {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	response, err := chromedp.RunResponse(ctx, cause)
	b.must(what, err)
	if response == nil {
		return 0 // only the fragment has changed
	}
	return int(response.Status)
}

// Click clicks with the mouse, and waits for nothing that follows. To load a page, use [Browser.Follow].
func (b *Browser) Click(selector string) {
	b.t.Helper()
	run(b, "clicking "+selector, chromedp.Click(find(selector)))
}

// Fill puts text in the place of a field's, as pasting does. The field keeps the focus.
func (b *Browser) Fill(selector, text string) {
	b.t.Helper()
	run(b, "focusing "+selector, chromedp.Steps(chromedp.WaitVisible(find(selector)), chromedp.Focus(find(selector))))
	run(b, "selecting in "+selector, chromedp.Evaluate[chromedp.Void]("document.activeElement.select()"))
	if text == "" {
		b.Type(kb.Backspace)
		return
	}
	_, err := chromedp.Call(b.ctx, input.InsertText, input.InsertTextParams{Text: text})
	b.must("filling "+selector, err)
}

// Type presses keys, wherever the focus is. Package chromedp/kb names those such as Tab.
func (b *Browser) Type(keys string, held ...kb.Modifier) {
	b.t.Helper()
	run(b, "typing", chromedp.KeyEvent(keys, chromedp.KeyModifiers(held...)))
}

// Choose picks the option of a <select> that has this value.
func (b *Browser) Choose(selector, value string) {
	b.t.Helper()
	run(b, "choosing in "+selector, chromedp.SetValue(find(selector), value))
}

// Text returns what an element shows. That of "body" is the whole page's.
func (b *Browser) Text(selector string) string {
	b.t.Helper()
	// It is found and read in one step, since a page's script may replace it at any moment.
	element := "document.querySelector(" + literal(selector) + ")"
	if strings.HasPrefix(selector, "/") {
		element = "document.evaluate(" + literal(selector) + ", document).iterateNext()"
	}
	b.WaitFor(element)
	return Eval[string](b, element+".innerText")
}

// Value returns what a field holds.
func (b *Browser) Value(selector string) string {
	b.t.Helper()
	return run(b, "reading "+selector, chromedp.Value(find(selector)))
}

// URL returns the address of the page.
func (b *Browser) URL() string {
	b.t.Helper()
	return Eval[string](b, "location.href")
}

// Count returns how many elements match a CSS selector now. It does not wait.
func (b *Browser) Count(css string) int {
	b.t.Helper()
	return Eval[int](b, "document.querySelectorAll("+literal(css)+").length")
}

// WaitForText waits until the page shows a text.
func (b *Browser) WaitForText(text string) {
	b.t.Helper()
	b.WaitFor("document.body.innerText.includes(" + literal(text) + ")")
}

// WaitFor waits until a JavaScript expression is true, also on a page that has yet to load.
func (b *Browser) WaitFor(condition string) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	for {
		// An error is no answer: the page may be changing, or an element not be there yet.
		holds, err := chromedp.Run(ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		if holds {
			return
		}
		select {
		case <-ctx.Done():
			b.must("waiting for "+condition, fmt.Errorf("%w; the last error was %v", ctx.Err(), err)) //nolint:errorlint // err may be nil
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// Eval returns the value of a JavaScript expression, or of the promise that it gives.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	return run(b, "evaluating "+expression, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Labelled returns the selector of the first button, link or summary with this text, which holds no double quote.
func Labelled(text string) string {
	return `//*[self::button or self::a or self::summary][normalize-space()="` + text + `"]`
}

func find(selector string) chromedp.JSPath {
	if strings.HasPrefix(selector, "/") {
		return chromedp.JSPath("document.evaluate(" + literal(selector) + ", document, null, XPathResult.FIRST_ORDERED_NODE_TYPE).singleNodeValue")
	}
	return chromedp.JSPath("document.querySelector(" + literal(selector) + ")")
}

// literal writes a text as JavaScript.
func literal(text string) string { return `"` + template.JSEscapeString(text) + `"` }

func run[T any](b *Browser, what string, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	b.must(what, err)
	return result
}

// must fails the test with what the page shows.
func (b *Browser) must(what string, err error) {
	b.t.Helper()
	if err == nil {
		return
	}
	ctx, cancel := context.WithTimeout(b.ctx, 5*time.Second)
	defer cancel()
	shown, _ := chromedp.Run(ctx, chromedp.Evaluate[string](`location.href + "\n" + document.body.innerText`)) // there may be no page
	b.t.Fatalf("%s: %v\nThe browser is at %.2000s", what, err, shown)
}
