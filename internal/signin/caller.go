package signin

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/backend"
	"example.com/postern/reconnect"
)

// A state is where a caller stands with the gateway.
//
//	anonymous ─ token ─────────────────► withToken ──┐
//	    │   ├── known credentials ─────► remembered ─┼─► signedOut
//	    │   └── login ─► oneRequest ─► either of them┘
//	    └── a token without a session ─► lapsed
type state int

const (
	// anonymous: no credentials have been accepted.
	anonymous state = iota
	// lapsed: the caller's token has no session any more.
	lapsed
	// oneRequest: the caller has logged in, and the session ends with this request.
	oneRequest
	// withToken: the session is stored, and the client comes back to it with a token.
	withToken
	// remembered: the session is stored, and the client comes back to it by sending the same
	// credentials again.
	remembered
	// signedOut: this request has ended the stored session. The backend's lasts until Release.
	signedOut
)

func (s state) signedIn() bool { return s != anonymous && s != lapsed }

func (s state) stored() bool { return s == withToken || s == remembered }

// A caller is the [Caller] of a [Manager].
type caller struct {
	*Config
	manager *Manager
	request Request

	credentials authn.Credentials
	unreadable  error    // why the credentials could not be read
	sentKey     *sentKey // nil unless they were an API key

	key         *apikey.Match      // the request's or its session's, once it has been found good
	account     *authn.Credentials // shown to the backend if that has not checked the caller; may be nil
	accountMark string             // see [markOf]

	state   state
	session reconnect.Session
	groups  []string
	token   string // in the state withToken, what the client holds or is to get
	share   *share // in a remembered session, from when the request is admitted

	sessionKey string    // the token, or the digest that stands for one, by which the session was found
	usedAt     time.Time // when this request last told of the session's use

	affinity      backend.Affinity // of the last request to the backend
	loginUpstream string           // where the last login went
	loginPlace    string           // see [backend.Affinity]

	negotiateReply string // after a Kerberos login, the token that the client waits for
}

func (m *Manager) newCaller(r Request) *caller {
	c := &caller{Config: &m.config, manager: m, request: r, account: m.config.BackendAccount, accountMark: m.accountMark}
	c.credentials, c.unreadable = c.Dialect.Credentials(r.HTTP)
	c.takeKey()
	return c
}

func (c *caller) Who() Who {
	id := &c.session.Identity
	who := Who{Name: id.Name, RoleLogin: id.RoleLogin, Groups: c.groups, Scheme: c.credentials.Scheme, Session: c.session.ID, LogsOut: c.credentials.LogOut}
	if c.key != nil {
		who.Scope = c.key.Scope
	}
	if !c.state.signedIn() && c.credentials.User != "" {
		who.claim(c.credentials.User, c.Auth.UserOf(c.credentials.User))
	}
	return who
}

func (c *caller) Challenges(err error) []string {
	return c.withKeyChallenge(c.Auth.Challenges(c.Dialect.Realm(), c.credentials, err))
}

func (c *caller) Sign(request http.Header) {
	c.Dialect.InjectCredential(request, c.session.Ticket)
	c.introduce(request)
}

// introduce names a user whom the gateway has checked, since the backend's credential does not.
func (c *caller) introduce(request http.Header) {
	if c.state.signedIn() && !c.session.Identity.KnownToBackend() {
		request.Set("X-Forwarded-User", headerText(c.session.Identity.Name))
		if len(c.groups) > 0 {
			groups := make([]string, len(c.groups))
			for i, group := range c.groups {
				groups[i] = headerText(group)
			}
			request.Set("X-Forwarded-Groups", strings.Join(groups, ","))
		}
	}
	c.Dialect.Prepare(request, c.request.HTTP, false)
}

// headerText percent-encodes what would make a name two values, or another name.
func headerText(name string) string {
	var text strings.Builder
	text.Grow(len(name))
	for i, b := range []byte(name) {
		outerSpace := b == ' ' && (i == 0 || i == len(name)-1)
		if b < ' ' || b > '~' || b == '%' || b == ',' || b == '"' || outerSpace {
			fmt.Fprintf(&text, "%%%02X", b)
		} else {
			text.WriteByte(b)
		}
	}
	return text.String()
}

// backend returns a client for logins and logouts, which bring their own credentials.
func (c *caller) backend() backend.Client {
	client := c.request.Gateway.Backend()
	client.Affinity, client.SignsNobodyIn = c.nextAffinity(), true
	c.introduce(client.Header)
	return client
}

// detached is the context for work that must finish even if the client leaves.
func (c *caller) detached() context.Context { return context.WithoutCancel(c.request.HTTP.Context()) }

// claim names a caller by a login that has not been accepted, and by that login's user.
func (w *Who) claim(login, user string) {
	w.Name, w.RoleLogin = strings.TrimSpace(user), ""
	if login = strings.TrimSpace(login); login != w.Name {
		w.RoleLogin = login
	}
}
