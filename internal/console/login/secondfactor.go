package login

import (
	"image/png"
	"net/http"

	"github.com/pquerna/otp"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/console"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// Somebody who has come by a link can set up the second factor with which their password opens the
// console. That needs no `otp` at the site.
const (
	secondFactorPath = "/second-factor"
	qrCodePath       = secondFactorPath + "/qr.png"
	qrCodePixels     = 400
)

type secondFactorForm struct {
	User  string
	Ready bool
	Key   string // a new one, as text
	Fault string
}

var secondFactorPage = newPage[secondFactorForm]("second-factor.html")

func (v *visit) setUpSecondFactor(session reconnect.Session, viewer console.Viewer) error {
	if session.Identity.Scheme != authn.ConsoleLink || !v.Auth.TakesPasswords() {
		return refusal.Because(refusal.NotAdmitted, "A second factor is set up here after signing in by a link, at a site that takes passwords.")
	}
	form, status := secondFactorForm{User: viewer.Name}, http.StatusOK
	if v.r.Method == http.MethodPost {
		err := v.Auth.Approve(audit.WithBy(v.r.Context(), viewer.Name), viewer.Name, v.r.PostForm.Get("code"))
		v.record(audit.Enrol, session, err)
		if form.Ready = err == nil; form.Ready {
			return secondFactorPage.show(v, status, form)
		}
		form.Fault, status = refusal.From(err).Message, http.StatusUnprocessableEntity
	}
	enrolment, err := v.Auth.Enrolment(v.r.Context(), viewer.Name, v.siteHost())
	if err != nil {
		return err
	}
	key, err := otp.NewKeyFromURL(enrolment.KeyURI)
	if err != nil {
		return err
	}
	if form.Ready, form.Key = enrolment.Ready, key.Secret(); v.r.URL.Path == qrCodePath && form.Key != "" {
		return v.sendQRCode(key)
	}
	return secondFactorPage.show(v, status, form)
}

func (v *visit) sendQRCode(key *otp.Key) error {
	code, err := key.Image(qrCodePixels, qrCodePixels)
	if err == nil {
		v.w.Header().Set("Content-Type", "image/png")
		_ = png.Encode(v.w, code) // a browser that has left needs no picture
	}
	return err
}
