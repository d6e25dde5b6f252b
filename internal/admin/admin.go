// Package admin is Postern's part of Caddy's admin API, as plain net/http:
//
//	GET    /postern/sessions?user=&id=      → []Session
//	DELETE /postern/sessions?user=&id=&by=  → []Session, those that were revoked
//	GET    /postern/users                   → []authn.User
//	POST   /postern/users                   ← UserRequest
//	POST   /postern/invitations             ← InvitationRequest, → authn.Invitation
//	GET    /postern/locks                   → []authn.Lock
//
// An error is {"error": "…"}, as elsewhere in that API.
package admin

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audit"
	"example.com/postern/reconnect"
)

// The API's paths.
const (
	SessionsPath    = "/postern/sessions"
	UsersPath       = "/postern/users"
	InvitationsPath = "/postern/invitations"
	LocksPath       = "/postern/locks"
)

// A Session is what an administrator sees of one. It holds no token.
type Session struct {
	ID           string    `json:"id"`
	User         string    `json:"user"`                 // "" after a relayed login without relay_user
	RoleLogin    string    `json:"role_login,omitempty"` // what the user signed in as, if that named a role
	Scheme       string    `json:"scheme"`
	Site         string    `json:"site"`
	Installation string    `json:"installation"`
	Address      string    `json:"address"`
	Started      time.Time `json:"started"`
	LastUsed     time.Time `json:"last_used"`
	Expires      time.Time `json:"expires"`
	// Token is false for a client that sends its credentials each time.
	// Revoking its session does not keep it from opening another.
	Token bool `json:"token"`
	// Console marks a session of the site's console.
	Console bool `json:"console,omitempty"`
	// BackendLoggedOut is set on a revoked session whose backend session has ended too.
	BackendLoggedOut bool `json:"backend_logged_out,omitempty"`
}

// An API serves the routes.
type API struct {
	Sessions *reconnect.Sessions
	Accounts *authn.Accounts
	Keys     *apikey.Keys
	// LogOut ends the backend's side of revoked sessions, and says for each whether it could.
	LogOut func(ctx context.Context, sessions []reconnect.Session) []bool
	// Invite makes an invitation at one of the sites.
	Invite func(context.Context, InvitationRequest) (authn.Invitation, error)
	// Audit is told of each change to a user.
	Audit func(*audit.Entry)
}

func (a API) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch r.Method + " " + r.URL.Path {
	case "GET " + SessionsPath:
		sessions, err := a.ListSessions(r.Context(), selection(r))
		answer(w, sessions, err)
	case "DELETE " + SessionsPath:
		sessions, err := a.RevokeSessions(audit.WithBy(r.Context(), r.URL.Query().Get("by")), selection(r))
		answer(w, sessions, err)
	case "GET " + UsersPath:
		users, err := a.Accounts.List(r.Context())
		answer(w, append([]authn.User{}, users...), err)
	case "GET " + LocksPath:
		locks, err := a.Accounts.Locks(r.Context())
		answer(w, locks, err)
	case "POST " + UsersPath:
		answer(w, struct{}{}, a.changeUser(w, r))
	case "POST " + InvitationsPath:
		invitation, err := a.invite(w, r)
		answer(w, invitation, err)
	default:
		send(w, http.StatusMethodNotAllowed, failure{"no such route"})
	}
}

// A Selection is the sessions that meet all that it names.
type Selection struct {
	User   string                        // in any spelling
	ID     string                        // or the start of one
	OfSite func(*reconnect.Session) bool // nil for those of all sites
}

func selection(r *http.Request) Selection {
	return Selection{User: r.URL.Query().Get("user"), ID: r.URL.Query().Get("id")}
}

func (s Selection) matches(session *reconnect.Session) bool {
	return strings.HasPrefix(session.ID, strings.ToLower(s.ID)) && (s.User == "" || session.Identity.Is(s.User)) && (s.OfSite == nil || s.OfSite(session))
}

// ListSessions returns open sessions, the oldest first.
func (a API) ListSessions(ctx context.Context, selected Selection) ([]Session, error) {
	sessions, err := a.listSessions(ctx, selected.matches)
	return views(sessions, nil), err
}

// RevokeSessions ends sessions, and returns those that were open. The audit log has the context's
// administrator: see [audit.WithBy]. With all of a user's sessions go their unused links to a console.
func (a API) RevokeSessions(ctx context.Context, selected Selection) ([]Session, error) {
	const shortestID = 8
	if selected.ID == "" && selected.User == "" || selected.ID != "" && len(selected.ID) < shortestID {
		return nil, errors.New("name a user, or at least 8 characters of a session's id")
	}
	var withdrawing error
	if selected.ID == "" {
		withdrawing = a.Accounts.WithdrawLinks(ctx, selected.User)
	}
	sessions, err := a.Sessions.EndAll(ctx, selected.matches)
	return views(sessions, a.LogOut(ctx, sessions)), cmp.Or(err, withdrawing)
}

func views(sessions []reconnect.Session, loggedOut []bool) []Session {
	shown := make([]Session, len(sessions))
	for i, s := range sessions {
		shown[i] = Session{
			ID: s.ID, User: s.Identity.Name, RoleLogin: s.Identity.RoleLogin, Scheme: string(s.Identity.Scheme), Site: s.Site, Installation: s.Installation,
			Address: s.Address, Started: s.Started, LastUsed: s.LastUsed, Expires: s.Expires(),
			Token: s.Checked.IsZero(), Console: s.Console, BackendLoggedOut: loggedOut != nil && loggedOut[i],
		}
	}
	slices.SortFunc(shown, func(a, b Session) int { return a.Started.Compare(b.Started) })
	return shown
}
