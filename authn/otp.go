package authn

import (
	"context"
	"crypto/subtle"
	"errors"
	"net/url"
	"time"

	"example.com/postern/authn/internal/mail"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

const (
	enrolmentOffer = 10 * time.Minute // how long a link lasts that is given in a reply
	otpHeader      = "Maconomy-OTP"
)

// secondFactor is the exchange of section 2.8.8 of Maconomy's guide.
type secondFactor struct {
	config   OTPConfig
	site     *Authenticator
	accounts *Accounts
	sender   *mail.Sender // nil without a mail server
}

func newSecondFactor(config OTPConfig, site *Authenticator) (*secondFactor, error) {
	f := &secondFactor{config: config, site: site, accounts: site.accounts}
	if config.SMTP == "" {
		return f, nil
	}
	var err error
	f.sender, err = mail.New(mail.Config{URL: config.SMTP, From: config.From, OAuth: (*mail.OAuthConfig)(config.SMTPOAuth)})
	return f, err
}

// covers reports whether a password login in these groups can be asked for a code.
func (f *secondFactor) covers(groups []string) bool {
	return f != nil && !overlap(groups, f.config.ExceptGroups)
}

// requires reports whether a password login needs a code.
func (f *secondFactor) requires(groups []string, enrolled bool) bool {
	return f.covers(groups) && (enrolled || !f.config.Optional)
}

// handles reports whether the gateway's second factor has a part in a login. If not, any
// Maconomy-OTP header is for the backend.
func (f *secondFactor) handles(groups []string, user enrollee, request OTPRequest) bool {
	enrolling := request.enrol || user.offered && request.code != ""
	return f.requires(groups, user.enrolled() || user.similar || enrolling)
}

// check returns no error for a good code, which it spends. The password is known to be right.
// It reports whether the code has confirmed a new enrolment.
func (f *secondFactor) check(ctx context.Context, user enrollee, at Attempt) (confirmed bool, err error) {
	if !user.enrolled() && (!user.offered || at.OTP.code != "") {
		// This may lead to a new enrolment, so be sure that there is none.
		if user, err = f.site.findEnrollee(ctx, at.User, time.Now()); err != nil {
			return false, err
		}
	}
	switch {
	case !user.enrolled() && user.similar:
		return false, errSimilarEnrolled(user)
	case at.OTP.resetToken != "":
		return false, f.redeemReset(ctx, user, at)
	case !user.enrolled():
		err := f.enrol(ctx, user, at)
		return err == nil, err
	case at.OTP.reset:
		return false, f.mailReset(ctx, user, at)
	}
	return false, f.spend(ctx, user, at.OTP.code)
}

func errSimilarEnrolled(user enrollee) *refusal.Refusal {
	return errAmbiguous(user.name, "has enrolled a second factor").With(otpHeader, "required")
}

// spend tries the code on each of the enrolments that count for the login.
func (f *secondFactor) spend(ctx context.Context, user enrollee, code string) error {
	var verdict error = errCodeRequired()
	for _, key := range user.confirmed {
		verdict = f.update(ctx, key, func(e *enrolment, now time.Time) (bool, error) {
			if !e.Confirmed {
				return false, errCodeRequired() // it has just been reset
			}
			return true, e.spend(code, now)
		})
		if !refusal.Is(verdict, refusal.OTPWrong) {
			break
		}
	}
	return verdict
}

// enrol confirms the offer that the user has, given a good code. Otherwise it makes sure that
// there is an offer, and says how to get its link.
func (f *secondFactor) enrol(ctx context.Context, user enrollee, at Attempt) error {
	var verdict error
	var offer enrolment
	err := f.update(ctx, user.place, func(e *enrolment, now time.Time) (changed bool, err error) {
		own := f.site.roster.resolve(e.Name) == user.name
		switch {
		case e.Confirmed:
			return false, errCodeRequired() // a parallel request came first
		case !own && !e.InvitedAt.IsZero() && e.isOffered(now): // only an invitation that went out holds the place
			return false, errAmbiguous(user.name, "has been invited to enrol").With(otpHeader, "required")
		case !own || !e.isOffered(now) || f.config.InvitedOnly && !e.Invited:
			if err := f.newOffer(e, user, at.Site, now); err != nil {
				return false, err
			}
			changed = true
		}
		if verdict = e.spend(at.OTP.code, now); verdict == nil {
			e.confirm(f.config.Optional)
			return true, nil
		}
		offer = *e
		return changed, nil
	})
	switch {
	case err != nil:
		return err
	case verdict == nil:
		at.note(audit.Enrol)
		return nil
	case offer.Invited:
		return f.answerInvited(ctx, user, offer, at, verdict)
	}
	return f.answerWithLink(ctx, user, offer, at, verdict)
}

func (f *secondFactor) newOffer(e *enrolment, user enrollee, site string, now time.Time) error {
	life := enrolmentOffer
	if f.config.InvitedOnly {
		life = invitationLife
	}
	err := e.offer(user, site, now.Add(life))
	e.Invited = f.config.InvitedOnly
	return err
}

// putOffer stores an offer in place of any other. If the user has enrolled meanwhile, it returns ifEnrolled.
func (f *secondFactor) putOffer(ctx context.Context, user enrollee, offer enrolment, ifEnrolled error) error {
	return f.update(ctx, user.place, func(e *enrolment, _ time.Time) (bool, error) {
		if e.Confirmed {
			return false, ifEnrolled
		}
		*e = offer
		return true, nil
	})
}

// update changes one enrolment.
func (f *secondFactor) update(ctx context.Context, key string, change func(*enrolment, time.Time) (changed bool, err error)) error {
	return f.accounts.enrolments.Update(ctx, key, func(e *enrolment, _ bool) (store.Change, error) {
		now := time.Now()
		if changed, err := change(e, now); err != nil || !changed {
			return store.Leave, err
		}
		return e.keep(now), nil
	})
}

func challenge(reason refusal.Reason, message string) *refusal.Refusal {
	return refusal.Because(reason, message).With(otpHeader, "required")
}

// answerWithLink gives the caller the link to an offer.
func (f *secondFactor) answerWithLink(ctx context.Context, user enrollee, offer enrolment, at Attempt, verdict error) error {
	link, err := f.link(ctx, user, offer, at.KeyURL)
	if err != nil {
		return err
	}
	return mustEnrol(verdict, "Scan the QR code with an authenticator app.").With(otpHeader, "required;enroll=<"+link+">")
}

func mustEnrol(verdict error, how string) *refusal.Refusal {
	message := "Two-factor authentication must be configured. " + how
	if refusal.Is(verdict, refusal.OTPWrong) {
		return refusal.Because(refusal.OTPWrong, "The one-time password is wrong. "+message)
	}
	return refusal.Because(refusal.OTPEnroll, message)
}

// link returns the link to an offer's key. It holds a handle, not the key.
func (f *secondFactor) link(ctx context.Context, user enrollee, offer enrolment, keyURL string) (string, error) {
	err := f.accounts.handles.Put(ctx, storeKey(offer.Handle), user.place, max(time.Until(offer.OfferedUntil), time.Second))
	return keyURL + "?" + url.Values{"handle": {offer.Handle}}.Encode(), err
}

// ChecksCodes reports whether the gateway has a second factor of its own.
func (a *Authenticator) ChecksCodes() bool { return a.otp != nil }

// KeyURI returns the otpauth URI behind an enrolment link's handle, until the key is confirmed.
func (a *Authenticator) KeyURI(ctx context.Context, handle string) (string, error) {
	var e enrolment
	key, err := a.accounts.handles.Get(ctx, storeKey(handle))
	if err == nil {
		e, err = a.accounts.enrolments.Get(ctx, key)
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return "", err
	}
	if e.Handle == "" || !equal(e.Handle, handle) || !e.isOffered(time.Now()) {
		return "", refusal.Because(refusal.OTPLinkDead, "The enrolment link has expired or has been used. Sign in again.")
	}
	return e.KeyURI, nil
}

func equal(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }
