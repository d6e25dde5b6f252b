package gateway

import (
	"sync"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// signOut ends the session before the request is carried out, so that a store that fails
// leaves nothing half done. The backend's session lasts until [exchange.release].
func (x *exchange) signOut() error {
	if err := x.endSession(); err != nil {
		return err
	}
	x.note(audit.SignOut, x.caller.session.Identity.Name, nil)
	return nil
}

func (x *exchange) endSession() error {
	c := &x.caller
	if !c.stored {
		return nil
	}
	ended, err := x.Sessions.End(x.detached(), c.session)
	if err == nil {
		c.session, c.stored, c.over, c.token = ended, false, true, ""
	}
	return err
}

// signOutAnyway honours X-Log-Out on a request that needs no sign-in, or is refused before it.
// It returns the request's own outcome, unless the session could not be ended.
func (x *exchange) signOutAnyway(outcome error) error {
	c := &x.caller
	var unreadable error
	if c.Credentials, unreadable = x.Dialect.Credentials(x.r); x.Auth == nil || unreadable != nil || !c.LogOut || !c.hasToken() {
		return outcome
	}
	err := x.resumeToken()
	if err == nil {
		err = x.signOut()
	}
	if err != nil && !refusal.Is(err, refusal.SessionEnded) {
		return err
	}
	return outcome
}

// release notes the use of a session that lasts, and closes one that does not.
func (x *exchange) release() {
	c := &x.caller
	closing := !c.stored
	if c.stored && !c.used {
		x.Sessions.Use(&c.session)
	}
	if c.shares {
		closing = x.sharing.leave(&c.session, closing)
	}
	if closing {
		x.logOutBackend(&c.session)
	}
}

// sharing counts the requests under way in each remembered session. Clients that send the same
// password share one, so when one of them logs out, the backend must wait for the others.
type sharing struct {
	sync.Mutex
	sessions map[sharedKey]shared
}

type sharedKey struct {
	id      string
	started int64
}

type shared struct {
	requests int
	ended    bool
}

func (s *sharing) join(session *reconnect.Session) {
	s.Lock()
	defer s.Unlock()
	key := sharedKey{session.ID, session.Started.UnixNano()}
	if s.sessions == nil {
		s.sessions = map[sharedKey]shared{}
	}
	s.sessions[key] = shared{s.sessions[key].requests + 1, s.sessions[key].ended}
}

// leave reports whether the session has ended and this was its last request.
func (s *sharing) leave(session *reconnect.Session, ended bool) bool {
	s.Lock()
	defer s.Unlock()
	key := sharedKey{session.ID, session.Started.UnixNano()}
	state := shared{s.sessions[key].requests - 1, s.sessions[key].ended || ended}
	if s.sessions[key] = state; state.requests == 0 {
		delete(s.sessions, key)
	}
	return state.requests == 0 && state.ended
}
