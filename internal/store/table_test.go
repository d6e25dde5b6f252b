package store

import (
	"context"
	"errors"
	"maps"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func testTable(t *testing.T, b backend) {
	ctx, s := t.Context(), b.open(t)
	v := openVault(t, s, oldSecret)
	table := notes(v)
	wantError(t, errorOf(table.Get(ctx, "a")), ErrNotFound)
	must(t, NewTable[int](v, "notes2").Put(ctx, "a", 1, 0))

	refused := errors.New("refused")
	before, after := note{Text: "marker-before"}, note{Text: "marker-after"}
	want := map[string]note{}
	for key, c := range map[string]struct {
		change Change
		err    error
		want   *note
	}{
		"leave":        {Leave, nil, &before},
		"remove":       {Remove, nil, nil},
		"save":         {Save, nil, &after},
		"save/for":     {SaveFor(time.Hour), nil, &after},
		"no time left": {SaveFor(0), nil, nil},
		"overdue":      {SaveFor(KeepTTL), nil, nil},
		"failed":       {Save, refused, &before},
	} {
		must(t, table.Put(ctx, key, before, 0))
		wantError(t, table.Update(ctx, key, func(n *note, found bool) (Change, error) {
			if !found || *n != before {
				t.Errorf("%s: the change got %+v, %t", key, *n, found)
			}
			*n = after
			return c.change, c.err
		}), c.err)
		if c.want != nil {
			want[key] = *c.want
		}
	}
	got := map[string]note{}
	must(t, table.All(ctx, func(key string, n note) error { got[key] = n; return nil }))
	if !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for key, value := range contents(t, s, "") {
		if strings.Contains(value, "marker") {
			t.Errorf("%s is not sealed", key)
		}
	}
}

func twoNodes(t *testing.T, b backend) [2]Table[note] {
	return [2]Table[note]{notes(openVault(t, b.open(t), oldSecret)), notes(openVault(t, b.open(t), oldSecret))}
}

func testParallelUpdates(t *testing.T, b backend) {
	const callers = 200
	nodes := twoNodes(t, b)
	var tries atomic.Int32
	inParallel(callers, func(i int) {
		wantError(t, nodes[i%2].Update(t.Context(), "a", func(n *note, found bool) (Change, error) {
			tries.Add(1)
			return increment(n, found)
		}), nil)
	})
	wantNote(t, nodes[0], "a", note{Count: callers})
	// A write can spoil only the one try that the other node has under way.
	if got := tries.Load(); got > 2*callers {
		t.Errorf("%d updates took %d tries", callers, got)
	}
	if left := len(nodes[0].vault.updates.queues); left != 0 {
		t.Errorf("%d queues were left behind", left)
	}
}

func testParallelTakes(t *testing.T, b backend) {
	nodes := twoNodes(t, b)
	for round := 1; round <= 20; round++ {
		must(t, nodes[0].Put(t.Context(), "code", note{Count: round}, time.Hour))
		var winners atomic.Int32
		inParallel(20, func(i int) {
			got, err := nodes[i%2].Take(t.Context(), "code")
			if err == nil && got.Count == round {
				winners.Add(1)
			} else if got != (note{}) || !errors.Is(err, ErrNotFound) {
				t.Errorf("a loser got %+v, %v", got, err)
			}
		})
		if got := winners.Load(); got != 1 {
			t.Fatalf("%d winners", got)
		}
	}
}

func testUnreadableRecords(t *testing.T, b backend) {
	s := b.open(t)
	v, stranger := openVault(t, s, oldSecret), openVault(t, s, newSecret)
	must(t, errorOf(v.Check(t.Context())))
	good := string(v.keys.seal("notes/a", []byte("{}")))
	for name, c := range map[string]struct{ value, want string }{
		"another secret": {string(stranger.keys.seal("notes/a", []byte("{}"))), "another secret"},
		"another key":    {string(v.keys.seal("notes/b", []byte("{}"))), "damaged"},
		"cut short":      {good[:len(good)-1], "damaged"},
		"no nonce":       {good[:2], "damaged"},
		"empty":          {"", "damaged"},
		"older":          {"\x00" + good[1:], "damaged"},
		"newer":          {"\x02" + good[1:], "format version 2"},
		"another type":   {string(v.keys.seal("notes/a", []byte("[]"))), "decoding"},
	} {
		create(t, s, "notes/a", c.value, 0)
		for _, err := range everyMethod(t, notes(v), "a") {
			if err == nil || errors.Is(err, ErrNotFound) || !strings.Contains(err.Error(), c.want) ||
				errors.Is(err, ErrWrongSecret) != (name != "newer" && name != "another type") {
				t.Errorf("%s: got %v, want %q", name, err, c.want)
			}
		}
		if intact, err := s.Swap(t.Context(), "notes/a", []byte(c.value), nil, 0); !intact {
			t.Fatalf("%s was overwritten (%v)", name, err)
		}
	}
}

func TestQueueSharesOnlyAnOutage(t *testing.T) {
	for name, c := range map[string]struct{ first, waiter error }{
		"outage":        {ErrUnavailable, ErrUnavailable},
		"caller left":   {unavailable(context.Canceled), nil},
		"caller's time": {unavailable(context.DeadlineExceeded), nil},
		"other error":   {ErrNotFound, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var queues keyQueues
				run := func(ctx context.Context, key string) error {
					return queues.run(ctx, key, func() error { return nil })
				}
				_ = queues.run(t.Context(), "a", func() error {
					go func() { wantError(t, run(t.Context(), "a"), c.waiter) }()
					wantError(t, run(t.Context(), "b"), nil)
					impatient, cancel := context.WithTimeout(t.Context(), time.Second)
					defer cancel()
					wantError(t, run(impatient, "a"), ErrUnavailable)
					return c.first
				})
				wantError(t, run(t.Context(), "a"), nil)
			})
		})
	}
}
