package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/fetch"
	"github.com/chromedp/chromedp"

	"example.com/postern/internal/testenv/browser"
)

const page = `<!doctype html><script>
const get = (headers) => fetch('/containers/v1/demo/jobs', {headers});
async function signIn() {
	const quiet = {'Maconomy-Authentication': 'X-Basic'};
	const wrong = await get({...quiet, Authorization: 'Basic ' + btoa('alice:wrong')});
	const login = await get({'Maconomy-Authentication': 'X-Basic, X-Cookie', Authorization: 'Basic ' + btoa('alice:alice-password')});
	const named = await get({...quiet, Authorization: 'X-Cookie ' + login.headers.get('Maconomy-Cookie')});
	const alone = await get(quiet);
	return [wrong.status, login.status, named.status, alone.status, 'readable=' + document.cookie].join();
}
</script>`

// watchLoginBoxes cancels each login box that the browser would raise, and tells for which URL.
func watchLoginBoxes(t *testing.T, b *browser.Browser) <-chan string {
	ctx, boxes := b.Context(), make(chan string, 16)
	must(t, chromedp.Listen(ctx, func(event any) {
		// A command that fails leaves its request waiting, which the test notices.
		switch event := event.(type) {
		case *fetch.EventRequestPaused:
			go func() {
				_, _ = chromedp.Call(ctx, fetch.ContinueRequest, fetch.ContinueRequestParams{RequestID: event.RequestID})
			}()
		case *fetch.EventAuthRequired:
			boxes <- event.Request.URL
			cancel := &fetch.AuthChallengeResponse{Response: fetch.AuthChallengeResponseResponseCancelAuth}
			go func() {
				_, _ = chromedp.Call(ctx, fetch.ContinueWithAuth, fetch.ContinueWithAuthParams{RequestID: event.RequestID, AuthChallengeResponse: cancel})
			}()
		}
	}))
	_, err := chromedp.Call(ctx, fetch.Enable, fetch.EnableParams{HandleAuthRequests: new(true)})
	must(t, err)
	return boxes
}

func TestInABrowser(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: "public_paths /page/**"})
	g.backend.answer("/page/", http.StatusOK, page, "Content-Type: text/html")
	b := browser.Start(t)
	b.Open(g.origin() + "/page/")
	boxes := watchLoginBoxes(t, b)
	equal(t, "the page's report", browser.Eval[string](b, "signIn()"), "401,200,200,401,readable=")
	equal(t, "login boxes under X-Basic", len(boxes), 0)

	// This one does raise the box, which shows that the test would see it.
	equal(t, "the status without X-Basic", browser.Eval[int](b, "get({}).then(reply => reply.status)"), http.StatusUnauthorized)
	if len(boxes) != 1 || !strings.HasSuffix(<-boxes, "/jobs") {
		t.Error("a request without X-Basic raised no login box")
	}
}
