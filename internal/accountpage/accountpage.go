// Package accountpage is the page at /postern/account, on which users enrol a second factor, and
// see and end their own sessions. It has no script. Package signin checks its logins.
//
// The page shares its origin with whatever the backend serves, so it trusts neither its cookie
// nor that origin alone: see [visit.checkSender].
package accountpage

import (
	"context"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/signin"
	"example.com/postern/internal/webui"
	"example.com/postern/reconnect"
)

const (
	// Path is where the page is. Its style sheets are below it.
	Path = signin.AccountPath
	// self is the page's address, relative to itself. It holds under any prefix.
	self = "account"
	// keyPath is the key resource that any route to the page also lets through.
	keyPath = Path + dialect.KeySuffix

	cookieName = "__Secure-postern-account"
	maxForm    = 16 << 10
)

// Serves reports whether a path is the page's, or that of one of its files.
func Serves(path string) bool {
	rest, found := strings.CutPrefix(path, Path)
	return found && (rest == "" || rest[0] == '/' && !strings.HasSuffix(rest, dialect.KeySuffix))
}

// A Page is one site's account page.
type Page struct {
	dialect dialect.Dialect
	manager *signin.Manager // nil under users passthrough
	listed  installationList
	// searching is held while all the store's sessions are read, so that visitors take up one core at most.
	searching sync.Mutex
}

// New returns the page of a site that signs its callers in with this service.
func New(d dialect.Dialect, service signin.Service) *Page {
	manager, _ := service.(*signin.Manager)
	return &Page{dialect: d, manager: manager}
}

// A Request is one for the page. The page fills in its Target.
type Request struct {
	signin.Request
	Server Server
}

// A Server is the HTTP server around the gateway, as one request sees it.
type Server interface {
	// Delivers reports whether a request to this host for another path would come to this gateway.
	Delivers(path string) bool
	// CheckLogin holds a login on the page to what the server asks of one at a path of the API.
	CheckLogin(w http.ResponseWriter, path string) error
	// Revoked tells the audit log of sessions that have been ended, and ends them at the backend.
	Revoked(ctx context.Context, sessions []reconnect.Session)
}

// ErrAnswered is an error of [Server.CheckLogin]: the server has answered the request itself.
var ErrAnswered = errors.New("the server has answered the request")

// An Outcome is what the log is told of a request.
type Outcome struct {
	Status  int // 0 for a request that is not to be logged
	Who     signin.Who
	Refused *refusal.Refusal // nil if all went well
}

// A visit is one request on its way.
type visit struct {
	*Page
	Request
	w       http.ResponseWriter
	visitor signin.Visitor
	form    url.Values // a POST's body, or else the query
	outcome Outcome
}

// Serve answers a request whose path [Serves] accepts.
func (p *Page) Serve(w http.ResponseWriter, r Request) Outcome {
	*r.Target = dialect.Target{Label: Path, AnySession: true, KeyPath: keyPath}
	v := &visit{Page: p, Request: r, w: w}
	switch path := r.HTTP.URL.Path; {
	case path == Path+"/":
		v.redirect("../" + self)
	case path != Path:
		assets.ServeHTTP(w, r.HTTP)
	case p.manager == nil:
		v.show(passthroughView, screen{})
	default:
		v.visitor = p.manager.Visit(r.Request)
		if err := v.serve(); err != nil && !errors.Is(err, ErrAnswered) {
			v.show(problemView, screen{Notice: v.refuse(err)})
		}
		v.outcome.Who = v.visitor.Who()
	}
	return v.outcome
}

func (v *visit) serve() error {
	if err := v.checkSender(); err != nil {
		return err
	}
	if v.HTTP.Method != http.MethodPost {
		v.form = v.HTTP.URL.Query()
		return v.open()
	}
	v.HTTP.Body = http.MaxBytesReader(v.w, v.HTTP.Body, maxForm)
	if v.HTTP.ParseForm() != nil {
		return errBadForm()
	}
	v.form = v.HTTP.PostForm
	switch action := v.form.Get("action"); action {
	case "sign-in":
		return v.signInByPassword()
	case "kerberos":
		return v.signInByKerberos()
	default:
		return v.act(action)
	}
}

func errBadForm() error {
	return refusal.Because(refusal.MalformedBody, "The form could not be read, and nothing was changed.")
}

var crossOrigin = http.NewCrossOriginProtection()

// checkSender refuses a form that another origin has sent. It also refuses whatever is not a
// browser's own window, so that a script on one of the backend's pages cannot read this one.
func (v *visit) checkSender() error {
	r := v.HTTP
	switch destination := r.Header.Get("Sec-Fetch-Dest"); {
	case r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodPost:
		return refusal.Because(refusal.UnknownPath, "The account page takes only GET and POST.")
	case crossOrigin.Check(r) != nil || destination != "" && destination != "document":
		return errForeignRequest()
	}
	return nil
}

func errForeignRequest() error {
	return refusal.Because(refusal.CrossSite, "This request did not come from the account page, and nothing was changed.")
}

// open answers a GET.
func (v *visit) open() error {
	if handle := v.form.Get("handle"); handle != "" {
		return v.showEnrolment(handle, notice{})
	}
	if err := v.identify(); err != nil {
		return err
	}
	done := v.form.Get("done")
	if v.visitor.Session() == nil {
		v.showSignIn(afterSigningOut[done])
		return nil
	}
	return v.showAccount(afterActing[done])
}

// What the page says after a redirect to ?done=….
var (
	afterSigningOut = map[string]notice{
		"signed-out": {good, "You have signed out of this page."},
		"signed-in":  {warn, "Your browser did not keep this page's cookie, or your ten minutes are over. Sign in again."},
		"enrolled":   {good, "Your second factor is set up. Any session that your password alone had opened has ended, so sign in there again, with a code."},
		"ended":      {good, "The session has ended."},
		"ended-all":  {good, "Your sessions have ended."},
		"ended-none": {warn, "Nothing was ended: you have no such session any more."},
	}
	afterActing = map[string]notice{
		"enrolled": afterSigningOut["enrolled"], "ended": afterSigningOut["ended"], "ended-all": afterSigningOut["ended-all"], "ended-none": afterSigningOut["ended-none"],
	}
)

func (v *visit) identify() error {
	if cookie, err := v.HTTP.Cookie(cookieName); err == nil {
		if err := v.visitor.Resume(cookie.Value); err != nil {
			return err
		}
	}
	if v.visitor.Session() == nil && v.manager.BrowserLogins().SignOn {
		return v.visitor.ResumeSignOn(v.HTTP.Cookies())
	}
	return nil
}

// act carries out a form that needs a signed-in visitor.
func (v *visit) act(action string) error {
	if err := v.identify(); err != nil {
		return err
	}
	if v.visitor.Session() == nil {
		v.showSignIn(v.refuse(refusal.Because(refusal.SessionEnded, "You are no longer signed in to this page, and nothing was changed. Sign in again.")))
		return nil
	}
	if subtle.ConstantTimeCompare([]byte(v.form.Get("token")), []byte(v.visitor.FormToken())) != 1 {
		return errForeignRequest()
	}
	v.Target.Installation = v.visitor.Session().Installation
	switch action {
	case "enrol":
		return v.startEnrolment()
	case "end":
		return v.end("ended", func(id string) bool { return id == v.form.Get("session") })
	case "end-all":
		return v.end("ended-all", func(string) bool { return true })
	case "sign-out":
		if err := v.visitor.SignOut(); err != nil {
			return err
		}
		v.setCookie("", -1)
		return v.finish("signed-out", nil)
	}
	return errBadForm()
}

func (v *visit) end(done string, chosen func(id string) bool) error {
	v.searching.Lock()
	ended, err := v.visitor.End(chosen)
	v.searching.Unlock()
	v.Server.Revoked(audit.WithBy(v.HTTP.Context(), v.visitor.Who().Name), ended)
	if len(ended) == 0 {
		done = "ended-none"
	}
	return v.finish(done, err)
}

// finish ends a form that has succeeded with a redirect, so that loading the page again repeats nothing.
func (v *visit) finish(done string, err error) error {
	if err == nil {
		v.redirect(self + "?done=" + done)
	}
	return err
}

func (v *visit) redirect(location string) {
	webui.Secure(v.w.Header())
	v.w.Header().Set("Location", location)
	v.outcome.Status = http.StatusSeeOther
	v.w.WriteHeader(v.outcome.Status)
}

func (v *visit) setCookie(token string, seconds int) {
	http.SetCookie(v.w, &http.Cookie{
		Name: cookieName, Value: token, Path: dialect.PrefixOf(v.HTTP) + Path, MaxAge: seconds,
		Secure: true, HttpOnly: true, SameSite: http.SameSiteStrictMode,
	})
}
