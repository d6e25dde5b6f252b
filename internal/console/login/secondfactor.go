package login

import (
	"context"
	"image/png"
	"net/http"

	"github.com/pquerna/otp"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/console"
	"example.com/postern/internal/consoleauth"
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
	if session.Identity.Scheme != consoleauth.LinkScheme || !v.Auth.TakesPasswords() {
		return refusal.Because(refusal.NotAdmitted, "A second factor is set up here after signing in by a link, at a site that takes passwords.")
	}
	form, status := secondFactorForm{User: viewer.Name}, http.StatusOK
	if v.r.Method == http.MethodPost {
		err := v.approve(session)
		if err == nil {
			form.Ready = true
			return secondFactorPage.show(v, status, form)
		}
		refused := refusal.From(err)
		switch refused.Reason {
		case refusal.MalformedCredentials, refusal.OTPWrong, refusal.OTPRequired, refusal.OTPLinkDead:
			form.Fault, status = refused.Message, http.StatusUnprocessableEntity
		default:
			return err
		}
	}
	enrolment, err := v.Auth.Enrolment(v.r.Context(), viewer.Name, v.siteHost())
	if err != nil {
		return err
	}
	key, err := otp.NewKeyFromURL(enrolment.KeyURI)
	if err != nil {
		return err
	}
	form.Ready, form.Key = enrolment.Ready, key.Secret()
	if v.r.URL.Path == qrCodePath && form.Key != "" {
		return v.sendQRCode(key)
	}
	return secondFactorPage.show(v, status, form)
}

// approve checks the form's code, to the end even if the browser leaves. A new enrolment may end all
// the user's sessions. Whoever has made it then gets another.
func (v *visit) approve(session reconnect.Session) error {
	id := session.Identity
	ctx := audit.WithBy(context.WithoutCancel(v.r.Context()), id.Name)
	at := authn.Attempt{Credentials: authn.Credentials{User: id.Name}, Address: v.server.ClientIP(), Site: v.siteHost()}
	endedSessions, err := v.Auth.Approve(ctx, at, v.r.PostForm.Get("code"))
	v.record(audit.Enrol, session, err)
	if err != nil || !endedSessions {
		return err
	}
	return v.signIn(v.Auth.WithLink(ctx, id.Name, id.Groups))
}

func (v *visit) sendQRCode(key *otp.Key) error {
	code, err := key.Image(qrCodePixels, qrCodePixels)
	if err == nil {
		v.w.Header().Set("Content-Type", "image/png")
		_ = png.Encode(v.w, code) // a browser that has left needs no picture
	}
	return err
}
