package reconnect

import (
	"context"
	"slices"
	"time"
)

const (
	// A node tells of at most usesAtOnce uses in each announceEvery, so the feed's traffic has a
	// ceiling however many requests there are. With more sessions in use, they take turns.
	announceEvery = 500 * time.Millisecond
	usesAtOnce    = 200
	endingsAtOnce = 5000
)

// news is what a node tells the others, and the process that takes its place after a crash.
type news struct {
	Ended []sessionKey `json:"ended,omitempty"`
	Used  []use        `json:"used,omitempty"`
	At    time.Time    `json:"at,omitzero"` // by the shared clock
}

// A use has the members of a [Session] that change.
type use struct {
	sessionKey
	Ticket   string    `json:"ticket,omitempty"`
	TicketAt time.Time `json:"ticket_at,omitzero"`
	Upstream string    `json:"upstream,omitempty"`
	Place    string    `json:"place,omitempty"`
	Account  string    `json:"account,omitempty"`
	Answered time.Time `json:"answered,omitzero"`
	Checked  time.Time `json:"checked,omitzero"`
	LastUsed time.Time `json:"last_used"`
	Limits   Limits    `json:"limits"`
}

func useOf(s Session) use {
	return use{s.key(), s.Ticket, s.TicketAt, s.Upstream, s.Place, s.Account, s.Answered, s.Checked, s.LastUsed, s.Limits}
}

func (u *use) session() Session {
	return Session{
		ID: u.ID, Started: time.Unix(0, u.Started),
		Ticket: u.Ticket, TicketAt: u.TicketAt, Upstream: u.Upstream, Place: u.Place,
		Account: u.Account, Answered: u.Answered, Checked: u.Checked, LastUsed: u.LastUsed, Limits: u.Limits,
	}
}

// Use notes that the session is in use now, and what is newer in it: its ticket, if TicketAt
// has moved, and its other times. The store is told in the background.
func (s *Sessions) Use(session *Session) {
	s.starting.Do(s.startBackground)
	session.LastUsed = time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	known := s.noteUse(session)
	if known == nil {
		return
	}
	s.saveLater(known)
	if !known.untold {
		known.untold, s.untold = true, append(s.untold, known)
	}
}

// noteUse adds a use to the node's copy, and returns that. It returns nil if the session has
// ended, or the copy is of another session with the same ID.
func (m *memory) noteUse(session *Session) *nodeCopy {
	if _, ended := m.endings[session.key()]; ended {
		return nil
	}
	known := m.copyOf(session)
	if known.key() != session.key() {
		known.read = storeRead{} // only the record can say which of the two came later
		return nil
	}
	known.absorb(session)
	return known
}

// announce puts into the feed the uses that have waited longest.
func (s *Sessions) announce(ctx context.Context) {
	s.mu.Lock()
	told := news{At: s.clock.at(time.Now())}
	for len(s.untold) > 0 && len(told.Used) < usesAtOnce {
		known := s.untold[0]
		s.untold[0], s.untold = nil, s.untold[1:]
		if known.untold {
			known.untold, told.Used = false, append(told.Used, useOf(s.clock.toShared(known.Session)))
		}
	}
	// Copies that have left memory would otherwise pile up here, behind a full feed.
	if len(s.untold) > 2*len(s.unsaved) {
		s.untold = slices.DeleteFunc(s.untold, func(known *nodeCopy) bool { return !known.untold })
	}
	s.mu.Unlock()
	if len(told.Used) > 0 {
		_ = s.feed.Append(ctx, told) // if the store is away, the uses still reach the records later
	}
}

func (s *Sessions) announceEndings(ctx context.Context, endings []sessionKey) error {
	for some := range slices.Chunk(endings, endingsAtOnce) {
		if err := s.feed.Append(ctx, news{Ended: some}); err != nil {
			return err
		}
	}
	return nil
}

// hear applies what the feed has brought.
func (s *Sessions) hear(items []news, unbroken bool) {
	if !unbroken {
		s.lookForOldNodes()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !unbroken {
		s.generation++
	}
	for _, item := range items {
		s.clock.observe(item.At)
		for _, key := range item.Ended {
			s.markEnded(key)
		}
		for i := range item.Used {
			session := s.clock.toLocal(item.Used[i].session())
			// At a start, the uses in the feed may be those that a crash has left unsaved.
			if known := s.noteUse(&session); known != nil && !unbroken {
				s.saveLater(known)
			}
		}
	}
	s.evict()
}
