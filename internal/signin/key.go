package signin

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
)

// An API key is checked on every request, also in a session. From there on, its caller is like
// any other whom the gateway has checked.

// A sentKey is what a request has given as a key. It may be wrong.
type sentKey struct {
	text string
	name string // Basic's user
}

// takeKey takes whatever looks like a key out of the credentials, so that no other way of signing
// in sees it, and no log.
func (c *caller) takeKey() {
	sent := &c.credentials
	switch {
	case c.sentToken():
		return // a token is only ever hashed
	case sent.Scheme == authn.Bearer && (apikey.HasPrefix(sent.Token) || apikey.In(sent.Token)):
		c.sentKey = &sentKey{text: sent.Token}
	case sent.Scheme == authn.Basic && apikey.Resembles(sent.Password):
		c.sentKey = &sentKey{text: sent.Password, name: sent.User}
		// Who types the user key:NAME has it split at its colon.
		if name, rest, split := strings.Cut(sent.Password, ":"); split && strings.EqualFold(sent.User+":", apikey.UserPrefix) {
			c.sentKey = &sentKey{text: rest[strings.LastIndexByte(rest, ':')+1:], name: name}
		}
	case holdsKey(sent):
		c.unreadable = refusal.Because(refusal.WrongCredentials, "An API key is sent as 'Bearer KEY', or as Basic with the key's name as the user and the key as the password.")
	default:
		return
	}
	*sent = authn.Credentials{Scheme: sent.Scheme, Directives: sent.Directives}
}

func holdsKey(c *authn.Credentials) bool {
	return apikey.Resembles(c.User) || apikey.Resembles(c.Password) || apikey.Resembles(c.NewPassword) ||
		c.Token != "" && apikey.InCredentials(c.Token)
}

// withoutKey refuses credentials that hold a key, where they would go to the backend as they came.
func withoutKey(header http.Header, sent *authn.Credentials) error {
	isBearerKey := sent.Scheme == authn.Bearer && apikey.HasPrefix(sent.Token)
	if !isBearerKey && !holdsKey(sent) && !slices.ContainsFunc(header["Authorization"], apikey.InCredentials) {
		return nil
	}
	*sent = authn.Credentials{Scheme: sent.Scheme, Directives: sent.Directives}
	return refusal.Because(refusal.UnsupportedScheme, "This site leaves logins to the server, and takes no API keys.")
}

// signInWithKey serves a request that has brought a key.
func (c *caller) signInWithKey() error {
	if err := c.checkSentKey(); err != nil {
		c.request.Gateway.Note(audit.SignIn, "", err)
		return err
	}
	if asked := &c.credentials; (asked.WantToken || asked.WantCookie) && !asked.LogOut {
		return c.startToken()
	}
	c.credentials.Token = c.sentKey.text // its digest finds the session
	return c.resumeCredentials()
}

func (c *caller) checkSentKey() error {
	match, err := c.Keys.Check(c.request.HTTP.Context(), c.sentKey.text)
	if match.Key != nil {
		c.session.Identity.Name = match.User() // so that the log says which key was meant
	}
	switch {
	case errors.Is(err, apikey.ErrExpired):
		return refusal.Because(refusal.WrongCredentials, "The key has expired. Ask an administrator to rotate it.")
	case apikey.IsRefusal(err):
		return refusal.Because(refusal.WrongCredentials, "The key is wrong, or has been revoked or replaced. Check that it is whole, or ask an administrator for a new one.")
	case err != nil:
		return err
	case c.credentials.Scheme == authn.Basic && !strings.EqualFold(strings.TrimSpace(c.sentKey.name), match.Name):
		return refusal.Because(refusal.WrongCredentials, "The user name must be the key's name.")
	}
	return c.useKey(match)
}

// useKey makes a key the caller's, if it is good at this site and from this address.
func (c *caller) useKey(match apikey.Match) error {
	switch r := &c.request; {
	case !c.isSiteOf(match.Key):
		return refusal.Because(refusal.WrongCredentials, "The key is for another site. Check the host name, the port and the path in the URL.")
	case !match.Allows(r.Address):
		return refusal.Because(refusal.NotAdmitted, "The key may not be used from this address. Ask an administrator.").
			CausedBy(fmt.Errorf("it is good from %v; behind a proxy, check trusted_proxies", match.From))
	}
	c.key = new(match)
	if match.BackendUser != "" {
		c.account = &authn.Credentials{Scheme: authn.Basic, User: match.BackendUser, Password: match.BackendPassword}
		c.accountMark = markOf(c.Vault, c.account)
	}
	c.Keys.Used(c.key, c.request.Address)
	return nil
}

func (c *caller) isSiteOf(key *apikey.Key) bool {
	host, port, path := apikey.SplitSite(key.Site)
	return (host == "" || host == c.request.Site) && (port == "" && path == "" || c.IsAt != nil && c.IsAt(key.Site))
}

// admitSession returns a stored session's groups, if both its key and the site still admit it.
func (c *caller) admitSession(id *authn.Identity) ([]string, error) {
	if id.Key != "" && c.key == nil {
		match, err := c.Keys.Recheck(c.request.HTTP.Context(), id.Name, id.Key)
		switch {
		case apikey.IsRefusal(err):
			err = refusal.Because(refusal.SessionEnded, "The session's key has expired, or has been revoked or replaced.")
		case err == nil:
			err = c.useKey(match)
		}
		if err != nil {
			return nil, err
		}
	}
	return c.Auth.Admit(*id)
}

// checkCredentials has a login checked in the way that suits its credentials.
func (c *caller) checkCredentials(attempt authn.Attempt) (authn.Login, error) {
	if c.sentKey != nil {
		return c.Auth.LoginWithKey(c.detached(), c.key, attempt.Scheme)
	}
	return c.Auth.Login(c.detached(), attempt)
}

// withKeyChallenge tells a client whose key has failed as Bearer that it has, in that scheme's words.
func (c *caller) withKeyChallenge(challenges []string) []string {
	if c.sentKey == nil || c.credentials.Scheme != authn.Bearer {
		return challenges
	}
	challenges = slices.DeleteFunc(challenges, func(challenge string) bool { return strings.HasPrefix(challenge, "Bearer") })
	return append(challenges, `Bearer realm="`+c.Dialect.Realm()+`", error="invalid_token"`)
}
