package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func testWrongSecret(t *testing.T, b backend) {
	ctx, s := t.Context(), b.open(t)
	right, wrong := openVault(t, s, oldSecret), openVault(t, b.open(t), newSecret)
	must(t, notes(right).Put(ctx, "a", note{}, 0))
	wantShutOut := func() {
		t.Helper()
		before := contents(t, s, "")
		for _, err := range append(everyMethod(t, notes(wrong), "absent"), errorOf(wrong.Check(ctx)), errorOf(wrong.Reseal(ctx))) {
			wantError(t, err, ErrWrongSecret)
		}
		wantContents(t, s, "", before)
	}
	wantShutOut()

	// The records speak for a lost canary.
	must(t, errorOf(s.Swap(ctx, canaryKey, []byte(contents(t, s, "")[canaryKey]), nil, 0)))
	wantShutOut()

	// Check puts the canary back into an emptied store, and so does plain use.
	empty(t, s)
	must(t, errorOf(right.Check(ctx)))
	wantShutOut()
	empty(t, s)
	right.now = func() time.Time { return time.Now().Add(trustFor) }
	wantError(t, errorOf(notes(right).Get(ctx, "a")), ErrNotFound)
	wantShutOut()
}

func testRotation(t *testing.T, b backend) {
	const records = 50
	ctx, s := t.Context(), b.open(t)
	before, during, after := openVault(t, s, oldSecret), openVault(t, s, newSecret, oldSecret), openVault(t, s, newSecret)
	for i := range records {
		must(t, notes(before).Put(ctx, fmt.Sprint(i), note{Count: 1}, 0))
	}
	wantError(t, errorOf(after.Check(ctx)), ErrWrongSecret)

	traffic := notes(openVault(t, b.open(t), newSecret, oldSecret))
	inParallel(1+records/2, func(i int) {
		if i == records/2 {
			wantError(t, errorOf(during.Reseal(ctx)), nil)
		} else {
			wantError(t, traffic.Update(ctx, fmt.Sprint(2*i+1), increment), nil)
		}
	})
	for i := range records {
		wantNote(t, notes(after), fmt.Sprint(i), note{Count: 1 + i%2})
	}
	wantError(t, errorOf(before.Check(ctx)), ErrWrongSecret)
	wantError(t, notes(before).Put(ctx, "late", note{}, 0), ErrWrongSecret)

	create(t, s, "notes/short", string(before.keys.seal("notes/short", []byte("{}"))), shortTTL)
	if n, err := during.Reseal(ctx); n != 1 || err != nil {
		t.Errorf("resealed %d, %v; want only the one outdated record", n, err)
	}
	b.outlive(t, "notes/short")
}

func TestResealGoesPastADamagedRecord(t *testing.T) {
	s, _ := tempBolt(t)
	must(t, notes(openVault(t, s, oldSecret)).Put(t.Context(), "z", note{Count: 1}, 0))
	create(t, s, "notes/a", "damaged", 0)
	n, err := openVault(t, s, newSecret, oldSecret).Reseal(t.Context())
	if n != 1 || err == nil || !strings.Contains(err.Error(), "notes/a") {
		t.Errorf("got %d, %v", n, err)
	}
	wantNote(t, notes(openVault(t, s, newSecret)), "z", note{Count: 1})
}

func TestShortSecretsAreRefused(t *testing.T) {
	enough := strings.Repeat("ø", minSecretLength)
	openVault(t, nil, enough)
	for _, secrets := range [][]string{{""}, {enough[2:]}, {enough, enough[2:]}} {
		if _, err := NewVault(nil, secrets[0], secrets[1:]...); err == nil || !strings.Contains(err.Error(), "at least 32") || strings.Contains(err.Error(), "ø") {
			t.Errorf("%q: got %v", secrets, err)
		}
	}
}

func TestDigest(t *testing.T) {
	v := openVault(t, nil, oldSecret)
	// Worked out apart from this code, with Python's hmac module.
	if got, want := v.Digest("alice", "secret"), "MKYSQAFde6IVI0ddOXGn4p_V6gbuNksVDyzitjKcUrw"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	seen := map[string]bool{openVault(t, nil, newSecret, oldSecret).Digest("ab"): true}
	for _, parts := range [][]string{{}, {""}, {"", ""}, {"ab"}, {"a", "b"}, {"ab", ""}, {"a\x01b"}, {strings.Repeat("a", 300)}} {
		digest := v.Digest(parts...)
		if seen[digest] || digest != v.Digest(parts...) {
			t.Errorf("the digest of %q is not its own", parts)
		}
		seen[digest] = true
	}
}

func TestObserve(t *testing.T) {
	s, _ := tempBolt(t)
	v := openVault(t, s, oldSecret)
	v.now = new(clock).now
	must(t, errorOf(v.Check(t.Context())))
	var got []string
	v.Observe(func(op string, _ time.Duration, err error) { got = append(got, fmt.Sprint(op, " ", err != nil)) })

	must(t, notes(v).Put(t.Context(), "a", note{}, 0))
	stop := errors.New("stop")
	wantError(t, notes(v).All(t.Context(), func(string, note) error { return stop }), stop)
	must(t, v.Close())
	wantError(t, errorOf(v.Check(t.Context())), ErrUnavailable)
	v.Observe(nil)
	wantError(t, errorOf(v.Check(t.Context())), ErrUnavailable)

	if want := []string{"get false", "swap false", "scan false", "check true"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func wantPrivate(t *testing.T, file string) {
	t.Helper()
	for path, want := range map[string]os.FileMode{file: 0o600, filepath.Dir(file): 0o700} {
		info, err := os.Stat(path)
		must(t, err)
		if got := info.Mode().Perm(); got != want {
			t.Errorf("%s has the mode %v, want %v", path, got, want)
		}
	}
}

func BenchmarkDigest(b *testing.B) {
	v := openVault(b, nil, oldSecret)
	for b.Loop() {
		v.Digest("erp.example.com", "demo", "alice", "correct horse battery")
	}
}
