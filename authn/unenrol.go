package authn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/postern/internal/store"
)

var errNotEnrolled = errors.New("has not enrolled a second factor")

// ResetOTP lets a user enrol anew, and ends their sessions. It also withdraws an invitation.
func (s *Accounts) ResetOTP(ctx context.Context, user string) error {
	stored, err := s.users.Get(ctx, accountKey(user))
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	// The local account team#1 is no role of the backend's user team.
	onlyLocal := stored.hasPassword() && WithoutRole(user) != user
	if err := s.unenrol(ctx, user, onlyLocal); err != nil {
		return err
	}
	_, err = s.endSessions(ctx, user)
	return err
}

// WithdrawInvitation ends the link that a user was invited with. It leaves their sessions alone,
// and also a second factor that they have just enrolled by that link.
func (s *Accounts) WithdrawInvitation(ctx context.Context, user string) error {
	isTheirs := func(e *enrolment) bool {
		return !e.InvitedAt.IsZero() && e.isOffered(time.Now()) && s.listedName(e.Name) == s.listedName(user)
	}
	var keys []string
	err := s.enrolments.All(ctx, func(key string, e enrolment) error {
		if isTheirs(&e) {
			keys = append(keys, key)
		}
		return nil
	})
	none := fmt.Errorf("%q has no open invitation: it has been used or withdrawn, or has expired", user)
	if err == nil && keys == nil {
		return none
	}
	for _, key := range keys {
		err = cmp.Or(err, s.enrolments.Update(ctx, key, func(e *enrolment, _ bool) (store.Change, error) {
			if !isTheirs(e) {
				return store.Leave, none
			}
			return store.Remove, nil
		}))
	}
	return err
}

// unenrol removes the enrolments that were made under a name, and those that a site takes for that
// user's. It leaves alone the enrolment of a similar name, which may be somebody else's.
func (s *Accounts) unenrol(ctx context.Context, user string, onlyLocal bool) error {
	var keys []string
	var similar string
	err := s.enrolments.All(ctx, func(key string, e enrolment) error {
		if s.listedName(e.Name) == s.listedName(user) || e.Account == parseName(user).String() {
			keys = append(keys, key)
		} else if family(e.Name) == family(user) {
			similar = e.Name
		}
		return nil
	})
	if err != nil {
		return err
	}
	now := time.Now()
	for _, site := range s.sitesInForce() {
		if onlyLocal && !site.config.LocalUsers {
			continue
		}
		found, err := site.findEnrollee(ctx, user, now)
		if err != nil {
			return err
		}
		if !found.exact || found.hasAccount {
			keys = append(keys, found.all...)
		}
	}
	switch {
	case keys != nil:
		return s.removeEnrolments(ctx, keys)
	case similar != "":
		return fmt.Errorf("%q %w, but the similar name %q has", user, errNotEnrolled, similar)
	}
	return fmt.Errorf("%q %w", user, errNotEnrolled)
}

func (s *Accounts) removeEnrolments(ctx context.Context, keys []string) error {
	for _, key := range keys {
		if _, err := s.enrolments.Take(ctx, key); err != nil && !errors.Is(err, store.ErrNotFound) {
			return err
		}
	}
	return nil
}
