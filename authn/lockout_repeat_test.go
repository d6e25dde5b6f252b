package authn

import (
	"fmt"
	"testing"
	"time"

	"example.com/postern/internal/refusal"
)

func TestARepeatedPasswordCountsOnce(t *testing.T) {
	atSite(t, Config{Lockout: LockoutConfig{Account: 3, Address: 6}}, func(s *site) {
		stale := s.from(office, "alice", "right once")
		s.repeat(12, refusal.WrongCredentials, stale)
		s.expect(refusal.WrongCredentials, s.from(outside, "ALICE", "right once"))
		stale.Installation = "test" // another password is at stake there
		s.repeat(12, refusal.WrongCredentials, stale)
		s.guess(1, "alice", outside)
		s.expect(refusal.LockedOut, stale)

		for i := range 4 {
			s.expect(refusal.WrongCredentials, s.from(office, employee(i), "right once"))
		}
		s.expectRight(refusal.LockedOut, "bob", office)
	})
}

func TestARepeatedCodeCountsOnceInEachTimeStep(t *testing.T) {
	atSite(t, Config{OTP: &OTPConfig{}}, func(s *site) {
		code := s.enrol("alice")
		mistyped := s.attempt("alice", "right", code(100))
		s.repeat(12, refusal.OTPWrong, mistyped)
		s.expect(ok, s.attempt("alice", "right", code(0)))
		for range 10 {
			time.Sleep(codeStep)
			s.expect(refusal.OTPWrong, mistyped)
		}
		s.expect(refusal.LockedOut, s.attempt("alice", "right", code(0)))
	})
}

func TestALockSparesNoSprayedPassword(t *testing.T) {
	atSite(t, Config{Lockout: LockoutConfig{Address: 6}}, func(s *site) {
		for i := range 8 {
			s.expectRight(ok, employee(i), office)
		}
		for i := range 6 {
			s.expect(refusal.WrongCredentials, s.from(office, employee(i), "Summer2026"))
		}
		// Were it remembered as this account's right one, the reply must not tell.
		sprayed := s.from(office, employee(7), "Summer2026")
		if _, err := s.Remembered(s.Context(), sprayed, time.Now()); !refusal.Is(err, refusal.LockedOut) {
			t.Errorf("remembered, it got %v", err)
		}
		s.expect(refusal.LockedOut, sprayed)
		s.expectRight(ok, employee(0), office)
		time.Sleep(time.Minute)
		s.expect(refusal.WrongCredentials, sprayed)
	})
}

func TestMistypedCodesMakeNoSprayedPassword(t *testing.T) {
	atSite(t, Config{OTP: &OTPConfig{}, Lockout: LockoutConfig{Address: 6}}, func(s *site) {
		var codes []func(int) string
		for i := range 5 {
			codes = append(codes, s.enrol(employee(i)))
		}
		for i, code := range codes {
			s.expect(refusal.OTPWrong, s.attempt(employee(i), "right", code(100)))
		}
		s.expect(refusal.WrongCredentials, s.attempt("bob", "wrong", ""))
		s.expect(refusal.LockedOut, s.attempt("newcomer", "right", ""))
		s.expect(ok, s.attempt(employee(0), "right", codes[0](0)))
	})
}

func TestAPasswordThatOneAccountRepeatsIsNotSprayed(t *testing.T) {
	atSite(t, Config{Lockout: LockoutConfig{Address: 6}}, func(s *site) {
		s.expect(ok, s.attempt("alice", "right", ""))
		for code := range 6 {
			s.expect(refusal.WrongCredentials, s.attempt("alice", "the same", fmt.Sprint("authenticate;otp=", code)))
		}
		s.expect(refusal.LockedOut, s.attempt("newcomer", "right", ""))
		s.expect(refusal.WrongCredentials, s.attempt("alice", "the same", "authenticate;otp=7"))
	})
}

func TestWithAnotherCodeAPasswordIsNoRepeat(t *testing.T) {
	atSite(t, Config{}, func(s *site) {
		// So a backend's refusal looks, if it does not say that it was the code that was wrong.
		for code := range 10 {
			s.expect(refusal.WrongCredentials, s.attempt("alice", "the same", fmt.Sprint("authenticate;otp=", code)))
		}
		s.expect(refusal.LockedOut, s.attempt("alice", "right", ""))
	})
}

func TestAStaleJobBesideAGoodOneLocksNothing(t *testing.T) {
	atSite(t, Config{Lockout: LockoutConfig{Account: 2, Address: 2}}, func(s *site) {
		for range 20 {
			s.expect(refusal.WrongCredentials, s.from(office, "robot", "right once"))
			s.expectRight(ok, "robot", office)
		}
		s.expectRight(ok, "bob", office)
	})
}

func TestWhichTyposAnAddressIsForgiven(t *testing.T) {
	login := func(s *site) { s.expect(ok, s.from(office, "alice", "right")) }
	for name, c := range map[string]struct {
		typos   int
		correct func(*site)
		then    refusal.Reason
	}{
		"corrected": {5, login, ok},
		"corrected by a remembered password": {5, func(s *site) {
			_, err := s.Remembered(s.Context(), s.from(office, "alice", "right"), time.Now())
			must(s.T, err)
		}, ok},
		"more than a day's ration": {6, login, refusal.LockedOut},
		"corrected too late":       {1, func(s *site) { time.Sleep(6 * time.Minute); login(s) }, refusal.LockedOut},
		"from elsewhere":           {1, func(s *site) { s.expectRight(ok, "alice", outside) }, refusal.LockedOut},
		"by another account":       {1, func(s *site) { s.expectRight(ok, "mallory", office) }, refusal.LockedOut},
		"by a like name":           {1, func(s *site) { s.expectRight(ok, `OTHER\alice`, office) }, refusal.LockedOut},
	} {
		t.Run(name, func(t *testing.T) {
			atSite(t, Config{Lockout: LockoutConfig{Address: 3}}, func(s *site) {
				login(s)
				for range c.typos {
					s.guess(1, "alice", office)
					c.correct(s)
				}
				s.guess(2, "nobody", office)
				s.expectRight(c.then, "bob", office)
			})
		})
	}
}
