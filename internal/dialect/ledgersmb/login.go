package ledgersmb

import (
	"cmp"
	"crypto/md5"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

const (
	loginScript  = "login.pl"
	logoutScript = "logout.pl"
	jsonType     = "application/json"

	// Sites may add a version to the name of the session cookie.
	cookiePrefix = "LedgerSMB"
	// PostgreSQL cuts a longer name short, which would give one account many names.
	maxUser = 63
)

// Realm implements [dialect.Logins].
func (d *Dialect) Realm() string { return "LedgerSMB" }

// KeepsSessions implements [dialect.Logins]. A ticket is the session cookie, as name=value.
func (d *Dialect) KeepsSessions() bool { return true }

// Credentials implements [dialect.Logins]. LedgerSMB's cookie counts under passthrough alone.
func (d *Dialect) Credentials(r *http.Request) (authn.Credentials, error) {
	if d.config.Passthrough && sessionIn(r.Cookies()) != "" {
		return authn.Credentials{Scheme: authn.Cookie}, nil
	}
	return authn.ReadCredentials(r.Header)
}

// Login implements [dialect.Logins]. The script sets a cookie on every reply, and its login
// page is a 200. Only a reply that says where to go next proves the password.
func (d *Dialect) Login(backend dialect.Backend, _ string, c authn.Credentials) (string, error) {
	if c.Scheme != authn.Basic {
		return "", refusal.Because(refusal.UnsupportedScheme, "LedgerSMB takes a user name and a password, and cannot change one through its API.")
	}
	if len(c.User) > maxUser {
		return "", refusal.Because(refusal.MalformedCredentials, fmt.Sprintf("The user name is over %d bytes.", maxUser))
	}
	body, _ := json.Marshal(map[string]string{"company": d.config.Company, "login": c.User, "password": c.Password}) // strings always can be
	header := http.Header{"Content-Type": {jsonType}, "X-Requested-With": {"XMLHttpRequest"}}
	uri := d.root + "/" + loginScript + "?action=authenticate&company=" + url.QueryEscape(d.config.Company)
	reply, err := backend.Fetch(http.MethodPost, uri, header, body)
	if err != nil {
		return "", err
	}
	var welcome struct{ Target string }
	switch ticket := d.Collect(reply.Header); {
	case reply.Status == http.StatusUnauthorized:
		return "", refusal.Because(refusal.WrongCredentials, "The server did not accept the credentials.")
	case reply.Status != http.StatusOK || json.Unmarshal(reply.Body, &welcome) != nil || welcome.Target == "":
		return "", errCannotCheck(fmt.Errorf("%s answered %d, and named no target", loginScript, reply.Status))
	case ticket == "":
		return "", errCannotCheck(fmt.Errorf("%s set no cookie whose name starts with %s", loginScript, cookiePrefix))
	default:
		return ticket, nil
	}
}

// Renew implements [dialect.Logins].
func (d *Dialect) Renew(backend dialect.Backend, _, ticket string) (string, error) {
	reply, err := backend.Fetch(http.MethodGet, d.config.BasePath+"/session", http.Header{"Cookie": {ticket}}, nil)
	if err != nil {
		return "", err
	}
	switch reply.Status {
	case http.StatusOK:
		return cmp.Or(d.Collect(reply.Header), ticket), nil
	case http.StatusUnauthorized, http.StatusSeeOther: // before version 1.13, it redirects to the logout page
		return "", refusal.Because(refusal.BackendSessionLost, "The server has forgotten the session.")
	}
	return "", errCannotCheck(fmt.Errorf("/session answered %d", reply.Status))
}

// Logout implements [dialect.Logins]. Before version 1.13, the login script did this too.
func (d *Dialect) Logout(backend dialect.Backend, _, ticket string) error {
	logOut := func(script string) (*dialect.Reply, error) {
		return backend.Fetch(http.MethodGet, d.root+"/"+script+"?action=logout", http.Header{"Cookie": {ticket}}, nil)
	}
	reply, err := logOut(fmt.Sprintf("%x/%s", md5.Sum([]byte(d.config.Company)), logoutScript))
	if err == nil && reply.Status == http.StatusNotFound {
		reply, err = logOut(loginScript)
	}
	if err == nil && reply.Status != http.StatusOK {
		err = fmt.Errorf("the logout got status %d", reply.Status)
	}
	return err
}

func errCannotCheck(cause error) error {
	return refusal.Because(refusal.BackendUnavailable, "The server could not check the credentials. Try again shortly.").CausedBy(cause)
}

// Present implements [dialect.Logins]. A site may give its cookie any name, so none of the
// client's goes on.
func (d *Dialect) Present(out http.Header, ticket string) {
	delete(out, "Cookie")
	dialect.DropCredentials(out)
	if ticket != "" {
		out["Cookie"] = []string{ticket}
	}
}

// Collect implements [dialect.Logins]. Each reply renews the cookie, and no cookie goes on.
func (d *Dialect) Collect(reply http.Header) string {
	ticket := sessionIn((&http.Response{Header: reply}).Cookies())
	delete(reply, "Set-Cookie")
	return ticket
}

// sessionIn returns the session cookie, unless it is being ended or is that of setup.pl.
func sessionIn(cookies []*http.Cookie) string {
	for _, c := range cookies {
		ended := c.Value == "" || c.MaxAge < 0 || !c.Expires.IsZero() && c.Expires.Before(time.Now())
		if strings.HasPrefix(c.Name, cookiePrefix) && !strings.HasSuffix(c.Name, "~setup") && !ended {
			return c.Name + "=" + c.Value
		}
	}
	return ""
}
