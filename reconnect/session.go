// Package reconnect keeps sessions, and the tokens by which clients come back to them.
//
// A token is random and stays the same for the session's life, so parallel requests never
// race. The store holds only its hash. Behind it is kept the backend's newest ticket, which
// the client never sees.
//
// Requests are served from memory. A node reads a session's record once, and from then on learns
// of its use and its end from a feed that all nodes share (news.go). The record is brought up to
// date in the background, far less often than the session is used (save.go).
package reconnect

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"time"

	"example.com/postern/authn"
)

// ErrEnded says that a token has no session: it never had, or that has expired or was ended.
var ErrEnded = errors.New("the session has ended")

// A Session is one login, as it is stored.
type Session struct {
	ID       string         `json:"id"` // the token's hash: it may be shown, and signs nobody in
	Identity authn.Identity `json:"identity"`
	Address  string         `json:"address,omitempty"` // from where the login came

	// Where the session is good.
	Site         string `json:"site"`
	Listener     string `json:"listener,omitempty"`
	Installation string `json:"installation,omitempty"`
	Prefix       string `json:"prefix,omitempty"`  // the start of a path that the site routes to the gateway
	Route        string `json:"route,omitempty"`   // tells the handler that made the session from others of the site
	Console      bool   `json:"console,omitempty"` // it is good at the site's console, and not at its API

	// Checked is set if the client has no token, but sends its credentials each time.
	// It says when they were last put to whoever can judge them.
	Checked time.Time `json:"checked,omitzero"`

	Ticket   string    `json:"ticket,omitempty"`
	TicketAt time.Time `json:"ticket_at,omitzero"`
	Upstream string    `json:"upstream,omitempty"` // the address of the backend that the ticket came from
	Place    string    `json:"place,omitempty"`    // where in the site's routes that address stood
	Account  string    `json:"account,omitempty"`  // marks the gateway's own account, if the ticket is of one
	Answered time.Time `json:"answered,omitzero"`  // when the backend last answered in this session

	Started  time.Time `json:"started"`
	LastUsed time.Time `json:"last_used"`
	Limits   Limits    `json:"limits"` // as they were at the last use
}

// Limits say when a session ends by itself.
type Limits struct {
	Idle     time.Duration `json:"idle"`
	Lifetime time.Duration `json:"lifetime"`
}

// NewToken returns a token that nobody can guess.
func NewToken() string {
	var secret [32]byte
	rand.Read(secret[:])
	return base64.RawURLEncoding.EncodeToString(secret[:])
}

func idOf(token string) string {
	var room [64]byte // for the token, and then for its ID
	sum := sha256.Sum256(append(room[:0], token...))
	return string(hex.AppendEncode(room[:0], sum[:16]))
}

// Expires returns when the session ends, unless it is used before.
func (s *Session) Expires() time.Time {
	expires := s.Started.Add(s.Limits.Lifetime)
	for _, other := range [...]time.Time{s.LastUsed.Add(s.Limits.Idle), s.Identity.Expires} {
		if !other.IsZero() && other.Before(expires) {
			expires = other
		}
	}
	return expires
}

// absorb takes what is newer in another copy of the session. A later session under the same
// ID is not a copy: nothing of an ended one may get into it.
func (s *Session) absorb(other *Session) {
	if !other.Started.Equal(s.Started) {
		return
	}
	if other.LastUsed.After(s.LastUsed) {
		s.LastUsed, s.Limits = other.LastUsed, other.Limits
	}
	if other.TicketAt.After(s.TicketAt) {
		s.Account = other.Account
		s.Ticket, s.TicketAt = other.Ticket, other.TicketAt
		if other.Upstream != "" {
			s.Upstream, s.Place = other.Upstream, other.Place
		}
	}
	if other.Answered.After(s.Answered) {
		s.Answered = other.Answered
	}
	if other.Checked.After(s.Checked) {
		s.Checked = other.Checked
	}
}
