package authn

import (
	"maps"
	"time"

	"example.com/postern/internal/store"
)

const (
	// guessLease is how long a guess under way holds its place, should its node die.
	guessLease = 5 * time.Second
	// trustedFor bounds how long a password that was changed behind our back goes on working.
	trustedFor = 5 * time.Minute
	// strikesLast is how long after a lockout the next one is a longer one.
	strikesLast = 24 * time.Hour
	longestLock = 24 * time.Hour
)

// A tally is the stored count of guesses for one account or from one address.
type tally struct {
	// Wrong counts by what would clear them: only the same factor, right for the same login.
	Wrong       map[string]int       `json:"wrong,omitempty"`
	ForgetAt    time.Time            `json:"forget_at,omitzero"`
	UnderWay    map[string]time.Time `json:"under_way,omitempty"` // guess id to the end of its lease
	Strikes     int                  `json:"strikes,omitempty"`
	LockedUntil time.Time            `json:"locked_until,omitzero"`
	Unjudged    time.Time            `json:"unjudged,omitzero"` // when a guess last went uncounted, for want of a verdict
}

// wrong returns the number of wrong guesses that still count.
func (t *tally) wrong(now time.Time) (sum int) {
	if now.Before(t.ForgetAt) {
		for _, count := range t.Wrong {
			sum += count
		}
	}
	return sum
}

// full reports whether the guesses under way could reach the limit by themselves.
func (t *tally) full(now time.Time, limit int) bool {
	underWay := 0
	for _, lease := range t.UnderWay {
		if now.Before(lease) {
			underWay++
		}
	}
	return underWay > 0 && t.wrong(now)+underWay >= limit
}

func (t *tally) begin(now time.Time, id string) {
	maps.DeleteFunc(t.UnderWay, func(_ string, lease time.Time) bool { return !now.Before(lease) })
	if t.UnderWay == nil {
		t.UnderWay = map[string]time.Time{}
	}
	t.UnderWay[id] = now.Add(guessLease)
}

// miss counts a wrong guess, and locks at the limit.
func (t *tally) miss(now time.Time, kind string, c counter) {
	if now.Before(t.LockedUntil) {
		return
	}
	if t.wrong(now) == 0 {
		t.Wrong, t.ForgetAt = map[string]int{}, now.Add(c.window)
	}
	t.Wrong[kind]++
	if t.wrong(now) < c.limit {
		return
	}
	if now.After(t.LockedUntil.Add(strikesLast)) {
		t.Strikes = 0
	}
	lock := c.firstLock
	for range t.Strikes {
		lock = min(2*lock, max(longestLock, c.firstLock))
	}
	t.Wrong, t.Strikes, t.LockedUntil = nil, t.Strikes+1, now.Add(lock)
}

// keep says for how long the tally still matters.
func (t *tally) keep(now time.Time) store.Change {
	ttl := max(t.LockedUntil.Add(strikesLast).Sub(now), t.Unjudged.Add(trustedFor).Sub(now))
	if t.wrong(now) > 0 {
		ttl = max(ttl, t.ForgetAt.Sub(now))
	}
	if len(t.UnderWay) > 0 {
		ttl = max(ttl, guessLease)
	}
	if ttl <= 0 {
		return store.Remove
	}
	return store.SaveFor(ttl)
}
