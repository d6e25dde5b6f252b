package store

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.etcd.io/bbolt"

	"example.com/postern/internal/testenv"
)

func TestBoltLocksAtFirstUse(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "postern.db")
	must(t, Bolt(path).Close())
	first, second := closing(t, Bolt(path)), closing(t, Bolt(path))
	wantError(t, errorOf(os.Stat(filepath.Dir(path))), fs.ErrNotExist)

	create(t, first, "a", "1", 0)
	wantPrivate(t, path)
	for _, err := range everyCall(t.Context(), second) {
		wantError(t, err, ErrUnavailable)
		if !strings.Contains(fmt.Sprint(err), path+": locked by another process") {
			t.Errorf("unclear: %v", err)
		}
	}
	must(t, first.Close())
	for _, err := range everyCall(t.Context(), first) {
		wantError(t, err, ErrUnavailable)
	}
	wantContents(t, second, "", map[string]string{"a": "1"})
}

func TestBoltRefusesAForeignFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "postern.db")
	must(t, os.WriteFile(path, []byte(strings.Repeat("not a store\n", 2000)), 0o600))
	for _, err := range everyCall(t.Context(), closing(t, Bolt(path))) {
		wantError(t, err, ErrUnavailable)
	}
}

func TestBoltKeepsWhatItAcknowledgedWhenKilled(t *testing.T) {
	const variable = "POSTERN_TEST_BOLT_FILE"
	if path := os.Getenv(variable); path != "" {
		s := Bolt(path)
		inParallel(8, func(w int) {
			for i := 0; i < 100_000; i++ {
				key := fmt.Sprint(w, "/", i)
				if swapped, _ := s.Swap(t.Context(), key, nil, []byte("v"), time.Hour); swapped {
					fmt.Println(key)
				}
			}
		})
		return
	}
	path := filepath.Join(t.TempDir(), "postern.db")
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), variable+"="+path)
	writer := testenv.Process(t, cmd)
	writer.Await("some writes", func() bool { return strings.Count(writer.Output(), "\n") > 200 })
	writer.Kill()

	kept := contents(t, closing(t, Bolt(path)), "")
	for line := range strings.Lines(writer.Output()) {
		if key, whole := strings.CutSuffix(line, "\n"); whole && kept[key] != "v" {
			t.Errorf("lost %s", key)
		}
	}
}

func TestBoltCommitsQueuedSwapsTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		var transactions atomic.Int32
		holdUp := func() time.Time { transactions.Add(1); <-release; return time.Now() }
		s := closing(t, newBolt(filepath.Join(t.TempDir(), "postern.db"), holdUp, time.Hour))
		must(t, errorOf(s.Check(t.Context())))
		go func() { synctest.Wait(); close(release) }()
		inParallel(100, func(i int) { create(t, s, fmt.Sprint(i), "v", 0) })
		if got := transactions.Load(); got > 2 {
			t.Errorf("100 swaps took %d transactions", got)
		}
	})
}

func TestBoltSweepsOnlyWhatHasExpired(t *testing.T) {
	c := &clock{}
	s := closing(t, newBolt(filepath.Join(t.TempDir(), "postern.db"), c.now, time.Millisecond))
	fill(t, s, 2*maxBatch+1, time.Minute)
	for key, ttl := range map[string]time.Duration{"for ever": 0, "longer": time.Hour} {
		create(t, s, key, "a", time.Minute)
		must(t, errorOf(s.Swap(t.Context(), key, []byte("a"), []byte("b"), ttl)))
	}
	c.advance(time.Minute)
	testenv.Eventually(t, "the sweep", func() (swept bool) {
		must(t, s.view(t.Context(), func(r boltRecords) { swept = r.records.Stats().KeyN == 2 && r.expiries.Stats().KeyN == 1 }))
		return swept
	})
	wantContents(t, s, "", map[string]string{"for ever": "b", "longer": "b"})
}

// The file stands for stores already in use: never write it anew.
func TestFormatVersion1Opens(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata")))
	c := &clock{}
	table := notes(openVault(t, closing(t, newBolt(filepath.Join(dir, "v1.db"), c.now, time.Hour)), oldSecret))
	wantNote(t, table, "for an hour", note{Text: "brief", Count: 2})
	c.advance(time.Hour)
	wantError(t, errorOf(table.Get(t.Context(), "for an hour")), ErrNotFound)
	wantNote(t, table, "for ever", note{Text: "lasting", Count: 1})
}

func fill(t testing.TB, s *boltStore, n int, ttl time.Duration) *bbolt.DB {
	t.Helper()
	db, err := s.open(t.Context())
	must(t, err)
	batch := make([]*pendingSwap, n)
	for i := range batch {
		batch[i] = &pendingSwap{key: fmt.Sprintf("filler/%043d", i), next: make([]byte, 400), ttl: ttl}
	}
	must(t, s.write(db, func(r boltRecords) (bool, error) { return applySwaps(r, batch) }))
	return db
}

func BenchmarkBolt(b *testing.B) {
	s, _ := tempBolt(b)
	db := fill(b, s, 100_000, time.Hour)
	table := notes(openVault(b, s, oldSecret))
	must(b, errorOf(s.Swap(b.Context(), canaryKey, nil, table.vault.keys.seal(canaryKey, nil), 0)))
	b.Run("lone update", func(b *testing.B) {
		for b.Loop() {
			must(b, table.Update(b.Context(), "a", increment))
		}
	})
	b.Run("64 updates at once", func(b *testing.B) {
		for b.Loop() {
			inParallel(64, func(i int) { wantError(b, table.Update(b.Context(), fmt.Sprint(i), increment), nil) })
		}
	})
	b.Run("get", func(b *testing.B) {
		must(b, table.Update(b.Context(), "a", increment))
		for b.Loop() {
			if _, err := table.Get(b.Context(), "a"); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("idle sweep", func(b *testing.B) {
		for b.Loop() {
			must(b, s.sweep(db))
		}
	})
}
