package authn

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

func (s *site) from(address, user, password string) Attempt {
	at := s.attempt(user, password, "")
	at.Address = address
	return at
}

// guess tries n wrong passwords, each a new one, and expects each to be checked.
func (s *site) guess(n int, user, address string) {
	s.Helper()
	for range n {
		s.expect(refusal.WrongCredentials, s.from(address, user, rand.Text()))
	}
}

// expectRight tries the right password, first as one that is remembered and then in a login.
// They must fare alike, or a guesser could tell it from wrong ones that go uncounted.
func (s *site) expectRight(want refusal.Reason, user, address string) {
	s.Helper()
	at := s.from(address, user, "right")
	if good, err := s.Remembered(s.Context(), at, time.Now()); good != (want == ok) || !good && !refusal.Is(err, want) {
		s.Fatalf("%s, remembered at %s: got %t, %v; want %q", user, address, good, err, want)
	}
	s.expect(want, at)
}

func TestLockoutGrows(t *testing.T) {
	atSite(t, Config{}, func(s *site) {
		right := s.from(office, "alice", "right")
		for _, seconds := range []int{60, 120, 240} {
			s.guess(10, "alice", office)
			if got := s.expect(refusal.LockedOut, right).Get("Retry-After"); got != fmt.Sprint(seconds) {
				t.Errorf("Retry-After is %s, want %d", got, seconds)
			}
			time.Sleep(time.Duration(seconds-1) * time.Second)
			if _, err := s.StillGood(s.Context(), right.Credentials, "192.0.2.9", time.Now()); !refusal.Is(err, refusal.LockedOut) {
				t.Errorf("a remembered password got %v", err)
			}
			time.Sleep(time.Second)
			s.expect(ok, right)
		}
		time.Sleep(24*time.Hour + time.Second)
		s.guess(10, "alice", office)
		if got := s.expect(refusal.LockedOut, right).Get("Retry-After"); got != "60" {
			t.Errorf("after a quiet day, Retry-After is %s", got)
		}
	})
}

func TestWhatClearsWrongPasswords(t *testing.T) {
	for name, c := range map[string]struct {
		alter func(*Attempt)
		then  refusal.Reason
	}{
		"the same login":       {func(*Attempt) {}, ok},
		"another case":         {func(at *Attempt) { at.User = "ALICE" }, ok},
		"another installation": {func(at *Attempt) { at.Installation = "test" }, refusal.LockedOut},
		"another site":         {func(at *Attempt) { at.Site = "test.example.com" }, refusal.LockedOut},
		"another address":      {func(at *Attempt) { at.Address = outside }, refusal.LockedOut},
		"another domain":       {func(at *Attempt) { at.User = `OTHER\alice` }, refusal.LockedOut},
	} {
		t.Run(name, func(t *testing.T) {
			atSite(t, Config{}, func(s *site) {
				right := s.from(office, "alice", "right")
				s.guess(9, "alice", office)
				other := right
				c.alter(&other)
				s.expect(ok, other)
				s.guess(1, "alice", office)
				s.expect(c.then, right)
			})
		})
	}
}

func TestWhatCountsAsAGuess(t *testing.T) {
	atSite(t, Config{OTP: &OTPConfig{}}, func(s *site) {
		code := s.enrol("alice")
		s.repeat(20, refusal.OTPRequired, s.attempt("alice", "right", ""))
		s.repeat(20, refusal.BackendUnavailable, s.attempt("alice", "failing", ""))
		for i := range 9 {
			s.expect(refusal.OTPWrong, s.attempt("alice", "right", code(5+i)))
			s.expect(refusal.OTPRequired, s.attempt("alice", "right", ""))
		}
		s.expect(refusal.WrongCredentials, s.attempt("alice", "wrong", ""))
		s.expect(refusal.LockedOut, s.attempt("alice", "right", code(0)))
	})
}

func TestAnAddressIsLockedOut(t *testing.T) {
	atSite(t, Config{Lockout: LockoutConfig{Address: 3}}, func(s *site) {
		for i := range 3 {
			s.expect(ok, s.from("2001:db8::1", "mallory", "right"))
			s.expect(refusal.WrongCredentials, s.from(fmt.Sprint("2001:db8::", i), fmt.Sprint("user", i), "wrong"))
		}
		s.expect(refusal.LockedOut, s.from("2001:db8::ffff", "alice", "right"))
		s.expect(ok, s.from("2001:db8:0:1::1", "alice", "right"))
		must(t, s.accounts.Unlock(s.Context(), "2001:db8::7"))
		s.expect(ok, s.from("2001:db8::1", "alice", "right"))
	})
}

func TestTheGuessesOfADeadNodeDoNotBlockForGood(t *testing.T) {
	atSite(t, Config{}, func(s *site) {
		at, began := s.attempt("alice", "right", ""), time.Now()
		for range 10 {
			_, err := s.beginGuess(s.Context(), at)
			must(t, err)
		}
		s.expect(ok, at)
		if waited := time.Since(began); waited < 5*time.Second {
			t.Errorf("an eleventh guess began after %v", waited)
		}
	})
}

func TestALockReachesAKnownPasswordOnAnotherNode(t *testing.T) {
	atSite(t, Config{}, func(s *site) {
		other, err := New(Config{}, NewAccounts(s.vault, s))
		must(s.T, err)
		var reads atomic.Int64
		s.vault.Observe(func(string, time.Duration, error) { reads.Add(1) })
		checked := time.Now()
		stillGood := func(user string) (bool, error) {
			return other.StillGood(s.Context(), Credentials{Scheme: Basic, User: user}, "192.0.2.9", checked)
		}
		const users, seconds = 100, 20
		for range seconds {
			for user := range users {
				if good, err := stillGood(fmt.Sprint("user", user)); !good {
					s.Fatal(err)
				}
			}
			time.Sleep(time.Second)
		}
		if reads.Load() > users+2*seconds {
			s.Errorf("%d requests made %d calls to the store", users*seconds, reads.Load())
		}

		s.guess(10, "user1", office)
		s.expect(refusal.BackendUnavailable, s.attempt("user2", "failing", ""))
		time.Sleep(time.Second)
		if _, err := stillGood("user1"); !refusal.Is(err, refusal.LockedOut) {
			s.Errorf("a locked account got %v", err)
		}
		if good, err := stillGood("user2"); good || err != nil {
			s.Errorf("after a guess that went unjudged: %t, %v", good, err)
		}
	})
}

func TestAUsualAddressHasACountOfItsOwn(t *testing.T) {
	const home = "2001:db8:1:1::"
	atSite(t, Config{}, func(s *site) {
		s.expectRight(ok, "alice", office)
		s.expectRight(ok, "alice", home+"1")
		test := s.from(outside, "alice", "right")
		test.Installation = "test"
		s.expect(ok, test)
		s.expect(ok, s.from(outside, `OTHER\alice`, "right"))

		s.guess(10, "alice", outside)
		s.expectRight(refusal.LockedOut, "alice", outside)
		s.guess(9, "alice", office)
		s.expectRight(ok, "alice", office)
		s.guess(10, "alice", office)
		s.expectRight(refusal.LockedOut, "alice", office)
		s.expectRight(ok, "alice", home+"2")
		s.guess(1, "alice", home+"3") // the lock has been overrun
		s.expectRight(refusal.LockedOut, "alice", home+"1")

		must(t, s.accounts.Unlock(s.Context(), "Alice"))
		s.guess(10, "alice", outside)
		s.expectRight(ok, "alice", office)
		time.Sleep(36 * 24 * time.Hour)
		s.guess(10, "alice", outside)
		s.expectRight(refusal.LockedOut, "alice", office)
	})
}

func TestAPasswordAloneMakesNoAddressUsual(t *testing.T) {
	atSite(t, Config{OTP: &OTPConfig{}}, func(s *site) {
		code := s.enrol("alice")
		thief := func(otpHeader string) Attempt {
			at := s.attempt("alice", "right", otpHeader)
			at.Address = outside
			return at
		}
		s.expect(refusal.OTPRequired, thief(""))
		for i := range 9 {
			s.expect(refusal.OTPWrong, thief(code(6+i)))
		}
		s.expect(ok, s.attempt("alice", "right", code(-1)))
		s.expect(refusal.OTPWrong, thief(code(5)))
		s.expect(refusal.LockedOut, thief(code(0)))
		s.expect(ok, s.attempt("alice", "right", code(0)))
	})
}

// A slowBackend counts the passwords that it is shown, and takes none.
type slowBackend struct {
	backend
	shown *atomic.Int64
}

func (b slowBackend) Login(Credentials) (string, error) {
	b.shown.Add(1)
	time.Sleep(100 * time.Millisecond)
	return "", errWrongPassword()
}

func TestParallelGuessesAtALockedAddressGainNothing(t *testing.T) {
	atSite(t, Config{Lockout: LockoutConfig{Address: 3}}, func(s *site) {
		other, err := New(s.config, NewAccounts(s.vault, s))
		must(t, err)
		checked := func(user string) int64 {
			var shown atomic.Int64
			var guessing sync.WaitGroup
			for i := range 8 {
				at := s.from(office, user, rand.Text())
				at.Backend = slowBackend{shown: &shown}
				guessing.Go(func() { _, _ = []*Authenticator{s.Authenticator, other}[i%2].Login(s.Context(), at) })
			}
			guessing.Wait()
			return shown.Load()
		}
		for _, user := range []string{"alice", "bob", "robot"} {
			s.expectRight(ok, user, office)
		}
		if got, want := []int64{checked("nobody"), checked("alice"), checked("bob")}, []int64{3, 3, 1}; !slices.Equal(got, want) {
			t.Errorf("%v guesses were checked, want %v", got, want)
		}
		time.Sleep(time.Second)
		s.expectRight(refusal.LockedOut, "bob", office)
		s.expectRight(ok, "robot", office)
	})
}

func TestAnExemptAddressCountsOnlyAccounts(t *testing.T) {
	exempt := []netip.Prefix{netip.MustParsePrefix("198.51.100.0/24"), netip.MustParsePrefix("2001:db8::5/128")}
	atSite(t, Config{Lockout: LockoutConfig{Address: 3}, LockoutExempt: exempt}, func(s *site) {
		for i, address := range []string{office, "::ffff:" + office, "2001:db8::5"} {
			s.guess(10, employee(i), address)
			s.expectRight(refusal.LockedOut, employee(i), address)
			s.expectRight(ok, employee(i+10), address)
		}
		s.guess(3, "nobody", "2001:db8::6")
		s.expectRight(refusal.LockedOut, "bob", "2001:db8::6")
		s.expectRight(ok, "bob", "2001:db8::5")
	})
}

func TestLocksAreListedAndLifted(t *testing.T) {
	atSite(t, Config{Lockout: LockoutConfig{Account: 2, Address: 2}}, func(s *site) {
		s.guess(2, "Alice", office)
		s.guess(2, "bob", "2001:db8::1")
		locks, err := s.accounts.Locks(s.Context())
		must(t, err)
		until := time.Now().Add(time.Minute)
		want := []Lock{{Account: "alice"}, {Account: "bob"}, {Address: office}, {Address: "2001:db8::/64"}}
		if !slices.EqualFunc(locks, want, func(a, b Lock) bool { return a.Account == b.Account && a.Address == b.Address && a.Until.Equal(until) }) {
			t.Errorf("the locks are %v", locks)
		}
		if users, _ := s.accounts.List(s.Context()); len(users) != 2 || users[0].Name != "alice" || !users[0].LockedUntil.Equal(until) {
			t.Errorf("the users are %v", users)
		}
		if s.accounts.Unlock(s.Context(), "198.51.100.0/24") == nil {
			t.Error("a whole network was taken for a name")
		}
		for _, lock := range locks {
			must(t, s.accounts.Unlock(s.Context(), lock.Account+lock.Address))
		}
		s.expectRight(ok, "alice", "2001:db8::2")
		s.expectRight(ok, "bob", office)
	})
}

func TestWhatTheFirstReleaseCountedStillHolds(t *testing.T) {
	atSite(t, Config{LocalUsers: true}, func(s *site) {
		records := store.NewTable[json.RawMessage](s.vault, "tally")
		hour := time.Now().Add(time.Hour).Format(time.RFC3339)
		locked := `{"strikes":7,"locked_until":"` + hour + `"}`
		for key, record := range map[string]string{
			"account/" + storeKey("alice"): locked,
			"account/" + storeKey("anna"):  locked,
			"account/" + storeKey("bob"):   `{"wrong":{"password/0f3a":8,"code":1},"forget_at":"` + hour + `"}`,
			"address/" + outside:           locked,
		} {
			must(t, records.Put(s.Context(), key, json.RawMessage(record), time.Hour))
		}
		s.accounts.SetSites([]*Authenticator{s.Authenticator})
		must(t, s.accounts.Add(s.Context(), "anna@corp.example", Change{Password: "right"}))
		s.guess(1, "bob", office)
		for _, user := range []string{"alice", "anna@corp.example", "bob"} {
			s.expectRight(refusal.LockedOut, user, office)
		}
		s.expectRight(refusal.LockedOut, "carol", outside)
		if users, _ := s.accounts.List(s.Context()); len(users) != 2 || users[0].LockedUntil.IsZero() {
			t.Errorf("the users are %v", users)
		}
		must(t, s.accounts.Unlock(s.Context(), "anna@corp.example"))
		s.expectRight(ok, "anna@corp.example", office)

		// A node of that release must be able to read and count what this one writes.
		s.guess(2, "dora", office)
		type releaseCount struct{ Wrong map[string]int }
		count, err := store.NewTable[releaseCount](s.vault, "tally").Get(s.Context(), "account/"+storeKey("dora"))
		if err != nil || len(count.Wrong) != 2 {
			t.Errorf("it would read %v, %v", count, err)
		}
	})
}
