package accountpage

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/signin"
)

// signInByPassword also confirms an enrolment: as at the API, that is a login with the first code.
func (v *visit) signInByPassword() error {
	credentials, err := v.typedCredentials()
	if err == nil {
		err = v.signIn(credentials, v.manager.BrowserLogins().BackendPasswords)
	}
	if err == nil || errors.Is(err, ErrAnswered) {
		return err
	}
	said := v.refuse(err)
	switch offered := v.offeredHandle(err); {
	case offered != "" && refusal.Is(err, refusal.OTPEnroll):
		return v.showEnrolment(offered, notice{info, "This site needs a second factor besides your password. Set one up now."})
	case offered != "" && offered != v.form.Get("handle") && v.form.Has("handle"):
		return v.showEnrolment(offered, notice{warn, "That key has expired. Remove it from your app, and scan this new one."})
	case v.form.Has("handle") && refusal.Is(err, refusal.OTPWrong):
		return v.showEnrolment(v.form.Get("handle"), notice{bad, "The code is wrong. Enter the one that the app shows now, and check that your phone's clock is right."})
	case offered != "" || v.form.Has("handle"):
		return v.showEnrolment(cmp.Or(offered, v.form.Get("handle")), said)
	case refusal.Is(err, refusal.OTPRequired) && !credentials.OTP.Guesses():
		said = notice{warn, "Enter your password again, with the code from your authenticator app."}
	case refusal.Is(err, refusal.PasswordExpired):
		said.Text = "Your password has expired. Change it in the program that you usually sign in with, and come back."
	}
	v.showSignIn(said)
	return nil
}

// typedCredentials reads the form by way of the headers that a client would send, so that the same limits hold.
func (v *visit) typedCredentials() (authn.Credentials, error) {
	user, password := strings.TrimSpace(v.form.Get("user")), v.form.Get("password")
	code := strings.Join(strings.Fields(v.form.Get("code")), "") // apps show it as 123 456
	switch {
	case user == "" || password == "":
		return authn.Credentials{}, refusal.Because(refusal.NoCredentials, "Enter your user name and your password.")
	case authn.HoldsLinkSecret(user) || authn.HoldsLinkSecret(password):
		return authn.Credentials{}, refusal.Because(refusal.MalformedCredentials, "That is a link to the console. Open it in your browser's address bar.")
	case strings.Contains(user, ":"):
		return authn.Credentials{}, refusal.Because(refusal.MalformedCredentials, "A user name has no colon. An API key does not open this page.")
	case strings.Trim(code, "0123456789") != "":
		return authn.Credentials{}, refusal.Because(refusal.MalformedCredentials, "A one-time code has only digits.")
	}
	header := http.Header{"Authorization": {authn.Credentials{Scheme: authn.Basic, User: user, Password: password}.Authorization()}}
	if code != "" {
		header.Set("Maconomy-OTP", "authenticate;otp="+code)
	}
	return authn.ReadCredentials(header)
}

// signInByKerberos challenges the browser, which sends the form again if it can get a ticket.
func (v *visit) signInByKerberos() error {
	if !v.manager.BrowserLogins().Kerberos {
		return errBadForm()
	}
	credentials, err := authn.ReadCredentials(v.HTTP.Header)
	if credentials.Scheme != authn.Negotiate && v.HTTP.Header.Get("Authorization") == "" {
		v.w.Header().Set("WWW-Authenticate", "Negotiate")
	}
	if err == nil && credentials.Scheme != authn.Negotiate {
		err = refusal.Because(refusal.NoCredentials, "Your browser sent no Kerberos ticket. It does so only on a computer of the domain, for sites that your administrator has listed.")
	}
	if err == nil {
		err = v.signIn(credentials, false)
	}
	if err == nil || errors.Is(err, ErrAnswered) {
		return err
	}
	v.showSignIn(v.refuse(err))
	return nil
}

func (v *visit) signIn(credentials authn.Credentials, atBackend bool) error {
	path, err := v.findLogin(atBackend)
	if err != nil {
		return err
	}
	if err := v.Server.CheckLogin(v.w, path); err != nil {
		return err
	}
	token, err := v.visitor.SignIn(credentials)
	if reply := v.visitor.NegotiateReply(); reply != "" {
		v.w.Header().Set("WWW-Authenticate", "Negotiate "+reply)
	}
	if err == nil {
		v.setCookie(token, int(signin.VisitLasts.Seconds()))
	}
	if v.form.Has("handle") && credentials.OTP.Guesses() {
		return v.finish("enrolled", err)
	}
	return v.finish("signed-in", err)
}

// findLogin returns the path of the API at which a client would make this login. It has the dialect
// read that path, and takes from it the installation that the backend is to be asked about.
func (v *visit) findLogin(atBackend bool) (path string, err error) {
	installations, several := v.dialect.(dialect.Installations)
	if !several {
		root, err := signin.TargetOf(v.dialect, "/")
		if err != nil {
			return "", err
		}
		v.Target.Installation = root.Installation
		return strings.TrimSuffix(root.KeyPath, dialect.KeySuffix) + "/", nil
	}
	if !atBackend {
		return installations.LoginPath("any"), nil
	}
	typed := strings.TrimSpace(v.form.Get("installation"))
	login, err := signin.LoginAt(installations, typed)
	if err != nil {
		return "", err
	}
	v.Target.Installation, v.Target.Path = login.Installation, login.Path
	return installations.LoginPath(typed), nil
}

// A loginForm is what the fields for a password login hold.
type loginForm struct {
	authn.BrowserLogins
	User     string
	AsksCode bool

	InstallationLabel string // "" if the form needs no installation
	Installation      string
	Installations     []string // those to choose from, if the backend lists them
}

func (v *visit) loginForm() loginForm {
	form := loginForm{BrowserLogins: v.manager.BrowserLogins(), User: v.typed("user"), AsksCode: v.manager.ChecksCodes()}
	if refused := v.outcome.Refused; refused != nil && refused.Header.Get("Maconomy-OTP") != "" || v.form.Has("code") {
		form.AsksCode = true // the backend may have a second factor of its own
	}
	if installations, several := v.dialect.(dialect.Installations); several && form.BackendPasswords {
		form.InstallationLabel, form.Installation = installations.InstallationLabel(), cmp.Or(v.Target.Installation, v.typed("installation"))
		if form.Installations = v.listInstallations(); form.Installation != "" && !slices.Contains(form.Installations, form.Installation) {
			form.Installations = nil
		}
	}
	return form
}

// typed returns what a field held, to be shown in it again.
func (v *visit) typed(field string) string {
	if text := v.form.Get(field); !signin.IsStraySecret(text) {
		return text
	}
	return ""
}

// An installationList keeps anonymous visitors from putting load on the backend.
type installationList struct {
	sync.Mutex
	names []string
	read  time.Time
}

func (v *visit) listInstallations() []string {
	const fresh, patience = time.Minute, 3 * time.Second
	lister, lists := v.dialect.(dialect.InstallationLister)
	if !lists {
		return nil
	}
	v.listed.Lock()
	defer v.listed.Unlock()
	if time.Since(v.listed.read) > fresh {
		client := v.Gateway.Backend()
		client.Timeout = patience
		v.listed.names, v.listed.read = lister.ListInstallations(client), time.Now()
	}
	return v.listed.names
}
