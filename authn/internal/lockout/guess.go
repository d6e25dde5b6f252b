package lockout

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"example.com/postern/internal/store"
)

// fingerprintLength, in characters of six bits, is enough to tell a few wrong passwords apart, and
// too little to single one out among all that people might type.
const fingerprintLength = 4

// Factors are what an attempt offers.
type Factors struct {
	// Secrets has all, besides the password, that could make the attempt wrong. Only a fingerprint of them is stored.
	Secrets    []string
	OffersCode bool
	// CodeStep is how long a wrong code stays wrong.
	CodeStep time.Duration
}

// A Guess is an attempt that holds a place in its counts until it is settled.
type Guess struct {
	counters
	counts *Counts
	id     string
	digest string // of the login and all that it offers; it is not stored

	password, code failure // what a wrong one would be counted as
	offersCode     bool
	codeStep       time.Duration
}

// Begin lets an attempt be checked, unless it is locked out. It waits while the guesses ahead could lock it out.
func (cs *Counts) Begin(ctx context.Context, limits *Limits, at Attempt, factors Factors) (*Guess, error) {
	g := &Guess{counters: limits.counters(at), counts: cs, id: rand.Text(), offersCode: factors.OffersCode, codeStep: factors.CodeStep}
	login := at.Login.id()
	g.digest = cs.vault.Digest(append([]string{"wrong password", login, at.Password}, factors.Secrets...)...)
	g.password = failure{kind: passwordKind(login), address: g.Address, fingerprint: g.digest[:fingerprintLength]}
	g.code = failure{kind: "code/" + login, address: g.Address}

	err := g.takePlaces(ctx, false)
	if errors.Is(err, errStartOver) {
		err = g.takePlaces(ctx, true)
	}
	if err != nil {
		return nil, err
	}
	return g, nil
}

// CodeWasForBackend says that the gateway has not checked the guess's code. A backend may let any
// code pass, so one that it accepts clears only those that it has refused.
func (g *Guess) CodeWasForBackend() { g.code.kind = "backend code/" + g.Login.id() }

func (cs *Counts) fingerprint(parts ...string) string {
	return cs.vault.Digest(parts...)[:fingerprintLength]
}

func passwordKind(login string) string { return "password/" + login }

var errStartOver = errors.New("the guess must wait until it is the only one at its account")

// takePlaces takes one in the account's count and then one in the address's, or else none. With
// alone, it first waits until no other guess at the account is under way.
func (g *Guess) takePlaces(ctx context.Context, alone bool) error {
	var s standing
	err := g.takePlace(ctx, &g.account, func(c *failureCount, now time.Time) error {
		s, c.Name = c.standingOf(now, &g.Attempt), g.Login.Name
		err := c.admitToAccount(now, &g.account, s)
		if err == nil && alone && !s.alone {
			return errQueue
		}
		return err
	})
	if err != nil || g.exempt {
		return err
	}
	stop := g.holdPlaces(ctx, &g.account)
	err = g.takePlace(ctx, &g.address, func(c *failureCount, now time.Time) error {
		err := g.counts.admitFromAddress(now, c, &g.counters, s)
		if errors.Is(err, errNotAlone) {
			return errStartOver // two that waited here would each hold a place that the other waits for
		}
		return err
	})
	stop()
	if err != nil && !errors.Is(err, store.ErrUnavailable) {
		_, _, _ = g.settleAccount(ctx, g.verdictOn(err)) // else the lease runs out
	}
	return err
}

func (g *Guess) takePlace(ctx context.Context, counter *counter, admit func(*failureCount, time.Time) error) error {
	return queue(ctx, func() error {
		return g.counts.update(ctx, counter, func(c *failureCount, now time.Time) error {
			if err := admit(c, now); err != nil {
				return err
			}
			c.hold(now, g.id)
			return nil
		})
	})
}

// Run checks the guess, and counts the outcome. It returns check's error, unless the store fails:
// neither a right guess nor a wrong one is told what it was before it has been counted.
func (g *Guess) Run(ctx context.Context, check func() error) error {
	held := []*counter{&g.account}
	if !g.exempt {
		held = append(held, &g.address)
	}
	stop := g.holdPlaces(ctx, held...)
	outcome := check()
	stop()
	if err := g.settle(ctx, g.verdictOn(outcome)); err != nil {
		return err
	}
	return outcome
}

// holdPlaces renews the guess's leases until stop is called, however long that takes.
func (g *Guess) holdPlaces(ctx context.Context, held ...*counter) (stop func()) {
	done, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-done:
				return
			case <-time.After(guessLease / 3):
			}
			for _, counter := range held {
				// If the store is away, so that this fails, no other guess can begin either.
				_ = g.counts.update(ctx, counter, func(c *failureCount, now time.Time) error {
					c.hold(now, g.id)
					return nil
				})
			}
		}
	}()
	return func() {
		close(done)
		<-stopped
	}
}
