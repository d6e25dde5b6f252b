package accountpage

import (
	"cmp"
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/pquerna/otp"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// OpenedInBrowser reports whether a person has opened a link, and not a program or an <img>.
func OpenedInBrowser(r *http.Request) bool {
	accepts := func(part string) bool {
		return slices.ContainsFunc(dialect.Choices(r.Header["Accept"]), func(c dialect.Choice) bool { return c.Weight > 0 && strings.Contains(c.Name, part) })
	}
	if destination := r.Header.Get("Sec-Fetch-Dest"); destination != "" {
		return destination == "document"
	}
	// Java's default is "text/html, image/gif, image/jpeg, …", where browsers add XHTML.
	return accepts("text/html") && !accepts("json") && (accepts("xhtml") || !accepts("image/"))
}

// EnrolmentLocation returns where on the page an enrolment link leads. The installation may be "".
func EnrolmentLocation(link *http.Request, installation string) string {
	query := url.Values{"handle": {link.URL.Query().Get("handle")}}
	if installation != "" {
		query.Set("installation", installation)
	}
	return dialect.PrefixOf(link) + Path + "?" + query.Encode()
}

// offeredHandle returns the handle of the enrolment that a refusal offers, or "". A link to the
// backend's own second factor has none.
func (v *visit) offeredHandle(err error) string {
	refused := refusal.From(err)
	_, handle, _ := strings.Cut(refused.Header.Get("Maconomy-OTP"), keyPath+"?handle=")
	if refused.Quoted {
		return ""
	}
	return strings.TrimSuffix(handle, ">")
}

func (v *visit) startEnrolment() error {
	answer := v.visitor.OfferEnrolment()
	if handle := v.offeredHandle(answer); handle != "" {
		return v.showEnrolment(handle, notice{})
	}
	return v.showAccount(v.refuse(answer))
}

// An enrolment is a key that waits for its first code.
type enrolment struct {
	Handle string
	Key    string
	AppURL template.URL // opens an authenticator app on the same device
}

// showEnrolment shows the key behind a handle to whoever has that, as the key resource does.
func (v *visit) showEnrolment(handle string, said notice) error {
	if !v.manager.ChecksCodes() || !v.manager.BrowserLogins().Passwords {
		v.showSignIn(v.refuse(refusal.Because(refusal.OTPLinkDead, "This site asks for no one-time codes, so there is nothing to set up.")))
		return nil
	}
	uri, err := v.manager.KeyURI(v.HTTP.Context(), handle)
	if refusal.Is(err, refusal.OTPLinkDead) {
		v.refuse(err)
		v.showSignIn(notice{warn, "This link has expired, or has been used. If you have set up your app, sign in with its code. " +
			"If not, sign in without one, or ask your administrator for a new link."})
		return nil
	} else if err != nil {
		return err
	}
	key, err := otp.NewKeyFromURL(uri)
	if err != nil {
		return errors.New("the stored key's URI cannot be read") // the cause would quote the key
	}
	form := v.loginForm()
	if session := v.visitor.Session(); session != nil {
		form.User = cmp.Or(session.Identity.RoleLogin, session.Identity.Name)
	}
	form.User = cmp.Or(form.User, key.AccountName())
	v.show(enrolView, screen{Notice: said, Login: form, Enrolment: enrolment{handle, key.Secret(), template.URL(uri)}})
	return nil
}
