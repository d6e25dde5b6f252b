package authn

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"time"

	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

const (
	tallyFresh  = time.Second // how long a node trusts the tally that it last saw
	queuePoll   = 10 * time.Millisecond
	longestWait = 30 * time.Second
)

// A counter is a tally's key and its limits.
type counter struct {
	key       string
	whose     string // for the message
	limit     int
	window    time.Duration
	firstLock time.Duration
}

// A sighting is a tally as this node last saw it. It is never changed.
type sighting struct {
	tally
	at time.Time
}

var errQueue = errors.New("too many guesses are under way")

func (a *Authenticator) counters(user, address string) [2]counter {
	limits := a.config.Lockout
	return [2]counter{
		{accountTally(parseName(user)), "for this account", limits.Account, 24 * time.Hour, limits.Duration},
		{addressTally(address), "from this address", limits.Address, time.Hour, limits.Duration},
	}
}

func accountTally(n name) string { return "account/" + storeKey(n.skeleton()) }

// addressTally counts an IPv6 network as one address: a single host can use all of it.
func addressTally(address string) string {
	if ip, err := netip.ParseAddr(address); err == nil {
		if ip = ip.Unmap(); ip.Is6() {
			ip = netip.PrefixFrom(ip, 64).Masked().Addr()
		}
		address = ip.String()
	}
	return "address/" + address
}

// admits refuses while the tally is locked, and says errQueue while it could be about to be.
func (c counter) admits(t *tally, now time.Time) error {
	if now.Before(t.LockedUntil) {
		seconds := strconv.Itoa(int(math.Ceil(t.LockedUntil.Sub(now).Seconds())))
		message := fmt.Sprintf("There have been too many failed sign-ins %s. Try again in %s seconds.", c.whose, seconds)
		return refusal.Because(refusal.LockedOut, message).With("Retry-After", seconds)
	}
	if t.full(now, c.limit) {
		return errQueue
	}
	return nil
}

// CheckLockout refuses a password that was right before, while guesses are locked out.
// If it went through, a guesser could tell it from the wrong ones in spite of the lockout.
func (a *Authenticator) CheckLockout(ctx context.Context, user, address string) error {
	for _, c := range a.counters(user, address) {
		if err := queue(ctx, func() error { return a.accounts.peek(ctx, c) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *Accounts) peek(ctx context.Context, c counter) error {
	now := time.Now()
	if seen, ok := s.sightings.Get(c.key); ok && now.Sub(seen.at) < tallyFresh && !seen.full(now, c.limit) {
		return c.admits(&seen.tally, now)
	}
	current, err := s.tallies.Get(ctx, c.key)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	s.sight(c.key, current, now)
	return c.admits(&current, now)
}

func (s *Accounts) sight(key string, t tally, at time.Time) {
	s.sighting.Lock()
	defer s.sighting.Unlock()
	if seen, ok := s.sightings.Peek(key); !ok || !seen.at.After(at) {
		s.sightings.Add(key, &sighting{t, at})
	}
}

func (s *Accounts) updateTally(ctx context.Context, key string, change func(t *tally, now time.Time) error) error {
	var saved tally
	err := s.tallies.Update(ctx, key, func(t *tally, _ bool) (store.Change, error) {
		now := time.Now()
		if err := change(t, now); err != nil {
			return store.Leave, err
		}
		saved = *t
		return t.keep(now), nil
	})
	if err == nil {
		s.sight(key, saved, time.Now())
	}
	return err
}

// queue tries until the guesses ahead are settled. Parallel guesses thus count in full,
// while parallel logins with the right password only wait their turn.
func queue(ctx context.Context, try func() error) error {
	for range longestWait / queuePoll {
		if err := try(); !errors.Is(err, errQueue) {
			return err
		}
		select {
		case <-ctx.Done():
			return errBusy()
		case <-time.After(queuePoll):
		}
	}
	return errBusy()
}

func errBusy() *refusal.Refusal {
	return refusal.Because(refusal.Busy, "Too many sign-ins are under way. Try again shortly.").With("Retry-After", "1")
}

// A guess is a password login that holds a place in its tallies until it is settled.
type guess struct {
	accounts *Accounts
	id       string
	login    string // which login the password is for
	held     []counter
}

func (a *Authenticator) beginGuess(ctx context.Context, at Attempt) (*guess, error) {
	// Knowing one's password for a test installation must not clear guesses at the real one.
	login := fmt.Sprintf("%q %q %q %t", a.roster.resolve(at.User), at.Site, at.Installation, at.Native)
	g := &guess{accounts: a.accounts, id: rand.Text(), login: storeKey(login)}
	for _, c := range a.counters(at.User, at.Address) {
		err := queue(ctx, func() error {
			return a.accounts.updateTally(ctx, c.key, func(t *tally, now time.Time) error {
				if err := c.admits(t, now); err != nil {
					return err
				}
				t.begin(now, g.id)
				return nil
			})
		})
		if err != nil {
			if !errors.Is(err, store.ErrUnavailable) {
				_ = g.settle(ctx, Login{}, err) // else the leases run out
			}
			return nil, err
		}
		g.held = append(g.held, c)
	}
	return g, nil
}

// settle counts the outcome. A missing code and a failing backend count as nothing.
func (g *guess) settle(ctx context.Context, login Login, outcome error) error {
	password, code := "password/"+g.login, "code"
	var missed string
	var cleared []string
	switch {
	case outcome == nil && login.SecondFactor:
		cleared = []string{password, code}
	case outcome == nil:
		cleared = []string{password}
	case refusal.Is(outcome, refusal.WrongCredentials):
		missed = password
	case refusal.Is(outcome, refusal.OTPWrong):
		missed, cleared = code, []string{password}
	}
	for i, c := range g.held {
		err := g.accounts.updateTally(ctx, c.key, func(t *tally, now time.Time) error {
			delete(t.UnderWay, g.id)
			if i == 0 { // an address is never cleared: a guesser may have an account too
				for _, kind := range cleared {
					delete(t.Wrong, kind)
				}
			}
			if missed != "" {
				t.miss(now, missed, c)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
