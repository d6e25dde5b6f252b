package authn

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
)

func (c Credentials) hasPassword() bool { return c.Scheme == Basic || c.Scheme == ChangePassword }

// byPassword counts the attempt as a guess, and lets it stand only once it is counted.
func (a *Authenticator) byPassword(ctx context.Context, at Attempt) (Login, error) {
	if err := a.checkLogin(at.User); err != nil {
		return Login{}, refusal.Because(refusal.WrongCredentials, "The user name "+err.Error()+".")
	}
	revocationID, err := a.accounts.lastRevocation(ctx, at.User)
	if err != nil {
		return Login{}, err
	}
	guess, err := a.beginGuess(ctx, at)
	if err != nil {
		return Login{}, err
	}
	var login Login
	err = guess.Run(ctx, func() (err error) {
		login, err = a.checkFactors(ctx, at)
		if !login.SecondFactor {
			guess.CodeWasForBackend()
		}
		return err
	})
	login.revocationID = cmp.Or(login.revocationID, revocationID) // a change of password makes its own
	if err != nil {
		at.logOut(login.Ticket)
		return Login{}, err
	}
	return login, nil
}

// checkFactors checks the password, then the code, and only then changes the password.
// With an error, the login may still hold a ticket, and says whether the code was ours to check.
func (a *Authenticator) checkFactors(ctx context.Context, at Attempt) (login Login, err error) {
	user, err := a.findEnrollee(ctx, at.User, time.Now().Add(-exceptionsLag))
	if err != nil {
		return Login{}, err
	}
	groups, barred := a.roster.groupsOf(user.person)
	if barred == nil {
		if barred = a.checkAdmission(ctx, user.person, groups); barred != nil && !refusal.Is(barred, refusal.NotAdmitted) {
			return Login{}, barred
		}
	}
	needsCode, changing := a.otp.handles(a.exemptingGroups(at.User), user, at.OTP), at.Scheme == ChangePassword
	defer func() { login.SecondFactor, login.Enrolled = needsCode, needsCode || user.enrolled() || user.similar }()
	if changing && !needsCode && barred == nil {
		return a.changePassword(ctx, at)
	}

	passwordOnly := at
	if needsCode {
		passwordOnly.OTP = OTPRequest{} // the code is ours, not the backend's
	}
	login, err = a.checkPassword(ctx, passwordOnly)
	if err != nil && (!changing || !refusal.Is(err, refusal.PasswordExpired)) {
		return login, err
	}
	if a.console != nil {
		return login, cmp.Or(a.console.checkCode(ctx, user, at), barred)
	}
	if barred != nil {
		// It is said only to one who has every factor, so that others learn nothing of the lists.
		if needsCode && user.enrolled() && refusal.Is(barred, refusal.NotAdmitted) {
			return login, cmp.Or(a.otp.spend(ctx, user, at.OTP.code), barred)
		}
		return login, barred
	}
	if needsCode {
		if login.revocationID, err = a.checkCode(ctx, user, at); err != nil {
			return login, err
		}
	}
	if changing {
		at.logOut(login.Ticket)
		login, err = a.changePassword(ctx, passwordOnly)
	}
	return login, err
}

// checkCode returns the new revocation id if it has ended the user's sessions.
func (a *Authenticator) checkCode(ctx context.Context, user enrollee, at Attempt) (revocationID string, err error) {
	if confirmed, err := a.otp.check(ctx, user, at); !confirmed {
		return "", err
	}
	return a.endSessionsAtEnrolment(ctx, at.User)
}

// endSessionsAtEnrolment ends a user's sessions if a site may have let the password alone open some.
func (a *Authenticator) endSessionsAtEnrolment(ctx context.Context, typed string) (revocationID string, err error) {
	isOptional := func(site *Authenticator) bool { return site.otp != nil && site.otp.config.Optional }
	if isOptional(a) || slices.ContainsFunc(a.accounts.sitesInForce(), isOptional) {
		return a.accounts.endSessions(ctx, a.UserOf(typed))
	}
	return "", nil
}

func (a *Authenticator) checkPassword(ctx context.Context, at Attempt) (Login, error) {
	if a.config.LocalUsers {
		stored, err := a.accounts.verify(ctx, a.roster.spellings(at.User), at.Password)
		return at.login(stored.Name, byLocal, ""), err
	}
	credentials := at.Credentials
	credentials.Scheme, credentials.NewPassword = Basic, ""
	ticket, err := at.Backend.Login(credentials)
	return a.backendLogin(at, ticket), err
}

func (a *Authenticator) changePassword(ctx context.Context, at Attempt) (login Login, err error) {
	if a.config.LocalUsers {
		var stored account
		stored, err = a.accounts.change(ctx, a.roster.spellings(at.User), at.Password, at.NewPassword)
		login = at.login(stored.Name, byLocal, "")
	} else if err = a.checkRelayNameBeforeChange(ctx, at); err == nil {
		var ticket string
		ticket, err = at.Backend.Login(at.Credentials)
		login = a.backendLogin(at, ticket)
	}
	// A backend that failed in mid-request may have changed the password all the same. Ending
	// the sessions then would let anybody do so with a wrong password; they recheck in time.
	if err != nil {
		return login, err
	}
	at.note(audit.PasswordChange)
	login.revocationID, err = a.accounts.endSessions(ctx, login.Name)
	return login, err
}

// spellings returns the names under which a local account may be stored.
func (r roster) spellings(typed string) []name {
	if full, resolved := parseName(typed), r.resolve(typed); full != resolved {
		return []name{full, resolved}
	}
	return []name{parseName(typed)}
}

// allSpellings adds to spellings the name in each of the site's domains.
func (r roster) allSpellings(typed string) []name {
	spellings := r.spellings(typed)
	if user := r.resolve(typed); user.domain == "" {
		for _, domain := range r.Domains {
			spellings = append(spellings, name{user.bare, domain})
		}
	}
	return spellings
}

func (a *Authenticator) backendLogin(at Attempt, ticket string) Login {
	login := at.login(a.UserOf(at.User), byBackend, ticket)
	if typed := strings.TrimSpace(at.User); typed != login.Name {
		login.RoleLogin = typed
	}
	return login
}

func (at Attempt) login(user, checkedBy, ticket string) Login {
	return Login{Identity: Identity{Name: strings.TrimSpace(user), Scheme: at.Scheme, CheckedBy: checkedBy}, Ticket: ticket}
}

func (at Attempt) logOut(ticket string) {
	if ticket != "" {
		at.Backend.Logout(ticket)
	}
}
