package signin

import (
	"sync"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// signOut ends the session before the request is carried out, so that a store that fails
// leaves nothing half done. The backend's session lasts until [caller.Release].
func (c *caller) signOut() error {
	if err := c.endSession(); err != nil {
		return err
	}
	c.request.Gateway.Note(audit.SignOut, c.session.Identity.Name, nil)
	return nil
}

func (c *caller) endSession() error {
	if !c.state.stored() {
		return nil
	}
	ended, err := c.Sessions.End(c.detached(), c.session)
	if err == nil {
		c.state, c.session = signedOut, ended
	}
	return err
}

// signOutIfAsked honours X-Log-Out on a request that needs no sign-in, or is refused before it.
func (c *caller) signOutIfAsked() error {
	if c.unreadable != nil || !c.credentials.LogOut || !c.sentToken() {
		return nil
	}
	err := c.resumeToken()
	if err == nil {
		err = c.signOut()
	}
	if refusal.Is(err, refusal.SessionEnded) || refusal.Is(err, refusal.NotAdmitted) {
		return nil
	}
	return err
}

// Release notes the use of a session that lasts, and closes one that does not.
func (c *caller) Release() {
	if c.state == remembered && c.affinity.WrongBackend {
		// The client has no token to drop, so its password would lead back to this session for ever.
		_ = c.endSession() // if that fails, its next request comes here again
	}
	closing := !c.state.stored()
	// The use was noted when the backend answered. Only a reply that took long moves it much.
	if !closing && time.Since(c.usedAt) > c.Limits.Idle/100 {
		c.Sessions.Use(&c.session)
	}
	if c.share != nil {
		closing = c.manager.shares.leave(c.share, closing)
	}
	if closing {
		c.logOutBackend(&c.session)
	}
}

func (c *caller) logOutBackend(session *reconnect.Session) {
	if session.Ticket != "" {
		LogOut(c.Dialect, c.backend(), session)
	}
}

// shares counts the requests under way in each remembered session. Clients that send the same
// password share one, so when one of them logs out, the backend must wait for the others.
type shares struct {
	sync.Mutex
	open map[shareKey]*share
}

type shareKey struct {
	id      string
	started int64
}

type share struct {
	key      shareKey
	requests int
	ended    bool
}

func (s *shares) join(session *reconnect.Session) *share {
	s.Lock()
	defer s.Unlock()
	key := shareKey{session.ID, session.Started.UnixNano()}
	if s.open == nil {
		s.open = map[shareKey]*share{}
	}
	if s.open[key] == nil {
		s.open[key] = &share{key: key}
	}
	s.open[key].requests++
	return s.open[key]
}

// leave reports whether the session has ended and this was its last request.
func (s *shares) leave(joined *share, ended bool) bool {
	s.Lock()
	defer s.Unlock()
	joined.requests--
	joined.ended = joined.ended || ended
	if joined.requests > 0 {
		return false
	}
	delete(s.open, joined.key)
	return joined.ended
}
