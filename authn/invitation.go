package authn

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/spelling"
)

const (
	invitationLife = 72 * time.Hour
	// invitationPause is the least time between two mails that logins cause.
	invitationPause = mailWindow / mailsPerWindow
)

const invitationMail = `You are invited to set up two-factor authentication at %s.

1. Open this link before %s, and scan its QR code with an
   authenticator app:

   %s

2. Sign in with your password and the code that the app shows.

Give the link to nobody else.
`

const causedByLogin = `
This mail was sent because somebody has signed in with your password. If that
was not you, change your password and tell your administrator.
`

// An InvitationRequest says whom an administrator invites, and where.
type InvitationRequest struct {
	User   string
	Site   string // the host name, which authenticator apps show
	KeyURL string // where the link leads, less its query
	Mail   bool   // send the link to the user's mail address
	// IfNeeded skips a user who cannot enrol or need not, which is otherwise an error.
	IfNeeded bool
}

// An Invitation is a link that lets one user enrol a second factor.
type Invitation struct {
	Link     string    `json:"link,omitempty"` // "" if it was mailed
	MailedTo string    `json:"mailed_to,omitempty"`
	Expires  time.Time `json:"expires"`
	Skipped  string    `json:"skipped,omitempty"` // under IfNeeded, why no invitation was made
}

// Invite makes an invitation for a user who has not enrolled. It replaces any earlier one.
// Its errors are worded for an administrator.
func (a *Authenticator) Invite(ctx context.Context, request InvitationRequest) (Invitation, error) {
	user, err := a.findInvitee(ctx, request.User)
	if needless, is := errors.AsType[needlessInvitationError](err); is && request.IfNeeded {
		return Invitation{Skipped: needless.Error()}, nil
	}
	if err != nil {
		return Invitation{}, err
	}
	offer := enrolment{}
	if err := offer.offer(user, request.Site, time.Now().Add(invitationLife)); err != nil {
		return Invitation{}, err
	}
	offer.Invited, offer.InvitedAt = true, time.Now()
	invitation := Invitation{Expires: offer.OfferedUntil}
	if invitation.Link, err = a.otp.link(ctx, user, offer, request.KeyURL); err != nil {
		return Invitation{}, err
	}
	// The mail goes first, so that one which fails leaves an earlier invitation standing.
	if request.Mail {
		if invitation.MailedTo, err = a.otp.addressOf(ctx, user.name, a.UserOf(request.User)); errors.Is(err, errNoAddress) {
			return Invitation{}, fmt.Errorf("%q cannot be mailed: %w; check the spelling, and give it one with `postern users import`", request.User, err)
		} else if errors.Is(err, errNoMailServer) {
			return Invitation{}, fmt.Errorf("%w; give its `otp` block an `smtp` line, or hand the links over yourself", err)
		} else if err != nil {
			return Invitation{}, fmt.Errorf("%q cannot be mailed: %w", request.User, err)
		}
		if err := a.otp.sendInvitation(ctx, invitation, request.Site, ""); err != nil {
			return Invitation{}, err
		}
		invitation.Link = ""
	}
	return invitation, a.otp.putOffer(ctx, user, offer, errEnrolled(request.User))
}

// A needlessInvitationError is that of inviting a user who will never be asked to enrol.
type needlessInvitationError struct{ error }

func (a *Authenticator) findInvitee(ctx context.Context, typed string) (enrollee, error) {
	if a.otp == nil {
		return enrollee{}, errors.New("the site has no `otp`")
	}
	if err := a.checkLogin(typed); err != nil {
		return enrollee{}, fmt.Errorf("the name %w", err)
	}
	user, err := a.findEnrollee(ctx, typed, time.Now())
	if err != nil {
		return user, err
	}
	groups, _ := a.roster.groupsOf(user.person) // an unclear name has none
	switch err := a.checkAdmission(ctx, user.person, groups); {
	case refusal.Is(err, refusal.NotAdmitted):
		return user, needlessInvitationError{fmt.Errorf("%q cannot sign in: %w", typed, refusal.From(err).Cause)}
	case err != nil:
		return user, err
	case user.exact && !user.hasAccount:
		return user, needlessInvitationError{errNoAccount(typed)}
	case user.enrolled():
		return user, needlessInvitationError{errEnrolled(typed)}
	case user.similar:
		return user, fmt.Errorf("a name similar to %q has enrolled, and the backend may take the two for one account; see `postern users list`", typed)
	case !a.otp.covers(a.exemptingGroups(typed)):
		return user, needlessInvitationError{fmt.Errorf("%q is in one of the except_groups, and is never asked for a code", typed)}
	}
	return user, nil
}

func errEnrolled(user string) error {
	return fmt.Errorf("%q has enrolled already; for a new device, run `postern users reset-otp` first", user)
}

// answerInvited answers a login whose offer is an invitation. The reply never holds the link.
func (f *secondFactor) answerInvited(ctx context.Context, user enrollee, offer enrolment, at Attempt, verdict error) error {
	how := "Open the link in your invitation, and scan its QR code with an authenticator app."
	askedAgain := (at.OTP.enrol || at.OTP.reset) && time.Since(offer.InvitedAt) >= invitationPause
	var unsent error
	if offer.InvitedAt.IsZero() || askedAgain {
		how = "An invitation has been sent to your mail address."
		if unsent = f.mailInvitation(ctx, user, offer, at); unsent != nil {
			how = "No invitation could be mailed to you. Ask an administrator for one."
		}
	}
	return mustEnrol(verdict, how).With(otpHeader, "required").CausedBy(unsent)
}

func (f *secondFactor) mailInvitation(ctx context.Context, user enrollee, offer enrolment, at Attempt) error {
	address, err := f.addressOf(ctx, user.name, f.site.UserOf(at.User))
	if err != nil {
		return err
	}
	// The URL is made from the Host header, so a thief could have it lead to a server of their own.
	keyURL, err := url.Parse(at.KeyURL)
	if err != nil || keyURL.User != nil || f.site.config.LinkHost == nil {
		return errors.New("the request's host is not fit for a link")
	}
	if keyURL.Host, err = f.site.config.LinkHost(keyURL.Host); err != nil {
		return err
	}
	link, err := f.link(ctx, user, offer, keyURL.String())
	if err != nil {
		return err
	}
	// Of parallel logins, the one that moves the time sends the mail.
	sentAt := time.Now()
	if moved, err := f.moveInvitedAt(ctx, user, offer.Handle, offer.InvitedAt, sentAt); !moved || err != nil {
		return err
	}
	invitation := Invitation{Link: link, MailedTo: address, Expires: offer.OfferedUntil}
	if unsent := f.sendInvitation(ctx, invitation, keyURL.Hostname(), causedByLogin); unsent != nil {
		_, err := f.moveInvitedAt(ctx, user, offer.Handle, sentAt, offer.InvitedAt)
		return errors.Join(unsent, err)
	}
	at.note(audit.Invite)
	return nil
}

func (f *secondFactor) moveInvitedAt(ctx context.Context, user enrollee, handle string, from, to time.Time) (moved bool, err error) {
	err = f.update(ctx, user.place, func(e *enrolment, _ time.Time) (bool, error) {
		moved = equal(e.Handle, handle) && e.InvitedAt.Equal(from)
		e.InvitedAt = to
		return moved, nil
	})
	return moved, err
}

func (f *secondFactor) sendInvitation(ctx context.Context, invitation Invitation, site, postscript string) error {
	body := fmt.Sprintf(invitationMail, site, invitation.Expires.UTC().Format(spelling.MinuteLayout+" MST"), invitation.Link) + postscript
	return f.sender.Send(ctx, invitation.MailedTo, "Set up two-factor authentication", body)
}
