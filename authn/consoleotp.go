package authn

import (
	"context"
	"errors"
	"strings"
	"time"

	"example.com/postern/internal/consoleauth"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

// Where a site asks somebody for no code, that user has no reason to enrol, and whoever steals
// the password could do so at any time. So the console takes such a user's code only from an
// approved enrolment. Where the site does ask, it also takes one that was made because a site asked.

// checkCode spends the attempt's code. It never offers an enrolment.
func (c *console) checkCode(ctx context.Context, user enrollee, at Attempt) error {
	if !user.enrolled() && user.similar {
		return errSimilarEnrolled(user)
	}
	accepted, err := c.acceptedEnrolments(ctx, user, at.User)
	if err != nil {
		return err
	}
	if len(accepted) == 0 {
		return refusal.Because(refusal.OTPEnroll, "This account has no second factor that the console accepts.")
	}
	user.confirmed = accepted
	return c.strict.otp.spend(ctx, user, at.OTP.code)
}

// acceptedEnrolments returns the keys of those whose codes open the console.
func (c *console) acceptedEnrolments(ctx context.Context, user enrollee, typed string) (keys []string, err error) {
	required := c.site.otp.requires(c.site.exemptingGroups(typed), false)
	for _, key := range user.confirmed {
		e, err := c.site.accounts.enrolments.Get(ctx, key)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return nil, err
		}
		if e.Approved || e.Confirmed && required && !e.Voluntary {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

// readCode takes out the space that apps show in the middle of a code.
func readCode(typed string) (OTPRequest, error) {
	code := strings.Join(strings.Fields(typed), "")
	if len(code) != 6 || strings.Trim(code, "0123456789") != "" {
		return OTPRequest{}, refusal.Because(refusal.MalformedCredentials, "A one-time code has six digits.")
	}
	return OTPRequest{Header: "authenticate;otp=" + code, code: code}, nil
}

func (c *console) Enrolment(ctx context.Context, name, site string) (consoleauth.Enrolment, error) {
	a := c.strict
	user, err := a.findEnrollee(ctx, name, time.Now())
	if err != nil {
		return consoleauth.Enrolment{}, err
	}
	if user.enrolled() {
		keys, err := c.acceptedEnrolments(ctx, user, name)
		return consoleauth.Enrolment{Ready: len(keys) > 0}, err
	}
	if user, err = a.findInvitee(ctx, name); errors.Is(err, store.ErrUnavailable) {
		return consoleauth.Enrolment{}, err
	} else if err != nil {
		return consoleauth.Enrolment{}, refusal.Because(refusal.NotAdmitted, "No second factor can be set up: "+err.Error()+".")
	}
	var offered consoleauth.Enrolment
	err = a.otp.update(ctx, user.place, func(e *enrolment, now time.Time) (changed bool, err error) {
		changed = !e.Confirmed && (!user.offered || !e.Invited || !e.isOffered(now))
		if changed {
			err = e.offer(user, site, now.Add(enrolmentOffer))
			e.Invited, e.InvitedAt = true, now
		}
		offered.KeyURI = e.KeyURI
		return changed, err
	})
	return offered, err
}

func (c *console) Approve(ctx context.Context, at Attempt, code string) (endedSessions bool, err error) {
	a := c.strict
	if at.OTP, err = readCode(code); err != nil {
		return false, err
	}
	user, err := a.findEnrollee(ctx, at.User, time.Now())
	if err != nil {
		return false, err
	}
	at.Installation = "(second factor)" // a login of its own, so that it clears no wrong password
	guess, err := a.beginGuess(ctx, at)
	if err != nil {
		return false, err
	}
	err = guess.Run(ctx, func() error { return c.approve(ctx, user, at.OTP.code) })
	if err != nil || user.enrolled() {
		return false, err
	}
	revocationID, err := a.endSessionsAtEnrolment(ctx, at.User)
	return revocationID != "", err
}

func (c *console) approve(ctx context.Context, user enrollee, code string) error {
	keys := user.confirmed
	if !user.enrolled() && user.offered {
		keys = []string{user.place}
	}
	lapsed := refusal.Because(refusal.OTPLinkDead, "That key has expired. Scan this new one.")
	var verdict error = lapsed
	for _, key := range keys {
		verdict = c.strict.otp.update(ctx, key, func(e *enrolment, now time.Time) (bool, error) {
			if !e.Confirmed && (!e.Invited || !e.isOffered(now)) {
				return false, lapsed
			}
			if err := e.spend(code, now); err != nil {
				return false, err
			}
			if !e.Confirmed {
				e.confirm(false)
			}
			e.Approved = true
			return true, nil
		})
		if !refusal.Is(verdict, refusal.OTPWrong) {
			break
		}
	}
	return verdict
}
