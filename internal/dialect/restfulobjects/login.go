package restfulobjects

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// Realm implements [dialect.Logins].
func (d *Dialect) Realm() string { return "Restful Objects" }

// Credentials implements [dialect.Logins].
func (d *Dialect) Credentials(r *http.Request) (authn.Credentials, error) {
	return authn.ReadCredentials(r.Header)
}

// Login implements [dialect.Logins]. The ticket is the Authorization header.
func (d *Dialect) Login(backend dialect.Backend, _ string, c authn.Credentials) (string, error) {
	if c.Scheme != authn.Basic && c.Scheme != authn.Bearer {
		return "", refusal.Because(refusal.UnsupportedScheme, "This server takes a password or a bearer token, and cannot change a password.")
	}
	var status int
	for _, base := range d.bases {
		user, err := whoAmI(backend, base, c.Authorization())
		switch status = user.status; {
		case err != nil:
			return "", err
		case status == http.StatusUnauthorized || status == http.StatusForbidden:
			return "", errWrongCredentials()
		case user.Name != nil:
			if err := prove(backend, base, c, *user.Name); err != nil {
				return "", err
			}
			return c.Authorization(), nil
		}
	}
	return "", errCannotCheck(fmt.Errorf("it answered %d, and named no user; is base_path right?", status))
}

// prove tells a login from a server that lets anybody in: the server must take the caller for
// who they say they are, and must not do so without the credentials.
func prove(backend dialect.Backend, base string, c authn.Credentials, name string) error {
	withoutDomain := name[strings.LastIndexByte(name, '\\')+1:]
	if name == "" || c.Scheme == authn.Basic && !strings.EqualFold(name, c.User) && !strings.EqualFold(withoutDomain, c.User) {
		return errWrongCredentials()
	}
	switch stranger, err := whoAmI(backend, base, ""); {
	case err != nil:
		return err
	case stranger.status >= http.StatusInternalServerError:
		return errCannotCheck(fmt.Errorf("it answered an anonymous caller with %d", stranger.status))
	case stranger.Name != nil && strings.EqualFold(*stranger.Name, name):
		return errCannotCheck(errors.New("it takes an anonymous caller for the same user"))
	}
	return nil
}

type user struct {
	status int
	Name   *string `json:"userName"` // nil if the reply is not that of section 6.2
}

func whoAmI(backend dialect.Backend, base, authorization string) (user, error) {
	header := http.Header{"Accept": {mediaType("user")}}
	if authorization != "" {
		header.Set("Authorization", authorization)
	}
	reply, err := backend.Fetch(http.MethodGet, base+"/user", header, nil)
	if err != nil {
		return user{}, err
	}
	found := user{status: reply.Status}
	if reply.Status != http.StatusOK || json.Unmarshal(reply.Body, &found) != nil {
		found.Name = nil
	}
	return found, nil
}

func errWrongCredentials() *refusal.Refusal {
	return refusal.Because(refusal.WrongCredentials, "The server did not accept the credentials.")
}

func errCannotCheck(cause error) *refusal.Refusal {
	return refusal.Because(refusal.BackendUnavailable, "The server could not check the credentials.").CausedBy(cause)
}

// Present implements [dialect.Logins]. Any cookie could be a session of the server's.
func (d *Dialect) Present(out http.Header, ticket string) {
	dialect.DropCredentials(out)
	delete(out, "Cookie")
	if ticket != "" {
		out["Authorization"] = []string{ticket}
	}
}

// Collect implements [dialect.Logins].
func (d *Dialect) Collect(reply http.Header) string {
	delete(reply, "Set-Cookie")
	return ""
}
