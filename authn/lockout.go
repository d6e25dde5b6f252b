package authn

import (
	"context"
	"time"

	"example.com/postern/authn/internal/lockout"
)

func (a *Authenticator) lockoutLimits() *lockout.Limits {
	limits := &a.config.Lockout
	return &lockout.Limits{Account: limits.Account, Address: limits.Address, FirstLock: limits.Duration, Exempt: a.config.LockoutExempt}
}

func (a *Authenticator) lockoutAttempt(at *Attempt) lockout.Attempt {
	p := a.personOf(at.User)
	return lockout.Attempt{
		Account: p.key(), FormerAccount: formerAccount(at.User), Address: at.Address, Password: at.Password,
		Login: lockout.Login{Name: p.String(), Site: at.Site, Installation: at.Installation, Native: at.Native, Console: a.console != nil},
	}
}

// formerAccount is what the first release counted a name's wrong guesses under.
func formerAccount(typed string) string { return parseName(typed).skeleton() }

func (a *Authenticator) beginGuess(ctx context.Context, at Attempt) (*lockout.Guess, error) {
	return a.accounts.counts.Begin(ctx, a.lockoutLimits(), a.lockoutAttempt(&at), lockout.Factors{
		// MoneyWorks has a folder's password in the token. A backend may refuse a wrong code
		// as it does a wrong password, so with another code a password is no repeat.
		Secrets: []string{at.Token, at.OTP.Header}, OffersCode: at.OTP.code != "", CodeStep: codeStep,
	})
}

// Remembered reports whether credentials that were right at the given time may pass without
// another check. It refuses a password that is locked out, or else a guesser could tell the
// right one from wrong ones by its reply. The attempt needs no backend.
func (a *Authenticator) Remembered(ctx context.Context, at Attempt, checked time.Time) (bool, error) {
	if at.Scheme != Basic {
		return time.Since(checked) < lockout.TrustedFor, nil
	}
	return a.accounts.counts.Remembered(ctx, a.lockoutLimits(), a.lockoutAttempt(&at), checked)
}

// StillGood is [Authenticator.Remembered] for a caller that names no site, and whom a lock
// therefore never spares.
func (a *Authenticator) StillGood(ctx context.Context, c Credentials, address string, checked time.Time) (bool, error) {
	return a.Remembered(ctx, Attempt{Credentials: c, Address: address}, checked)
}
