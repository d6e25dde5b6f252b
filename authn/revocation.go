package authn

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

// Each time an account's sessions are ended, a new revocation id is stored for it. A login that was
// under way meanwhile has no session to be found yet. Once it has one, it sees that the id has changed.

// revocationLasts is longer than any login takes.
const revocationLasts = 10 * time.Minute

func (s *Accounts) lastRevocation(ctx context.Context, user string) (string, error) {
	return s.readRevocation(ctx, storeKey(family(user)))
}

func (s *Accounts) readRevocation(ctx context.Context, key string) (string, error) {
	revocationID, err := s.revocations.Get(ctx, key)
	if errors.Is(err, store.ErrNotFound) {
		return "", nil
	}
	return revocationID, err
}

// endSessions ends a user's sessions and links, and returns the new revocation id. What calls for that
// has already happened, so if the store is away it goes on trying after it has said so.
func (s *Accounts) endSessions(ctx context.Context, user string) (string, error) {
	revocationID := rand.Text()
	end := func(ctx context.Context) error {
		if err := s.revocations.Put(ctx, storeKey(family(user)), revocationID, revocationLasts); err != nil {
			return err
		}
		return errors.Join(s.WithdrawLinks(ctx, user), s.sessions.EndAccount(ctx, user))
	}
	err := end(ctx)
	if errors.Is(err, store.ErrUnavailable) {
		go func() {
			const pause = 250 * time.Millisecond
			for range time.Hour / pause {
				if time.Sleep(pause); !errors.Is(end(context.Background()), store.ErrUnavailable) {
					return
				}
			}
		}()
	}
	return revocationID, err
}

// Confirm is for a login whose session has just been stored. It refuses the login if the
// user was disabled, or the account's sessions were ended, while it was under way.
func (a *Authenticator) Confirm(ctx context.Context, login Login) error {
	if err := a.checkEnabled(ctx, a.personWith(login.Identity)); err != nil {
		return err
	}
	if err := a.checkRelayNameEnabled(ctx, login.Identity); err != nil {
		return err
	}
	key, isLink := storeKey(family(login.Name)), login.CheckedBy == byLink
	if isLink {
		key = linksKey(login.Name)
	} else if !login.ByPassword() {
		return nil
	}
	revocationID, err := a.accounts.readRevocation(ctx, key)
	// A password's id may run out during the login. That of links goes only when they are withdrawn.
	if err == nil && (revocationID != "" || isLink) && revocationID != login.revocationID {
		err = refusal.Because(refusal.SessionEnded, "The account was changed during the sign-in. Please sign in again.")
	}
	return err
}
