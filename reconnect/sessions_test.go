package reconnect_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/store"
	"example.com/postern/reconnect"
)

const token = "a-token"

var limits = reconnect.Limits{Idle: 30 * time.Minute, Lifetime: 2 * time.Hour}

// A pair is two nodes on one store, under a clock that the test moves.
type pair struct {
	*testing.T
	store store.Store
	vault *store.Vault
	a, b  *reconnect.Sessions
}

func onTwoNodes(t *testing.T, test func(p pair)) {
	synctest.Test(t, func(t *testing.T) {
		p := pair{T: t, store: store.Bolt(filepath.Join(t.TempDir(), "store.db"))}
		var err error
		p.vault, err = store.NewVault(p.store, strings.Repeat("s", 32))
		p.must(err)
		p.a, p.b = reconnect.New(p.vault), reconnect.New(p.vault)
		defer p.vault.Close()
		defer p.a.Close()
		defer p.b.Close()
		test(p)
	})
}

func (p pair) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p pair) start(ticket string) reconnect.Session {
	p.Helper()
	session, err := p.a.Start(p.Context(), token, reconnect.Session{Identity: authn.Identity{Name: "alice"}, Ticket: ticket, Limits: limits})
	p.must(err)
	return session
}

func (p pair) wantTicket(node *reconnect.Sessions, want string) reconnect.Session {
	p.Helper()
	session, err := node.Resume(p.Context(), token, limits)
	if err != nil || session.Ticket != want {
		p.Fatalf("the ticket is %q (%v), want %q", session.Ticket, err, want)
	}
	return session
}

func (p pair) wantEnded(node *reconnect.Sessions) {
	p.Helper()
	if _, err := node.Resume(p.Context(), token, limits); !errors.Is(err, reconnect.ErrEnded) {
		p.Fatalf("got %v, want the session to have ended", err)
	}
}

func use(node *reconnect.Sessions, session reconnect.Session, ticket string) {
	time.Sleep(time.Millisecond)
	session.Ticket, session.TicketAt = ticket, time.Now()
	node.Use(&session)
}

func TestIdleExpiry(t *testing.T) {
	onTwoNodes(t, func(p pair) {
		session := p.start("1")
		time.Sleep(limits.Idle - time.Second)
		use(p.a, session, "2")
		time.Sleep(limits.Idle - time.Second)
		p.wantTicket(p.b, "2")
		time.Sleep(time.Second)
		p.wantEnded(p.a)
		p.wantEnded(p.b)

		time.Sleep(time.Minute)
		p.must(p.store.Scan(p.Context(), "session/", func(key string, _ []byte) error { return errors.New(key + " is still stored") }))
	})
}

func TestLifetime(t *testing.T) {
	onTwoNodes(t, func(p pair) {
		p.start("1")
		for range limits.Lifetime / (10 * time.Minute) {
			use(p.a, p.wantTicket(p.a, "1"), "1")
			time.Sleep(10 * time.Minute)
		}
		p.wantEnded(p.a)
	})
}

func TestShorterLimitsHoldForOpenSessions(t *testing.T) {
	onTwoNodes(t, func(p pair) {
		p.start("1")
		time.Sleep(2 * time.Minute)
		if _, err := p.a.Resume(p.Context(), token, reconnect.Limits{Idle: time.Minute, Lifetime: time.Hour}); !errors.Is(err, reconnect.ErrEnded) {
			t.Errorf("got %v", err)
		}
	})
}

func TestTheNewestTicketWins(t *testing.T) {
	onTwoNodes(t, func(p pair) {
		session := p.start("1")
		use(p.a, session, "2")
		use(p.a, session, "3") // its write waits, and so comes after the next
		use(p.b, session, "4")
		p.wantTicket(p.a, "3")
		time.Sleep(2 * time.Second)
		p.wantTicket(p.a, "4")
		p.wantTicket(p.b, "4")
	})
}

func TestABusySessionCostsFewCallsToTheStore(t *testing.T) {
	onTwoNodes(t, func(p pair) {
		p.start("1")
		calls := make(chan string, 10_000)
		p.vault.Observe(func(operation string, _ time.Duration, _ error) { calls <- operation })
		for range 1000 { // a second
			use(p.a, p.wantTicket(p.a, "1"), "1")
		}
		if len(calls) == 0 || len(calls) > 15 {
			t.Errorf("1000 requests made %d calls", len(calls))
		}
	})
}

func TestALateWriteRevivesNothing(t *testing.T) {
	onTwoNodes(t, func(p pair) {
		old := p.start("old")
		p.wantTicket(p.b, "old")
		use(p.a, old, "newest")
		use(p.a, old, "unsaved")
		ended, err := p.a.End(p.Context(), old)
		if err != nil || ended.Ticket != "unsaved" {
			t.Fatalf("ended with the ticket %q (%v)", ended.Ticket, err)
		}
		p.wantEnded(p.a)
		use(p.a, old, "late")
		use(p.b, old, "late")
		time.Sleep(time.Second)
		p.wantEnded(p.a)
		p.wantEnded(p.b)

		// The same credentials may open another session. The old one's leftovers stay out of it.
		p.start("new")
		use(p.b, old, "late")
		_, err = p.b.End(p.Context(), old)
		p.must(err)
		time.Sleep(time.Second)
		p.wantTicket(p.a, "new")
		p.wantTicket(p.b, "new")
	})
}

func TestStartKeepsALiveSession(t *testing.T) {
	onTwoNodes(t, func(p pair) {
		p.start("first")
		if second := p.start("second"); second.Ticket != "first" {
			t.Errorf("the ticket is %q", second.Ticket)
		}
	})
}

func TestCloseSavesTheNewestTicket(t *testing.T) {
	onTwoNodes(t, func(p pair) {
		session := p.start("1")
		use(p.a, session, "2")
		use(p.a, session, "3")
		p.a.Close()
		p.wantTicket(p.b, "3")
	})
}

func TestALostStoreIsNoEndedSession(t *testing.T) {
	onTwoNodes(t, func(p pair) {
		p.start("1")
		p.must(p.store.Close())
		time.Sleep(time.Second)
		if _, err := p.a.Resume(p.Context(), token, limits); !errors.Is(err, store.ErrUnavailable) {
			t.Errorf("got %v", err)
		}
	})
}
