package login

import (
	"embed"
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
	"example.com/postern/internal/webui"
)

//go:embed templates static
var files embed.FS

const assetsPath = SignInPath + "/assets/"

var assets = webui.NewAssets(assetsPath, files)

// A page is a template that stands in the narrow frame of those who have not signed in.
type page[T any] struct{ template webui.Template[frame[T]] }

type frame[T any] struct {
	Site string
	Page T
}

func newPage[T any](name string) page[T] {
	return page[T]{webui.MustParse[frame[T]](files, template.FuncMap{"asset": assets.URL}, "templates/frame.html", "templates/"+name)}
}

func (p page[T]) show(v *visit, status int, data T) error {
	return p.template.Render(v.w, status, frame[T]{v.Site, data})
}

type signInForm struct {
	Fault     string
	NeedsLink bool // a link may mend the fault
	SignedOut bool
	SignOns   []signOn

	Passwords              bool
	InstallationLabel      string // "" if the form needs no installation
	User, Installation, To string
}

// A signOn is a button that signs in without a password.
type signOn struct{ Title, Address string }

var signInPage = newPage[signInForm]("sign-in.html")

// showSignIn shows the ways to sign in, which lead on to an address, and why the last attempt failed if it did.
func (v *visit) showSignIn(failure error, to string) error {
	if failure != nil && refusal.From(failure).Reason == refusal.StoreUnavailable {
		return failure // no way works without it
	}
	form := signInForm{
		SignedOut: v.r.URL.Query().Has("signed-out"), Passwords: v.Auth.TakesPasswords(),
		User: v.r.PostForm.Get("user"), Installation: v.r.PostForm.Get("installation"), To: returnAddress(to),
	}
	if v.AskFor != nil {
		form.InstallationLabel = v.AskFor.InstallationLabel()
	}
	for i, issuer := range v.Auth.Issuers() {
		form.SignOns = append(form.SignOns, signOn{providerTitle(issuer, v.Auth.Issuers()), withReturn(providerPath, form.To, url.Values{"provider": {strconv.Itoa(i)}})})
	}
	if v.Auth.TakesKerberos() {
		form.SignOns = append(form.SignOns, signOn{"Windows (Kerberos)", withReturn(kerberosPath, form.To, url.Values{})})
	}
	if failure == nil {
		return signInPage.show(v, http.StatusOK, form)
	}
	refused := v.refuse(failure)
	form.Fault, form.NeedsLink = refused.Message, refused == errWrongFactor || refused == errLinkDead
	return signInPage.show(v, refused.Status, form)
}

// providerTitle is the issuer's host, with its path if another provider has that host too.
func providerTitle(issuer string, all []string) string {
	address, _ := url.Parse(issuer) // it was checked as the site loaded
	if slices.ContainsFunc(all, func(other string) bool { return other != issuer && strings.Contains(other, "//"+address.Host+"/") }) {
		return address.Host + address.Path
	}
	return address.Host
}

// refuse sets the headers that go with a failure, and tells the log of one that is not the visitor's.
func (v *visit) refuse(failure error) *refusal.Refusal {
	refused, header := refusal.From(failure), v.w.Header()
	header.Set(refusal.Header, string(refused.Reason))
	if wait := refused.Header.Get("Retry-After"); wait != "" {
		header.Set("Retry-After", wait)
	}
	if refused.Status == http.StatusUnauthorized && header.Get("WWW-Authenticate") == "" {
		header.Set("WWW-Authenticate", "Cookie") // a 401 needs a challenge, and no browser prompts for this one
	}
	if refused.Status >= http.StatusInternalServerError && v.r.Context().Err() == nil {
		v.Warn(failure)
	}
	return refused
}

var errCrossOrigin = refusal.Because(refusal.CrossSite, "This request came from another site. Open the console itself, and do it there.")

type problem struct {
	Title, Message string
	Unsent         bool        // a form was sent without a session
	Store          *storeFault // nil unless that is the problem
}

// A storeFault holds no address or path: without the store, nobody is known to be an administrator.
type storeFault struct{ IsRedis, WrongSecret, StopsAPI bool }

var problemPage = newPage[problem]("problem.html")

// showProblem gives a browser a page, and a script a line of text.
func (v *visit) showProblem(failure error) {
	refused := v.refuse(failure)
	if !v.wantsPage() {
		http.Error(v.w, refused.Message, refused.Status)
		return
	}
	shown := problem{Title: "Nothing was done", Message: refused.Message}
	switch {
	case errors.Is(failure, errNoSession):
		shown.Title, shown.Unsent = "Your session has ended", true
	case refused.Reason == refusal.StoreUnavailable:
		shown.Title, shown.Store = "The store is not working", &storeFault{v.StoreIsRedis, errors.Is(failure, store.ErrWrongSecret), v.APINeedsStore}
	}
	if err := problemPage.show(v, refused.Status, shown); err != nil {
		v.Warn(err)
	}
}
