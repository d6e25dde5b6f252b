package authn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/bcrypt"

	"example.com/postern/authn/internal/mail"
	"example.com/postern/internal/store"
)

// A Change is what an administrator sets on an account. A zero field leaves things as they are.
type Change struct {
	Password string `json:"password,omitempty"`
	Bcrypt   string `json:"bcrypt,omitempty"` // a hash from an htpasswd file, in place of Password
	Email    string `json:"email,omitempty"`
	Expire   bool   `json:"expire,omitempty"` // the user must change the password at the next login
	// KeepEmail has an account that has another address keep it. The error is then [ErrExists].
	KeepEmail bool `json:"keep_email,omitempty"`
}

// ErrExists is the error of adding an account twice.
var ErrExists = errors.New("the account exists")

// CheckAccountName refuses a name that no account can have.
func CheckAccountName(user string) error {
	if err := CheckName(user); err != nil {
		return fmt.Errorf("the name %w", err)
	}
	if strings.Contains(user, ":") {
		return errors.New("the name holds a colon, which Basic credentials cannot carry")
	}
	return nil
}

// CheckAddress refuses a mail address that no account can have.
func CheckAddress(address string) error { return mail.ValidAddress(address) }

// Add makes an account. One without a password only gives a user of the backend an address.
func (s *Accounts) Add(ctx context.Context, user string, change Change) error {
	if err := CheckAccountName(user); err != nil {
		return err
	}
	return s.apply(ctx, user, change, false)
}

// Set changes an account. A new or expired password ends the user's sessions.
func (s *Accounts) Set(ctx context.Context, user string, change Change) error {
	if err := s.apply(ctx, user, change, true); err != nil || change == (Change{Email: change.Email, KeepEmail: change.KeepEmail}) {
		return err
	}
	_, err := s.endSessions(ctx, user)
	return err
}

func (s *Accounts) apply(ctx context.Context, user string, change Change, existing bool) error {
	if change.Email != "" {
		if err := mail.ValidAddress(change.Email); err != nil {
			return err
		}
	}
	hash, err := s.hashOf(ctx, change)
	if err != nil {
		return err
	}
	if hash == nil {
		// A list of addresses may spell a name with its domain. That makes no second account.
		known, err := s.findWhere(ctx, s.spellings(user), func(account) bool { return true })
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return err
		}
		user = cmp.Or(known.Name, user)
	}
	return s.users.Update(ctx, accountKey(user), func(stored *account, found bool) (store.Change, error) {
		switch {
		case found && !existing, change.KeepEmail && stored.Email != "" && !strings.EqualFold(stored.Email, change.Email):
			return store.Leave, ErrExists
		case !found && existing:
			return store.Leave, errNoAccount(user)
		}
		stored.Name, stored.Email = cmp.Or(stored.Name, strings.TrimSpace(user)), cmp.Or(change.Email, stored.Email)
		if hash != nil {
			stored.Hash, stored.Expired = *hash, false
		}
		stored.Expired = stored.Expired || change.Expire
		return store.Save, nil
	})
}

// hashOf returns the hash that a change sets, or nil.
func (s *Accounts) hashOf(ctx context.Context, change Change) (*passwordHash, error) {
	switch {
	case change.Bcrypt != "":
		if _, err := bcrypt.Cost([]byte(change.Bcrypt)); err != nil {
			return nil, errors.New("the hash is not bcrypt")
		}
		return &passwordHash{Bcrypt: change.Bcrypt}, nil
	case change.Password == "":
		return nil, nil
	case len(change.Password) > maxPassword || !utf8.ValidString(change.Password) || strings.Contains(change.Password, "\n"):
		return nil, fmt.Errorf("a password is one line of UTF-8, of %d bytes at most", maxPassword)
	}
	hash, err := s.hasher.hash(ctx, change.Password)
	return &hash, err
}

// Remove deletes an account, and ends its sessions. Its second factor goes too, unless that may still
// guard a password: the backend's, or that of another spelling of the name.
func (s *Accounts) Remove(ctx context.Context, user string) error {
	// The account goes first: without its second factor, its password alone could enrol.
	removed, err := s.users.Take(ctx, accountKey(user))
	if errors.Is(err, store.ErrNotFound) {
		return errNoAccount(user)
	} else if err != nil {
		return err
	}
	if removed.hasPassword() && !s.enrolsBackendUsers() {
		if _, err = s.find(ctx, s.spellings(user)); errors.Is(err, store.ErrNotFound) {
			err = s.unenrol(ctx, user, true)
		}
	}
	if err != nil && !errors.Is(err, errNotEnrolled) {
		return err
	}
	_, err = s.endSessions(ctx, user)
	return err
}

func errNoAccount(user string) error {
	return fmt.Errorf("there is no account %q; `postern users list` has their names", user)
}
