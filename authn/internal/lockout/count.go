package lockout

import (
	"fmt"
	"maps"
	"math"
	"strconv"
	"time"

	"example.com/postern/internal/refusal"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/store"
)

const (
	// guessLease is how long a guess under way holds its place, should its node die.
	guessLease = 5 * time.Second
	// strikesLast is how long after a lock the next one is a longer one.
	strikesLast = 24 * time.Hour
	longestLock = 24 * time.Hour
)

// A failureCount is the stored count of wrong guesses for one account, or from one address.
type failureCount struct {
	failures                         // since the last lock began
	UnderWay    map[string]time.Time `json:"under_way,omitempty"` // guess id to the end of its lease
	Strikes     int                  `json:"strikes,omitempty"`   // how often the next lock is doubled
	LockedUntil time.Time            `json:"locked_until,omitzero"`
	Overrun     bool                 `json:"overrun,omitempty"` // the limit was reached during a lock; it lapses with the strikes

	TriedOn map[string][]string `json:"tried_on,omitempty"` // an address's: the accounts for which each password was wrong, all as fingerprints

	// The rest is an account's.
	Name     string                   `json:"name,omitempty"`    // "" in a record of the first release
	Unjudged time.Time                `json:"unjudged,omitzero"` // when a guess last went uncounted, for want of a verdict
	Usual    map[string]*usualAddress `json:"usual,omitempty"`
}

// A standing is what an account's count says of an attempt. It decides whether a lock spares it.
type standing struct {
	usual *usualAddress // nil unless the login has signed in from the address
	alone bool          // no other guess at the account is under way
}

func (c *failureCount) locked(now time.Time) bool { return now.Before(c.LockedUntil) }

func (c *failureCount) underWay(now time.Time) (n int) {
	for _, lease := range c.UnderWay {
		if now.Before(lease) {
			n++
		}
	}
	return n
}

// full reports whether the guesses under way could bring these failures to the limit by themselves.
func (c *failureCount) full(now time.Time, counted *failures, limit int) bool {
	underWay := c.underWay(now)
	return underWay > 0 && counted.total(now)+underWay >= limit
}

// admit refuses an attempt that a lock does not spare, and says errQueue while one could be about to.
func (c *failureCount) admit(now time.Time, counter *counter, s standing) error {
	switch locked := c.locked(now); {
	case locked && (s.usual == nil || c.Overrun && s.usual.total(now) > 0):
		return lockedOut(counter, c.LockedUntil.Sub(now))
	case locked && c.Overrun && !s.alone:
		return errNotAlone
	case c.full(now, &c.failures, counter.limit):
		return errQueue
	}
	return nil
}

// admitToAccount is admit for an account, where a usual address has a count and a lock of its own.
func (c *failureCount) admitToAccount(now time.Time, counter *counter, s standing) error {
	if own := s.usual; own != nil && now.Before(own.LockedUntil) {
		return lockedOut(counter, own.LockedUntil.Sub(now))
	}
	err := c.admit(now, counter, s)
	if err == nil && s.usual != nil && c.full(now, &s.usual.failures, counter.limit) {
		return errQueue
	}
	return err
}

func lockedOut(counter *counter, left time.Duration) error {
	seconds := strconv.Itoa(int(math.Ceil(left.Seconds())))
	message := fmt.Sprintf("There have been too many failed sign-ins %s. Try again in %s.", counter.whose, spelling.Wait(left))
	return refusal.Because(refusal.LockedOut, message).With("Retry-After", seconds)
}

// hold gives a guess its place, or renews it.
func (c *failureCount) hold(now time.Time, id string) {
	maps.DeleteFunc(c.UnderWay, func(_ string, lease time.Time) bool { return !now.Before(lease) })
	if c.UnderWay == nil {
		c.UnderWay = map[string]time.Time{}
	}
	c.UnderWay[id] = now.Add(guessLease)
}

// fail counts a wrong guess, and locks at the limit. If own is not nil, the guess counts there too.
func (c *failureCount) fail(now time.Time, f failure, counter *counter, own *usualAddress) {
	// What is counted during a lock is an advance on the guesses after it, so it must last till then.
	c.add(now, f, later(now, c.LockedUntil).Add(counter.window))
	if own != nil && !own.repeats(now, f) {
		own.add(now, f, now.Add(counter.window))
	}
	switch {
	case own != nil && own.total(now) >= counter.limit:
		c.lock(now, counter.firstLock)
		own.failures, own.LockedUntil = failures{}, c.LockedUntil
	case c.total(now) >= counter.limit:
		c.lock(now, counter.firstLock)
	}
}

func (c *failureCount) lock(now time.Time, first time.Duration) {
	if now.After(c.LockedUntil.Add(strikesLast)) {
		c.Strikes, c.Overrun = 0, false
	}
	if c.locked(now) && !c.Overrun {
		// These guesses came without a wait, and the extra strike makes up for it.
		c.Strikes, c.Overrun = c.Strikes+1, true
	}
	length := first
	for range c.Strikes {
		length = min(2*length, max(longestLock, first))
	}
	c.failures, c.Strikes, c.LockedUntil = failures{}, c.Strikes+1, later(c.LockedUntil, now.Add(length))
}

// keep says for how long the count still matters.
func (c *failureCount) keep(now time.Time) store.Change {
	until := later(c.LockedUntil.Add(strikesLast), c.Unjudged.Add(TrustedFor))
	if c.total(now) > 0 {
		until = later(until, c.ForgetAt)
	}
	if len(c.UnderWay) > 0 {
		until = later(until, now.Add(guessLease))
	}
	for _, usual := range c.Usual {
		until = later(until, usual.lastSignIn().Add(usualFor))
	}
	return store.SaveFor(until.Sub(now))
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
