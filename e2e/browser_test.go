package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"example.com/postern/internal/testenv"
)

const page = `<!doctype html><script>
const get = (headers) => fetch('/containers/v1/demo/jobs', {headers});
async function main() {
	const quiet = {'Maconomy-Authentication': 'X-Basic'};
	const wrong = await get({...quiet, Authorization: 'Basic ' + btoa('alice:wrong')});
	const login = await get({'Maconomy-Authentication': 'X-Basic, X-Cookie', Authorization: 'Basic ' + btoa('alice:alice-password')});
	const named = await get({...quiet, Authorization: 'X-Cookie ' + login.headers.get('Maconomy-Cookie')});
	const alone = await get(quiet);
	await fetch('/page/report?' + [wrong.status, login.status, named.status, alone.status, 'readable=' + document.cookie].join());
	await get({}); // this one does raise the box, which shows that the test would see it
}
main();
</script>`

// devTools speaks Chromium's protocol over its pipes: JSON messages that end in NUL.
type devTools struct {
	t      *testing.T
	in     *os.File
	out    *json.Decoder
	lastID int
}

type devToolsMessage struct {
	Method    string
	SessionID string
	Params    struct {
		SessionID, RequestID string
		Request              struct{ URL string }
		TargetInfo           struct{ Type string }
	}
}

type nulAsSpace struct{ *os.File }

func (r nulAsSpace) Read(p []byte) (int, error) {
	n, err := r.File.Read(p)
	copy(p, strings.ReplaceAll(string(p[:n]), "\x00", " "))
	return n, err
}

func startChromium(t *testing.T, dir string) *devTools {
	commands, in, err := os.Pipe()
	must(t, err)
	out, events, err := os.Pipe()
	must(t, err)
	cmd := exec.Command(testenv.Need(t, "chromium", "chromium"), "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
		"--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server",
		"--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND", "--ignore-certificate-errors",
		"--remote-debugging-pipe", "--user-data-dir="+dir, "about:blank")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox")
	}
	cmd.ExtraFiles = []*os.File{commands, events}
	child := testenv.Process(t, cmd)
	must(t, errors.Join(commands.Close(), events.Close(), out.SetReadDeadline(time.Now().Add(2*time.Minute))))
	d := &devTools{t: t, in: in, out: json.NewDecoder(nulAsSpace{out})}
	t.Cleanup(func() {
		d.send("", "Browser.close", "{}")
		testenv.Eventually(t, "Chromium ends", child.Exited)
		must(t, errors.Join(in.Close(), out.Close()))
	})
	return d
}

func (d *devTools) send(session, method, params string) {
	d.lastID++
	_, err := fmt.Fprintf(d.in, `{"id":%d,"sessionId":%q,"method":%q,"params":%s}`+"\x00", d.lastID, session, method, params)
	must(d.t, err)
}

func TestInABrowser(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: "public_paths /page/**"})
	g.backend.answer("/page/", http.StatusOK, page, "Content-Type: text/html")
	browser := startChromium(t, g.path("chromium"))
	browser.send("", "Target.setAutoAttach", `{"autoAttach":true,"flatten":true,"waitForDebuggerOnStart":false}`)
	for {
		var m devToolsMessage
		must(t, browser.out.Decode(&m))
		switch {
		case m.Method == "Target.attachedToTarget" && m.Params.TargetInfo.Type == "page":
			browser.send(m.Params.SessionID, "Fetch.enable", `{"handleAuthRequests":true}`)
			browser.send(m.Params.SessionID, "Page.navigate", fmt.Sprintf(`{"url":%q}`, g.origin()+"/page/"))
		case m.Method == "Fetch.requestPaused":
			browser.send(m.SessionID, "Fetch.continueRequest", fmt.Sprintf(`{"requestId":%q}`, m.Params.RequestID))
		case m.Method == "Fetch.authRequired" && strings.HasSuffix(m.Params.Request.URL, "/jobs"):
			// Had X-Basic raised a login box, the page would not have come as far as its report.
			equal(t, "the page's report", g.backend.last(t, "/page/report").RequestURI, "/page/report?401,200,200,401,readable=")
			return
		}
	}
}
