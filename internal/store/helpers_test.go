package store

import (
	"errors"
	"maps"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const (
	oldSecret = "the-old-secret-0123456789-0123456789"
	newSecret = "the-new-secret-0123456789-0123456789"
)

type note struct {
	Text  string
	Count int
}

// clock stands still until it is advanced.
type clock struct{ passed atomic.Int64 }

func (c *clock) now() time.Time {
	return time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(c.passed.Load()))
}

func (c *clock) advance(d time.Duration) { c.passed.Add(int64(d)) }

func tempBolt(t testing.TB) (*boltStore, *clock) {
	c := &clock{}
	return closing(t, newBolt(filepath.Join(t.TempDir(), "postern.db"), c.now, time.Hour)), c
}

func openRedis(t testing.TB, url string) Store {
	t.Helper()
	s, err := Redis(url)
	must(t, err)
	return closing(t, s)
}

func closing[S Store](t testing.TB, s S) S {
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func openVault(t testing.TB, s Store, secret string, previous ...string) *Vault {
	t.Helper()
	v, err := NewVault(s, secret, previous...)
	must(t, err)
	return v
}

func notes(v *Vault) Table[note] { return NewTable[note](v, "notes") }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantError checks that err is want, and none of the package's other errors.
func wantError(t testing.TB, err, want error) {
	t.Helper()
	for _, kind := range []error{want, ErrNotFound, ErrUnavailable, ErrWrongSecret} {
		if errors.Is(err, kind) != errors.Is(want, kind) {
			t.Errorf("got the error %v, want %v", err, want)
			return
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func create(t testing.TB, s Store, key, value string, ttl time.Duration) {
	t.Helper()
	if swapped, err := s.Swap(t.Context(), key, nil, []byte(value), ttl); !swapped || err != nil {
		t.Errorf("creating %q: %t, %v", key, swapped, err)
	}
}

func contents(t testing.TB, s Store, prefix string) map[string]string {
	t.Helper()
	found := map[string]string{}
	must(t, s.Scan(t.Context(), prefix, func(key string, value []byte) error {
		if _, again := found[key]; again {
			t.Errorf("visited %q twice", key)
		}
		found[key] = string(value)
		return nil
	}))
	return found
}

func wantContents(t testing.TB, s Store, prefix string, want map[string]string) {
	t.Helper()
	if got := contents(t, s, prefix); !maps.Equal(got, want) {
		t.Errorf("under %q: got %q, want %q", prefix, got, want)
	}
}

func wantNote(t testing.TB, table Table[note], key string, want note) {
	t.Helper()
	if got, err := table.Get(t.Context(), key); got != want || err != nil {
		t.Errorf("%s: got %+v, %v, want %+v", key, got, err, want)
	}
}

func increment(n *note, _ bool) (Change, error) {
	n.Count++
	return Save, nil
}

func inParallel(n int, do func(i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { do(i) })
	}
	wg.Wait()
}

// everyMethod returns the error of each of a table's methods.
func everyMethod(t testing.TB, table Table[note], key string) []error {
	ctx := t.Context()
	return []error{
		errorOf(table.Get(ctx, key)),
		errorOf(table.Take(ctx, key)),
		table.Put(ctx, key, note{}, 0),
		table.Update(ctx, key, increment),
		table.All(ctx, func(string, note) error { return nil }),
	}
}
