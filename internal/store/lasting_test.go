package store

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

func testLasting(t *testing.T, b backend) {
	ctx, v := t.Context(), openVault(t, b.open(t), oldSecret)
	for key, ttl := range map[string]time.Duration{"a": 0, "b": 0, "c": 0, "offer": time.Hour} {
		must(t, notes(v).Put(ctx, key, note{Count: 1}, ttl))
	}
	wantKeys := func(want ...string) {
		t.Helper()
		records, err := v.Lasting(ctx)
		must(t, err)
		var got []string
		for _, r := range records {
			got = append(got, r.Key)
		}
		if !slices.Equal(got, want) {
			t.Errorf("the lasting records are %q, want %q", got, want)
		}
	}
	wantKeys("notes/a", "notes/b", "notes/c")

	var records []Record
	for _, key := range []string{"a", "b", "c", "new", "offer"} {
		records = append(records, Record{"notes/" + key, json.RawMessage(`{"Count":7}`)})
	}
	saved, err := v.Restore(ctx, records, func(i int, stored json.RawMessage) bool {
		if (stored != nil) != (i < 3) {
			t.Errorf("%s is said to be %s", records[i].Key, stored)
		}
		if i == 1 { // a login gets in between
			must(t, notes(v).Update(ctx, "b", increment))
		}
		return i != 2
	})
	if want := []bool{true, false, false, true, true}; err != nil || !slices.Equal(saved, want) {
		t.Errorf("saved %v, %v; want %v", saved, err, want)
	}
	for key, count := range map[string]int{"a": 7, "b": 2, "c": 1, "new": 7, "offer": 7} {
		wantNote(t, notes(v), key, note{Count: count})
	}
	wantKeys("notes/a", "notes/b", "notes/c", "notes/new", "notes/offer")

	if _, err := v.Restore(ctx, []Record{{canaryKey, json.RawMessage("{}")}}, func(int, json.RawMessage) bool { return true }); err == nil {
		t.Error("the canary was restored")
	}
	create(t, b.open(t), "notes/damaged", "\x01damaged", 0)
	wantError(t, errorOf(v.Lasting(ctx)), ErrWrongSecret)
}

func testLoss(t *testing.T, b backend) {
	ctx, s, memory := t.Context(), b.open(t), filepath.Join(t.TempDir(), "new", "known.json")
	v := openVault(t, s, oldSecret)
	var watch *LossWatch
	restart := func() {
		var err error
		watch, err = WatchForLoss(v, memory, Gateway{})
		must(t, err)
	}
	wantLost := func(want bool) {
		t.Helper()
		if lost, err := watch.Check(ctx); lost != want || err != nil {
			t.Fatalf("lost: %t, %v; want %t", lost, err, want)
		}
	}
	restart()
	wantLost(false)
	must(t, notes(v).Put(ctx, "brief", note{}, time.Hour))
	empty(t, s)
	wantLost(false) // nothing lasting was there

	must(t, notes(v).Put(ctx, "a", note{}, 0))
	origins, err := v.Origins(ctx)
	must(t, err)
	empty(t, s)
	wantLost(true)
	must(t, notes(v).Put(ctx, "b", note{}, 0))
	restart()
	wantLost(true)
	must(t, errorOf(v.AddOrigins(ctx, []string{"an export of another store"})))
	wantLost(true)
	must(t, errorOf(v.AddOrigins(ctx, origins)))
	wantLost(false)

	empty(t, s)
	wantLost(true)
	must(t, os.Remove(memory))
	restart()
	wantLost(false)
	must(t, notes(v).Put(ctx, "a", note{}, 0))
	must(t, errorOf(notes(v).Take(ctx, "a")))
	wantLost(false) // a removal is no loss
}

func TestALossIsNoticedWithoutAFile(t *testing.T) {
	s, _ := tempBolt(t)
	v := openVault(t, s, oldSecret)
	must(t, notes(v).Put(t.Context(), "a", note{}, 0))
	watch, _ := WatchForLoss(v, filepath.Join(s.path, "below a file"), Gateway{})
	if lost, err := watch.Check(t.Context()); lost || err == nil {
		t.Errorf("before: %t, %v", lost, err)
	}
	empty(t, s)
	if lost, err := watch.Check(t.Context()); !lost {
		t.Errorf("afterwards: %t, %v", lost, err)
	}
}

func TestANewSecretWaitsUntilItIsInForce(t *testing.T) {
	s, _ := tempBolt(t)
	running, next := openVault(t, s, oldSecret), openVault(t, s, newSecret, fmt.Sprint(oldSecret, "-older"), oldSecret)
	next.SealLike(running)
	must(t, notes(next).Put(t.Context(), "early", note{Count: 1}, 0))
	wantNote(t, notes(running), "early", note{Count: 1})
	next.SealWithCurrent()
	must(t, errorOf(next.Reseal(t.Context())))
	wantNote(t, notes(openVault(t, s, newSecret)), "early", note{Count: 1})
}
