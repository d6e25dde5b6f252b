package reconnect

import (
	"context"
	"time"

	"example.com/postern/internal/store"
)

// saveEvery spaces the writes for a busy session. The backend changes its ticket on every
// reply, and a write for each would cost more than all the rest of the request.
const saveEvery = 250 * time.Millisecond

// Use notes that the session is in use now, and what is newer in it: its ticket, if
// TicketAt has moved, and its other times. The store is told at once, or within a quarter of a
// second for a busy session, and the caller does not wait for that.
func (s *Sessions) Use(session *Session) {
	session.LastUsed = time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	known, ok := s.copies.Get(session.ID)
	if !ok {
		known = &nodeCopy{Session: *session} // stale from the start: it is only to be saved
		s.copies.Add(session.ID, known)
	}
	if !known.ended {
		known.absorb(session)
		s.saveAfter(saveEvery-session.LastUsed.Sub(known.saved), known)
	}
}

// saveAfter is called with the lock held.
func (s *Sessions) saveAfter(delay time.Duration, known *nodeCopy) {
	if _, due := s.unsaved[known]; due || s.closed {
		return
	}
	s.saving.Add(1)
	s.unsaved[known] = time.AfterFunc(delay, func() {
		defer s.saving.Done()
		s.save(known)
	})
}

func (s *Sessions) save(known *nodeCopy) {
	s.mu.Lock()
	delete(s.unsaved, known)
	known.saved = time.Now()
	latest := known.Session
	s.mu.Unlock()

	err := s.table.Update(context.Background(), latest.ID, func(stored *Session, found bool) (store.Change, error) {
		if !found {
			return store.Leave, nil // a late write never revives an ended session
		}
		stored.absorb(&latest)
		return keep(stored), nil
	})
	if err != nil && time.Now().Before(latest.Expires()) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.saveAfter(remembered, known)
	}
}

// Close writes what is still unsaved.
func (s *Sessions) Close() {
	s.mu.Lock()
	s.closed = true
	for _, timer := range s.unsaved {
		if timer.Stop() {
			timer.Reset(0)
		}
	}
	s.mu.Unlock()
	s.saving.Wait()
}
