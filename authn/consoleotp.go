package authn

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

// Where a site asks somebody for no code, that user has no reason to enrol, and whoever steals
// the password could do so at any time. So the console takes such a user's code only from an
// approved enrolment. Where the site does ask, it takes any that the site takes.

// checkForConsole never offers an enrolment.
func (f *secondFactor) checkForConsole(ctx context.Context, user enrollee, at Attempt) error {
	if !user.enrolled() && user.similar {
		return errSimilarEnrolled(user)
	}
	var err error
	if user.confirmed, err = f.enrolmentsForConsole(ctx, user, at.User); err != nil {
		return err
	}
	if !user.enrolled() {
		return refusal.Because(refusal.OTPEnroll, "This account has no second factor that the console accepts.")
	}
	return f.spend(ctx, user, at.OTP.code)
}

// enrolmentsForConsole returns the keys of those whose codes open the console.
func (f *secondFactor) enrolmentsForConsole(ctx context.Context, user enrollee, typed string) (keys []string, err error) {
	if site := f.gateway; site.otp.requires(site.exemptingGroups(typed), false) {
		return user.confirmed, nil
	}
	for _, key := range user.confirmed {
		e, err := f.accounts.enrolments.Get(ctx, key)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return nil, err
		}
		if e.Approved {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

// readCode takes out the space that apps show in the middle of a code.
func readCode(typed string) (string, error) {
	code := strings.Join(strings.Fields(typed), "")
	if len(code) != 6 || strings.Trim(code, "0123456789") != "" {
		return "", refusal.Because(refusal.MalformedCredentials, "A one-time code has six digits.")
	}
	return code, nil
}

// A ConsoleEnrolment is how far a user's second factor is from opening the console. With neither
// field set, the user has one that awaits [Console.Approve].
type ConsoleEnrolment struct {
	Ready  bool
	KeyURI string // of a new key, for a user who has none
}

// Enrolment offers a key to a user who has none, under the site's host name. It is for a caller
// who has shown more than a password to be that user.
func (c *Console) Enrolment(ctx context.Context, name, site string) (ConsoleEnrolment, error) {
	a := c.strict
	user, err := a.findEnrollee(ctx, name, time.Now())
	if err != nil {
		return ConsoleEnrolment{}, err
	}
	if user.enrolled() {
		keys, err := a.otp.enrolmentsForConsole(ctx, user, name)
		return ConsoleEnrolment{Ready: len(keys) > 0}, err
	}
	if user, err = a.findInvitee(ctx, name); errors.Is(err, store.ErrUnavailable) {
		return ConsoleEnrolment{}, err
	} else if err != nil {
		return ConsoleEnrolment{}, refusal.Because(refusal.NotAdmitted, "No second factor can be set up: "+err.Error()+".")
	}
	var offered ConsoleEnrolment
	err = a.otp.update(ctx, user.place, func(e *enrolment, now time.Time) (changed bool, err error) {
		if changed = !e.Confirmed && (!user.offered || !e.Invited || !e.isOffered(now)); changed {
			err = e.offer(user, site, now.Add(enrolmentOffer))
			e.Invited, e.InvitedAt = true, now
		}
		offered.KeyURI = e.KeyURI
		return changed, err
	})
	return offered, err
}

// Approve takes a code from the key that [Console.Enrolment] has offered, or from the one that the
// user already has. From then on, that key's codes open the console.
func (c *Console) Approve(ctx context.Context, name, code string) error {
	a := c.strict
	code, err := readCode(code)
	if err != nil {
		return err
	}
	user, err := a.findEnrollee(ctx, name, time.Now())
	if err != nil {
		return err
	}
	keys := user.confirmed
	if !user.enrolled() && user.offered {
		keys = []string{user.place}
	}
	lapsed := refusal.Because(refusal.OTPLinkDead, "That key has expired. Scan this new one.")
	var verdict error = lapsed
	approved := slices.ContainsFunc(keys, func(key string) bool {
		verdict = a.otp.update(ctx, key, func(e *enrolment, now time.Time) (bool, error) {
			if !e.Confirmed && (!e.Invited || !e.isOffered(now)) {
				return false, lapsed
			}
			err := e.spend(code, now)
			if !e.Confirmed {
				e.confirm()
			}
			e.Approved = true
			return true, err
		})
		return verdict == nil
	})
	if approved && !user.enrolled() {
		_, err = a.endSessionsAtEnrolment(ctx, name)
	}
	return cmp.Or(verdict, err)
}
