package authn

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pquerna/otp/hotp"
	"github.com/pquerna/otp/totp"

	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

const codeStep = 30 * time.Second

// An enrolment is a stored second factor, or the offer of one until a good code confirms it.
type enrolment struct {
	Name string `json:"name"` // of the person who enrolled, as the site resolved it
	// Account is the same name with its domain, whatever account_domains says. The first release
	// did not record it, and let a role login enrol by itself: there, Name may be alice#pm.
	Account   string  `json:"account,omitempty"`
	KeyURI    string  `json:"key_uri"`
	Secret    string  `json:"secret"`
	Confirmed bool    `json:"confirmed,omitempty"`
	Spent     []int64 `json:"spent,omitempty"` // the time steps of the latest codes
	// Approved says that a password alone did not make the enrolment: it came by an invitation, or
	// its owner has given a code after signing in to a console by a link.
	Approved bool `json:"approved,omitempty"`
	// Voluntary says that it was made where the user needed none. The first release had no such sites.
	Voluntary bool `json:"voluntary,omitempty"`

	Handle       string    `json:"handle,omitempty"` // until it is confirmed
	OfferedUntil time.Time `json:"offered_until,omitzero"`
	Invited      bool      `json:"invited,omitempty"`   // no login that had only the password has seen the handle
	InvitedAt    time.Time `json:"invited_at,omitzero"` // when the invitation was last handed out

	ResetToken string      `json:"reset_token,omitempty"` // hashed
	ResetUntil time.Time   `json:"reset_until,omitzero"`
	Mailed     []time.Time `json:"mailed,omitempty"`
}

// offer puts a fresh, unconfirmed key in the enrolment's place.
func (e *enrolment) offer(to enrollee, site string, until time.Time) error {
	// The key URI format reserves the colon.
	label := strings.NewReplacer(":", "-").Replace
	key, err := totp.Generate(totp.GenerateOpts{Issuer: label(site), AccountName: label(to.String())})
	if err != nil {
		return fmt.Errorf("making a TOTP key: %w", err)
	}
	*e = enrolment{
		Name: to.String(), Account: to.account.String(), KeyURI: key.URL(), Secret: key.Secret(),
		Handle: rand.Text(), OfferedUntil: until, Mailed: e.Mailed,
	}
	return nil
}

func (e *enrolment) isOffered(now time.Time) bool { return now.Before(e.OfferedUntil) }

func (e *enrolment) confirm(voluntary bool) {
	*e = enrolment{
		Name: e.Name, Account: e.Account, Secret: e.Secret, Spent: e.Spent, Mailed: e.Mailed,
		Confirmed: true, Approved: e.Invited, Voluntary: voluntary,
	}
}

// keep says for how long the record matters.
func (e *enrolment) keep(now time.Time) store.Change {
	if e.Confirmed {
		return store.Save
	}
	return store.SaveFor(max(e.OfferedUntil.Sub(now), 0) + mailWindow)
}

// spend accepts a code of this time step or a neighbouring one, once.
func (e *enrolment) spend(code string, now time.Time) error {
	if code == "" {
		return errCodeRequired()
	}
	current := now.Unix() / int64(codeStep.Seconds())
	for step := current - 1; step <= current+1; step++ {
		if !hotp.Validate(code, uint64(step), e.Secret) {
			continue
		}
		if slices.Contains(e.Spent, step) {
			return challenge(refusal.OTPRequired, "That one-time password has been used. Wait for the next one.")
		}
		// Nodes' clocks may differ, so steps are kept well beyond our own window.
		e.Spent = append(slices.DeleteFunc(e.Spent, func(old int64) bool { return old < current-10 }), step)
		return nil
	}
	return challenge(refusal.OTPWrong, "The one-time password is wrong.")
}

func errCodeRequired() *refusal.Refusal {
	return challenge(refusal.OTPRequired, "Two-factor authentication required.")
}
