package authn

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp"
	"github.com/pquerna/otp/totp"

	"example.com/postern/internal/refusal"
)

// reconfigure gives the site another `otp`, as a reload does.
func (s *site) reconfigure(config *OTPConfig) {
	var err error
	s.Authenticator, err = New(Config{OTP: config}, s.accounts)
	must(s.T, err)
	s.accounts.SetSites([]*Authenticator{s.Authenticator})
}

func (s *site) expectOutcome(want refusal.Reason, err error) {
	s.Helper()
	if want == ok && err != nil || want != ok && !refusal.Is(err, want) {
		s.Fatalf("got %v, want %q", err, want)
	}
}

// expectAtConsole signs in with alice's right password.
func (s *site) expectAtConsole(want refusal.Reason, address, code string) {
	s.Helper()
	_, err := s.Console().WithPassword(s.Context(), s.from(address, "alice", "right"), digitsIn(code))
	s.expectOutcome(want, err)
}

func (s *site) expectApproval(want refusal.Reason, code string) {
	s.Helper()
	_, err := s.Console().Approve(s.Context(), s.attempt("alice", "none", ""), digitsIn(code))
	s.expectOutcome(want, err)
}

func digitsIn(header string) string { return strings.TrimPrefix(header, "authenticate;otp=") }

func madeUpCode(n int) string { return fmt.Sprintf("authenticate;otp=%06d", n) }

func TestOnlyACodeThatTheGatewayHasCheckedClearsItsWrongOnes(t *testing.T) {
	const address = "192.0.2.1"
	for place, try := range map[string]func(*site, refusal.Reason, string){
		"console":  func(s *site, want refusal.Reason, code string) { s.expectAtConsole(want, address, code) },
		"API":      func(s *site, want refusal.Reason, code string) { s.expect(want, s.attempt("alice", "right", code)) },
		"approval": (*site).expectApproval,
	} {
		t.Run(place, func(t *testing.T) {
			atSite(t, Config{OTP: &OTPConfig{}}, func(s *site) {
				code := s.enrol("alice")
				for n := range 9 {
					try(s, refusal.OTPWrong, madeUpCode(n))
				}
				try(s, ok, code(0))
				for n := range 9 {
					try(s, refusal.OTPWrong, madeUpCode(100+n))
				}
				s.reconfigure(nil)
				s.expect(ok, s.attempt("alice", "right", madeUpCode(200))) // the backend ignores it
				s.reconfigure(&OTPConfig{})
				try(s, refusal.OTPWrong, madeUpCode(201))
				try(s, refusal.LockedOut, code(1))
			})
		})
	}
}

// A pickyBackend has a second factor of its own.
type pickyBackend struct{ backend }

func (b pickyBackend) Login(c Credentials) (string, error) {
	if c.OTP.Header != madeUpCode(0) {
		return "", refusal.Because(refusal.OTPWrong, "wrong")
	}
	return b.backend.Login(c)
}

func TestTheBackendsRightCodeClearsItsWrongOnes(t *testing.T) {
	atSite(t, Config{}, func(s *site) {
		try := func(want refusal.Reason, n int) {
			at := s.attempt("alice", "right", madeUpCode(n))
			at.Backend = pickyBackend{backend{s}}
			s.expect(want, at)
		}
		for round := range 2 {
			for n := range 9 {
				try(refusal.OTPWrong, 1+10*round+n)
			}
			try(ok, 0)
		}
		for n := range 10 {
			try(refusal.OTPWrong, 100+n)
		}
		try(refusal.LockedOut, 0)
	})
}

func TestALockSparesAtTheConsoleOnlyWhoHasSignedInThere(t *testing.T) {
	const owner, thief = "192.0.2.7", "198.51.100.1"
	atSite(t, Config{OTP: &OTPConfig{}}, func(s *site) {
		code := s.enrol("alice")
		s.expectAtConsole(ok, owner, code(0))
		s.reconfigure(nil)
		s.expect(ok, s.from(thief, "alice", "right"))
		s.reconfigure(&OTPConfig{})
		for n := range 10 {
			s.expectAtConsole(refusal.OTPWrong, "203.0.113.1", madeUpCode(n))
		}
		s.expectAtConsole(refusal.LockedOut, thief, code(1))
		s.expectAtConsole(ok, owner, code(1))
	})
}

func TestAnEnrolmentThatASiteAskedForOpensItsConsole(t *testing.T) {
	atSite(t, Config{OTP: &OTPConfig{}}, func(s *site) {
		code := s.enrol("alice")
		s.expectAtConsole(ok, "192.0.2.1", code(-1))
		s.reconfigure(&OTPConfig{InvitedOnly: true})
		s.expectAtConsole(ok, "192.0.2.1", code(0))
		s.reconfigure(&OTPConfig{Optional: true})
		s.expectAtConsole(refusal.OTPEnroll, "192.0.2.1", code(1))
	})
}

func TestAStricterSiteDoesNotApproveAVoluntaryEnrolment(t *testing.T) {
	atSite(t, Config{OTP: &OTPConfig{Optional: true}}, func(s *site) {
		uri, err := s.KeyURI(s.Context(), handleOf(s.expect(refusal.OTPEnroll, s.attempt("alice", "right", "enroll"))))
		must(t, err)
		key, err := otp.NewKeyFromURL(uri)
		must(t, err)
		nextCode := func() string {
			time.Sleep(codeStep)
			digits, err := totp.GenerateCode(key.Secret(), time.Now())
			must(t, err)
			return "authenticate;otp=" + digits
		}
		s.expect(ok, s.attempt("alice", "right", nextCode()))
		for _, stricter := range []*OTPConfig{{}, {InvitedOnly: true}} {
			s.reconfigure(stricter)
			s.expectAtConsole(refusal.OTPEnroll, "192.0.2.1", nextCode())
			s.expect(ok, s.attempt("alice", "right", nextCode()))
		}
		s.expectApproval(ok, nextCode())
		s.expectAtConsole(ok, "192.0.2.1", nextCode())
	})
}

func TestALinkThatIsWithdrawnDuringItsSignInIsRefused(t *testing.T) {
	atSite(t, Config{}, func(s *site) {
		console := s.Console()
		byLink, err := console.WithLink(s.Context(), "alice", nil)
		must(t, err)
		byPassword, err := s.Login(s.Context(), s.attempt("alice", "right", ""))
		must(t, err)
		must(t, s.accounts.WithdrawLinks(s.Context(), "bob"))
		s.expectOutcome(ok, console.Confirm(s.Context(), byLink))
		must(t, s.accounts.WithdrawLinks(s.Context(), "Alice"))
		s.expectOutcome(refusal.SessionEnded, console.Confirm(s.Context(), byLink))
		s.expectOutcome(ok, s.Confirm(s.Context(), byPassword))
	})
}
