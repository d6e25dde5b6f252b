package signin

import (
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.com/postern/internal/refusal"
)

const (
	// Each pause is four times the last, so that few logins fall into a backend's own lockout window.
	firstPause, pauseGrowth, longestPause = 15 * time.Second, 4, 30 * time.Minute
	// provenFor is how long after a good login further ones may run side by side.
	provenFor = 5 * time.Second
)

// pauses keep the gateway from locking its own accounts at the backend. Once the backend has
// refused an account's password, no login is tried with it for a while.
type pauses struct {
	mu       sync.Mutex
	accounts map[accountKey]*accountState
}

// An accountKey has the password in it, so that a corrected one is tried at once.
type accountKey struct {
	installation, user, password string
	ofAPIKey                     bool // the account is a key's own, and not the site's
}

func (c *caller) pauseKey(installation string) accountKey {
	return accountKey{strings.ToLower(installation), c.account.User, c.account.Password, c.account != c.BackendAccount}
}

// AsBackendAccount returns a way to sign the site's backend account in for work of the gateway's own,
// or nil if it has none. That way calls login only while the account is not paused.
func (m *Manager) AsBackendAccount() func(installation string, login func(user, password string) error) error {
	account := m.config.BackendAccount
	if account == nil {
		return nil
	}
	return func(installation string, login func(user, password string) error) error {
		key := accountKey{installation: strings.ToLower(installation), user: account.User, password: account.Password}
		return m.pauses.login(key, func() error { return login(account.User, account.Password) })
	}
}

type accountState struct {
	provenAt time.Time
	trial    *trial // the login under way that others wait for

	refused error // the backend's last word, unless it has taken the password since
	pause   time.Duration
	until   time.Time
}

// A trial is a login with a password that may be stale.
type trial struct {
	done chan struct{}
	err  error
}

// login calls try, unless the account is paused. If the password has not just worked, one caller
// tries it and the others wait for the outcome.
func (p *pauses) login(key accountKey, try func() error) error {
	p.mu.Lock()
	state := p.state(key)
	paused, proven, ahead := state.paused(key), time.Since(state.provenAt) < provenFor, state.trial
	var own *trial
	if paused == nil && !proven && ahead == nil {
		own = &trial{done: make(chan struct{})}
		state.trial = own
	}
	p.mu.Unlock()

	switch {
	case paused != nil:
		return paused
	case own != nil:
		defer p.endTrial(state)
		own.err = p.note(key, state, try())
		return own.err
	case proven:
		return p.note(key, state, try())
	}
	if <-ahead.done; ahead.err != nil {
		return ahead.err
	}
	return p.login(key, try)
}

// refused reports whether the backend has refused the account's password, and not taken it since.
func (p *pauses) refused(key accountKey) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	state := p.accounts[key]
	return state != nil && state.refused != nil
}

// state returns an account's, and forgets those that no longer matter: clients choose the installation.
func (p *pauses) state(key accountKey) *accountState {
	if p.accounts == nil {
		p.accounts = map[accountKey]*accountState{}
	}
	if p.accounts[key] == nil {
		maps.DeleteFunc(p.accounts, func(_ accountKey, s *accountState) bool {
			return s.trial == nil && time.Since(s.provenAt) > longestPause && time.Since(s.until) > longestPause
		})
		p.accounts[key] = new(accountState)
	}
	return p.accounts[key]
}

func (p *pauses) endTrial(state *accountState) {
	p.mu.Lock()
	defer p.mu.Unlock()
	close(state.trial.done)
	state.trial = nil
}

// note takes in how a login went, and returns what its caller is told.
func (p *pauses) note(key accountKey, state *accountState, err error) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	switch {
	case err == nil:
		state.provenAt, state.refused, state.pause, state.until = now, nil, 0, time.Time{}
		return nil
	case refusal.Is(err, refusal.UnknownInstallation), refusal.Is(err, refusal.NoCredentials): // the path is at fault
		return err
	case refusalAdvice[refusal.From(err).Reason] == "":
		return errCannotSignIn(err)
	case !now.Before(state.until): // logins that ran side by side make one pause
		state.pause = min(max(firstPause, pauseGrowth*state.pause), longestPause)
		state.provenAt, state.refused, state.until = time.Time{}, err, now.Add(state.pause)
	}
	return state.refusal(key, state.until.Sub(now))
}

// refusalAdvice has the refusals that another try would only repeat.
var refusalAdvice = map[refusal.Reason]string{
	refusal.WrongCredentials: "its password is wrong, or the account is locked",
	refusal.PasswordExpired:  "its password has expired",
	refusal.OTPRequired:      "the account needs a one-time code, which the gateway cannot give",
}

func (s *accountState) paused(key accountKey) error {
	if left := time.Until(s.until); left > 0 {
		return s.refusal(key, left)
	}
	return nil
}

func (s *accountState) refusal(key accountKey, left time.Duration) error {
	seconds := int(math.Ceil(left.Seconds()))
	account, remedy := "backend_account", "the configuration is reloaded"
	if key.ofAPIKey {
		account, remedy = "key's backend user", "`postern keys set` gives it another password"
	}
	cause := fmt.Errorf("the server refused the %s %q at %q: %s. So as not to lock it, the gateway will not try it for %d seconds, "+
		"unless %s", account, key.user, refusal.Clip(key.installation), refusalAdvice[refusal.From(s.refused).Reason], seconds, remedy)
	return errCannotSignIn(cause).With("Retry-After", strconv.Itoa(seconds))
}

func errCannotSignIn(cause error) *refusal.Refusal {
	return refusal.Because(refusal.BackendUnavailable, "The gateway could not sign in to the server. If this lasts, tell an administrator.").CausedBy(cause)
}
