package reconnect

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/sync/singleflight"

	"example.com/postern/authn"
	"example.com/postern/internal/store"
)

const (
	// remembered is how long a node serves a session without asking the store.
	remembered = time.Second
	// keptInMemory outlasts any read of the store that began before a session ended.
	keptInMemory = 5 * time.Second
	// grace keeps a record past its end, for a use whose write is still on its way.
	grace       = 2 * time.Second
	maxInMemory = 1 << 15
)

// Sessions are all the sessions in one store.
type Sessions struct {
	table store.Table[Session]
	loads singleflight.Group

	mu      sync.Mutex
	copies  *simplelru.LRU[string, *nodeCopy]
	unsaved map[*nodeCopy]*time.Timer
	closed  bool
	saving  sync.WaitGroup
}

// A nodeCopy is a session as this node knows it.
type nodeCopy struct {
	Session
	ended bool
	asOf  time.Time // when the store had it so
	saved time.Time
}

// New returns the sessions in a store.
func New(vault *store.Vault) *Sessions {
	copies, _ := simplelru.NewLRU[string, *nodeCopy](maxInMemory, nil) // fails only for a size below one
	return &Sessions{
		table:   store.NewTable[Session](vault, "session"),
		copies:  copies,
		unsaved: map[*nodeCopy]*time.Timer{},
	}
}

// Start stores a new session under the token, and returns it once it is durable.
// If the token already has a live session, that one stays and is returned.
func (s *Sessions) Start(ctx context.Context, token string, session Session) (Session, error) {
	now := time.Now()
	session.ID, session.Started, session.LastUsed = idOf(token), now, now
	session.TicketAt, session.Answered = now, now
	var started Session
	err := s.table.Update(ctx, session.ID, func(stored *Session, found bool) (store.Change, error) {
		if stored.Limits = session.Limits; found && now.Before(stored.Expires()) {
			started = *stored
			return store.Leave, nil
		}
		*stored, started = session, session
		return keep(stored), nil
	})
	if err != nil {
		return Session{}, err
	}
	// A parallel request may have ended it again; this one is still served, as if it came first.
	_, _ = s.learn(started, time.Now())
	return started, nil
}

// Resume returns the token's session, judged by today's limits, or [ErrEnded].
func (s *Sessions) Resume(ctx context.Context, token string, limits Limits) (Session, error) {
	now := time.Now()
	session, err := s.get(ctx, idOf(token), now)
	if err != nil {
		return Session{}, err
	}
	if session.Limits = limits; !now.Before(session.Expires()) {
		return Session{}, ErrEnded
	}
	return session, nil
}

func (s *Sessions) get(ctx context.Context, id string, now time.Time) (Session, error) {
	s.mu.Lock()
	if known, ok := s.copies.Get(id); ok && now.Sub(known.asOf) < remembered {
		defer s.mu.Unlock()
		return known.state()
	}
	s.mu.Unlock()
	loaded, err, _ := s.loads.Do(id, func() (any, error) {
		// Others wait for this answer, so one client's leaving must not cancel it.
		stored, err := s.table.Get(context.WithoutCancel(ctx), id)
		switch {
		case errors.Is(err, store.ErrNotFound):
			return Session{}, ErrEnded
		case err != nil:
			return Session{}, err
		}
		return s.learn(stored, now)
	})
	return loaded.(Session), err
}

// learn merges what the store said at some time into this node's copy.
func (s *Sessions) learn(stored Session, asOf time.Time) (Session, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropIdleCopies(asOf)
	known, ok := s.copies.Get(stored.ID)
	switch {
	case !ok || !stored.Started.Equal(known.Started) && !asOf.Before(known.asOf):
		known = &nodeCopy{Session: stored, asOf: asOf}
		s.copies.Add(stored.ID, known)
	case !known.ended && stored.Started.Equal(known.Started):
		known.absorb(&stored)
		known.asOf = asOf
	}
	return known.state()
}

// dropIdleCopies keeps quiet sessions out of memory, where every garbage collection would pay for them.
func (s *Sessions) dropIdleCopies(now time.Time) {
	for {
		_, oldest, ok := s.copies.GetOldest()
		if !ok || now.Sub(oldest.asOf) < keptInMemory || s.unsaved[oldest] != nil {
			return
		}
		s.copies.RemoveOldest()
	}
}

func (c *nodeCopy) state() (Session, error) {
	if c.ended {
		return Session{}, ErrEnded
	}
	return c.Session, nil
}

// End ends a session: on this node at once, on the others within a second.
// It returns the session with its newest ticket.
func (s *Sessions) End(ctx context.Context, session Session) (Session, error) {
	err := s.table.Update(ctx, session.ID, func(stored *Session, found bool) (store.Change, error) {
		if !found || !stored.Started.Equal(session.Started) {
			return store.Leave, nil
		}
		session.absorb(stored)
		return store.Remove, nil
	})
	if err != nil {
		return Session{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	known, ok := s.copies.Get(session.ID)
	if ok && (known.ended || !known.Started.Equal(session.Started)) {
		return session, nil // or else the same credentials have opened another since
	}
	if ok {
		session.absorb(&known.Session)
	}
	// The marker outlives a read that began before the end.
	s.copies.Add(session.ID, &nodeCopy{Session: Session{Started: session.Started}, ended: true, asOf: time.Now()})
	return session, nil
}

// Refresh adds to a session what this node has learned of it since.
func (s *Sessions) Refresh(session *Session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if known, ok := s.copies.Peek(session.ID); ok {
		session.absorb(&known.Session)
	}
}

// List returns the live sessions that match.
func (s *Sessions) List(ctx context.Context, match func(*Session) bool) ([]Session, error) {
	var sessions []Session
	err := s.table.All(ctx, func(_ string, session Session) error {
		s.Refresh(&session)
		if time.Now().Before(session.Expires()) && match(&session) {
			sessions = append(sessions, session)
		}
		return nil
	})
	return sessions, err
}

// EndAll ends the sessions that match, and returns them.
func (s *Sessions) EndAll(ctx context.Context, match func(*Session) bool) ([]Session, error) {
	sessions, err := s.List(ctx, match)
	if err != nil {
		return nil, err
	}
	for i := range sessions {
		if sessions[i], err = s.End(ctx, sessions[i]); err != nil {
			return sessions[:i], err
		}
	}
	return sessions, nil
}

// Of matches the sessions of every name that may be the user's account.
func Of(user string) func(*Session) bool {
	return func(session *Session) bool { return authn.SameAccount(session.Identity.Name, user) }
}

func keep(session *Session) store.Change {
	return store.SaveFor(max(time.Until(session.Expires()), 0) + grace)
}
