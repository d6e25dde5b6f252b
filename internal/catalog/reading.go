package catalog

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/review"
)

const (
	freshFor = 7 * 24 * time.Hour // containers and fields change with upgrades and extensions
	// retryAfter is long, since a server may lock an account whose password has gone stale.
	retryAfter = 6 * time.Hour
)

// The errors of a reading that an administrator can do something about.
var (
	ErrNeedsLogin = errors.New("the server shows its specifications only to users who have signed in")
	ErrUnderWay   = errors.New("the specifications are being read already")
	errNoneRead   = errors.New("the server showed no specification; use a login that may read containers")
)

// A Reading is how things stand with one installation's specifications.
type Reading struct {
	Installation string
	Result       // of the last reading that succeeded

	UnderWay  bool
	Done, All int   // of the one that is under way
	Err       error // of a later one that has failed
}

// A Result describes a reading that has succeeded.
type Result struct {
	At         time.Time `json:"at"`
	User       string    `json:"user"` // at the backend; "" if it asked for no login
	Containers int       `json:"containers"`
	Unread     int       `json:"unread"` // those whose specifications the server did not show
	Listed     bool      `json:"listed"` // the server has named all its containers
}

type installation struct {
	Reading
	specified []Container
	triedAt   time.Time
}

// readIfDue starts a reading that takes no typed login, if the last one is old and the last try not recent.
func (c *Catalog) readIfDue(name string, now time.Time) {
	var due bool
	c.update(name, func(known *installation) {
		due = !known.UnderWay && now.Sub(known.At) >= freshFor && now.Sub(known.triedAt) >= retryAfter
	})
	if due && c.markUnderWay(name) {
		go func() {
			c.inBackground.Lock() // one installation at a time
			defer c.inBackground.Unlock()
			if finish, err := c.begin(name, nil); err == nil {
				finish()
			}
		}()
	}
}

// Read signs in, and then reads an installation's specifications in the background. The login is
// used once, and counts as a guess. With nil, it uses the site's backend account, or no login.
func (c *Catalog) Read(installation string, login *authn.Attempt) error {
	name := policy.Fold(installation)
	if !review.IsShortname(name) {
		return fmt.Errorf("%q is not the shortname of an installation", refusal.Clip(installation))
	}
	if !c.markUnderWay(name) {
		return ErrUnderWay
	}
	finish, err := c.begin(name, login)
	if err == nil {
		go finish()
	}
	return err
}

// begin signs in for a reading that is marked as under way, and returns the rest of the work.
func (c *Catalog) begin(name string, login *authn.Attempt) (finish func(), err error) {
	talk := &conversation{Backend: c.Backend}
	session, user, err := c.signIn(review.ServerBehind(talk, name), name, login)
	if err != nil {
		c.markFailed(name, err, login != nil)
		return nil, err
	}
	return func() {
		result, containers, err := c.readAll(session, name)
		_ = session.Logout() // a session that stays open expires by itself
		if err != nil && user == "" && talk.challenged {
			err = ErrNeedsLogin
		}
		if err != nil {
			c.markFailed(name, err, false)
			return
		}
		result.User = user
		if err := c.save(name, result, containers); err != nil {
			c.Warn(err)
		}
		c.adopt(name, result, containers)
		c.update(name, func(known *installation) { known.UnderWay = false })
	}, nil
}

func (c *Catalog) signIn(server *review.Server, name string, typed *authn.Attempt) (session *review.Session, as string, err error) {
	login := func(user, password string) (err error) {
		as = user
		session, err = server.Login(c.lifetime, user, password)
		return err
	}
	switch {
	case typed != nil:
		attempt := *typed
		attempt.Installation = name
		err = c.Backend.CountGuess(context.WithoutCancel(c.lifetime), attempt, func() error { return login(typed.User, typed.Password) })
	case c.Backend.AsAccount != nil:
		err = c.Backend.AsAccount(name, login)
	default:
		session = server.Anonymous(c.lifetime)
	}
	if err != nil && session != nil {
		_ = session.Logout() // the password was right, but the store could not count that
	}
	return session, as, err
}

func (c *Catalog) readAll(session *review.Session, name string) (Result, []Container, error) {
	var likely []string
	for _, container := range c.names(name).Containers {
		likely = append(likely, container.Name)
	}
	catalogue, err := session.ReadCatalogue(likely, func(done, all int) {
		c.update(name, func(known *installation) { known.Done, known.All = done, all })
	})
	if err != nil {
		return Result{}, nil, err
	}
	read := len(catalogue.Specifications())
	if read == 0 {
		return Result{}, nil, errNoneRead
	}
	return Result{At: time.Now(), Containers: read, Unread: len(catalogue.Unread()), Listed: catalogue.Listed()}, containersOf(catalogue), nil
}

func (c *Catalog) markUnderWay(name string) (began bool) {
	c.update(name, func(known *installation) {
		if began = !known.UnderWay; began {
			known.UnderWay, known.Done, known.All = true, 0, 0
		}
	})
	return began
}

// markFailed keeps no error of a typed login, which is told to whoever typed it. The name of the
// installation may be mistyped too, so it is forgotten if nothing else is known of it.
func (c *Catalog) markFailed(name string, err error, typed bool) {
	c.update(name, func(known *installation) {
		known.UnderWay = false
		if !typed {
			known.Err, known.triedAt = err, time.Now()
		} else if known.specified == nil && known.triedAt.IsZero() {
			delete(c.installations, name)
		}
	})
}

// adopt puts a reading's names in place of older ones.
func (c *Catalog) adopt(name string, result Result, containers []Container) {
	c.update(name, func(known *installation) {
		if result.At.After(known.At) {
			known.Result, known.specified, known.Err = result, containers, nil
			clear(c.merged)
		}
	})
}
