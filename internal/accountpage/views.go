package accountpage

import (
	"embed"
	"html/template"
	"net/http"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/signin"
	"example.com/postern/internal/webui"
	"example.com/postern/reconnect"
)

//go:embed templates
var templates embed.FS

//go:embed static
var static embed.FS

var assets = webui.NewAssets(self+"/", static)

var (
	signInView      = newView("sign-in.html")
	enrolView       = newView("enrol.html")
	accountView     = newView("account.html")
	passthroughView = newView("passthrough.html")
	problemView     = newView("problem.html")
)

func newView(name string) webui.Template[screen] {
	return webui.MustParse[screen](templates, template.FuncMap{"asset": assets.URL}, "templates/frame.html", "templates/"+name)
}

// A screen is what a view shows. Each view reads the parts that are its own.
type screen struct {
	Site      string
	Notice    notice
	Login     loginForm
	Enrolment enrolment
	Account   account
}

// A notice stands at the top of a page.
type notice struct {
	Tone tone
	Text string
}

// A tone is a class of the style sheet.
type tone string

const (
	info tone = "info"
	good tone = "good"
	warn tone = "warn"
	bad  tone = "bad"
)

// refuse notes an error for the reply's status and the log, and returns what the visitor is told.
func (v *visit) refuse(err error) notice {
	refused := refusal.From(err)
	v.outcome.Refused = refused
	if refused.Reason == refusal.OTPEnroll {
		return notice{info, refused.Message} // it says where the invitation is
	}
	return notice{bad, refused.Message}
}

func (v *visit) show(view webui.Template[screen], shown screen) {
	header, status := v.w.Header(), http.StatusOK
	webui.Secure(header)
	header.Set("X-Frame-Options", "DENY")
	if refused := v.outcome.Refused; refused != nil {
		header.Set(refusal.Header, string(refused.Reason))
		if wait := refused.Header.Get("Retry-After"); wait != "" {
			header.Set("Retry-After", wait)
		}
		if status = refused.Status; status == http.StatusUnauthorized && header.Get("WWW-Authenticate") != "Negotiate" {
			status = http.StatusForbidden // a 401 needs a challenge, and that would raise the browser's login box
		}
	}
	shown.Site = v.Site
	if err := view.Render(v.w, status, shown); err != nil {
		v.refuse(err)
		status = http.StatusInternalServerError
		http.Error(v.w, "The page could not be shown.", status)
	}
	v.outcome.Status = status
}

func (v *visit) showSignIn(said notice) {
	v.show(signInView, screen{Notice: said, Login: v.loginForm()})
}

// An account is what a signed-in visitor sees.
type account struct {
	User         string
	Installation string // set if only its sessions are shown
	FormToken    string
	CanSignOut   bool
	ByPassword   bool
	AskedForCode bool
	Enrolled     bool
	Sessions     []sessionRow
}

type sessionRow struct {
	ID, Way, Address, Installation string
	Started, LastUsed              time.Time
	ThisBrowser                    bool
	SignsInAgain                   bool // its client sends credentials with every request
}

func (v *visit) showAccount(said notice) error {
	v.searching.Lock()
	sessions, err := v.visitor.Sessions()
	v.searching.Unlock()
	if err != nil {
		return err
	}
	own := v.visitor.Session()
	shown := account{
		User: own.Identity.Name, FormToken: v.visitor.FormToken(), CanSignOut: signin.IsVisit(own),
		ByPassword: own.Identity.ByPassword(), AskedForCode: v.visitor.AskedForCode(), Enrolled: own.Identity.Enrolled,
	}
	if own.Identity.KnownToBackend() {
		shown.Installation = own.Installation
	}
	for i := range sessions {
		s := &sessions[i]
		shown.Sessions = append(shown.Sessions, sessionRow{
			ID: s.ID, Way: wayOf(s), Address: s.Address, Installation: s.Installation, Started: s.Started, LastUsed: s.LastUsed,
			ThisBrowser: s.ID == own.ID, SignsInAgain: !s.Checked.IsZero() && !signin.IsVisit(s),
		})
	}
	v.show(accountView, screen{Notice: said, Account: shown})
	return nil
}

// wayOf says how a session was opened.
func wayOf(s *reconnect.Session) string {
	switch id := &s.Identity; {
	case signin.IsVisit(s):
		return "Account page"
	case id.SecondFactor:
		return "Password and code"
	case id.ByPassword():
		return "Password"
	case id.Scheme == authn.Negotiate:
		return "Kerberos"
	}
	return "Single sign-on"
}
