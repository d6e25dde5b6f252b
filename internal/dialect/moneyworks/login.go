package moneyworks

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// passwordCheck needs a login, reads no table, and gives the login back at once. A worker that
// lingered would hold it for half a minute, even if the client's request is then refused.
const passwordCheck = "/evaluate/expr=1&no_linger=true"

var escapesAsDocumented = strings.NewReplacer("+", "%20", "%2F", "%2f")

// Login implements [dialect.Logins]. The ticket is the credentials again.
func (d *Dialect) Login(backend dialect.Backend, document string, c authn.Credentials) (string, error) {
	switch {
	case c.Scheme != authn.Basic:
		return "", refusal.Because(refusal.UnsupportedScheme, "MoneyWorks takes Basic credentials only, and changes no password.")
	case document != "":
		uri := d.base + "/" + escapesAsDocumented.Replace(url.QueryEscape(document)) + passwordCheck
		return d.prove(backend, uri, ticketOf(c), c.Token)
	case strings.HasSuffix(c.User, ":"+folderRealm):
		return d.prove(backend, d.base+"/server/list", c.Token, "")
	}
	return "", refusal.Because(refusal.UnknownInstallation,
		"This path names no document to sign in to. Use the token of a document's session, or folder:Datacentre:password alone.")
}

// prove returns the ticket if the server takes it, and turns the lesser one away: a document
// without passwords takes anybody under any name. Being turned away costs no login.
func (d *Dialect) prove(backend dialect.Backend, uri, ticket, lesser string) (string, error) {
	admitted, err := d.admits(backend, uri, ticket)
	if err != nil {
		return "", err
	}
	if !admitted {
		return "", refusal.Because(refusal.WrongCredentials, "The server does not accept these credentials.")
	}
	open, err := d.admits(backend, uri, lesser)
	if err != nil {
		return "", err
	}
	if open {
		return "", refusal.Because(refusal.BackendUnavailable, "The server asks for no password here, so it cannot tell the gateway who is calling.")
	}
	return ticket, nil
}

func (d *Dialect) admits(backend dialect.Backend, uri, ticket string) (bool, error) {
	header := http.Header{}
	d.Present(header, ticket)
	reply, err := backend.Fetch(http.MethodGet, uri, header, nil)
	if err != nil {
		return false, err
	}
	switch body := strings.TrimSpace(string(reply.Body)); {
	case reply.Status == http.StatusUnauthorized || reply.Status == http.StatusForbidden:
		return false, nil
	case reply.Status == http.StatusNotFound:
		return false, refusal.Because(refusal.UnknownInstallation, "The server has no such document.")
	case reply.Status == http.StatusOK && (body == "1" || strings.Contains(body, "<documents")):
		return true, nil
	}
	return false, refusal.Because(refusal.BackendUnavailable, "The server could not check the password. All its logins may be in use.").
		CausedBy(fmt.Errorf("it answered the check with status %d, and not as expected", reply.Status))
}
