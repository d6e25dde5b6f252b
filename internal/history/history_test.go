package history

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/postern/internal/store"
	"example.com/postern/internal/store/storetest"
	"example.com/postern/webaccess"
)

func file(path, text string) *webaccess.File {
	return &webaccess.File{Path: path, Text: text, Version: fmt.Sprintf("%.6x", sha256.Sum256([]byte(text)))}
}

// A node is one gateway.
type node struct {
	*testing.T
	*History
	Recorder
	name      string
	announced int
}

// configure takes pairs of a path and a text. Each file is a site's own setting.
func (n *node) configure(pairs ...string) *node {
	files := map[string][]*webaccess.File{}
	for i := 0; i < len(pairs); i += 2 {
		files[pairs[i]] = []*webaccess.File{file(pairs[i], pairs[i+1])}
	}
	n.Configure(n.name, files)
	return n
}

func (n *node) save(path, text string) *node {
	n.Note(path, file(path, text))
	return n
}

func (n *node) flushTo(h *History) error {
	return n.Flush(context.Background(), h, func(Entry, error) { n.announced++ })
}

func (n *node) flush() {
	n.Helper()
	if err := n.flushTo(n.History); err != nil {
		n.Error(err)
	}
}

// expect takes the history as path=text, the oldest first.
func (n *node) expect(want string) {
	n.Helper()
	entries, err := n.List(n.Context())
	var got string
	for _, e := range entries {
		text, failure := n.Text(n.Context(), e.Version)
		got, err = fmt.Sprintf("%s=%s %s", e.File, text, got), errors.Join(err, failure)
	}
	if got = strings.TrimSpace(got); got != want || err != nil {
		n.Errorf("the history is %.300q (%v), want %.300q", got, err, want)
	}
}

func eachStore(t *testing.T, test func(t *testing.T, start func() *node)) {
	storetest.Each(t, func(t *testing.T, open func() *store.Vault) {
		test(t, func() *node { return &node{T: t, History: New(open())} })
	})
}

func TestOnlyAChangeMakesAnEntry(t *testing.T) {
	eachStore(t, func(t *testing.T, start func() *node) {
		n := start()
		n.configure("a", "1").flush()
		n.configure("a", "1").flush()
		n.save("a", "1").flush()
		n.save("a", "2").flush()
		n.save("a", "1").flush()
		restarted := start()
		restarted.configure("a", "1").flush()
		n.expect("a=1 a=2 a=1")
		if n.announced != 3 || restarted.announced != 0 {
			t.Errorf("%d announced, and %d after a restart", n.announced, restarted.announced)
		}

		n.configure("b", "1").flush()
		n.configure("a", "1", "b", "1").flush()
		start().configure("a", "1", "b", "1").flush()
		n.expect("a=1 a=2 a=1 b=1 a=1")
	})
}

func TestNodesWithOtherPathsLeaveEachOthersVersionsAlone(t *testing.T) {
	eachStore(t, func(_ *testing.T, start func() *node) {
		named := func(name string) *node {
			n := start()
			n.name = name
			return n
		}
		first, second := named("first"), named("second")
		for range 2 {
			first.configure("a", "1").flush()
			second.configure("b", "1").flush()
		}
		named("first").configure("a", "1").flush()
		first.expect("a=1 b=1")

		// A node that has left a path, by a restart or by a reload, gets a new entry on its return.
		named("first").configure("c", "1").flush()
		named("first").configure("a", "1").flush()
		first.expect("a=1 b=1 c=1 a=1")
		third := named("third")
		third.configure("b", "1").flush()
		third.configure("d", "1").flush()
		third.configure("b", "1").flush()
		first.expect("a=1 b=1 c=1 a=1 d=1 b=1")
	})
}

func TestNodesThatSeeOneSaveKeepItOnce(t *testing.T) {
	eachStore(t, func(t *testing.T, start func() *node) {
		nodes := []*node{start().configure("a", "1"), start().configure("a", "1"), start().configure("a", "1")}
		for _, text := range []string{"1", "2", "1", "2"} {
			var all sync.WaitGroup
			for _, n := range nodes {
				all.Go(func() { n.save("a", text).flush() })
			}
			all.Wait()
		}
		nodes[0].expect("a=1 a=2 a=1 a=2")
		if announced := nodes[0].announced + nodes[1].announced + nodes[2].announced; announced != 4 {
			t.Errorf("%d announced", announced)
		}
	})
}

func TestVersionsWaitForTheStore(t *testing.T) {
	eachStore(t, func(t *testing.T, start func() *node) {
		first, second := start().configure("a", "1"), start().configure("a", "1")
		for _, text := range []string{"2", "1", "3"} {
			for _, n := range []*node{first, second} {
				if err := n.save("a", text).flushTo(nil); !errors.Is(err, ErrNoStore) {
					t.Fatal(err)
				}
			}
		}
		first.configure("a", "3").flush()
		second.flush()
		first.expect("a=1 a=2 a=1 a=3")
		if first.announced != 4 {
			t.Errorf("%d announced", first.announced)
		}
	})
}

func TestAFastClockDoesNotHideLaterSaves(t *testing.T) {
	eachStore(t, func(_ *testing.T, start func() *node) {
		n := start()
		n.configure("a", "1").flush()
		n.save("a", "2").waiting[0].Since = time.Now().Add(time.Hour)
		n.flush()
		n.save("a", "1").flush()
		n.expect("a=1 a=2 a=1")
	})
}

func TestTheLastHundredAreKeptWithAllInForce(t *testing.T) {
	eachStore(t, func(t *testing.T, start func() *node) {
		n, want := start().configure("quiet", "q", "z", "0"), "quiet=q"
		for i := 1; i <= 103; i++ {
			if n.save("z", fmt.Sprint(i)); i > 4 {
				want += fmt.Sprint(" z=", i)
			}
		}
		n.flush()
		n.expect(want)
		if records, err := n.vault.Lasting(t.Context()); err != nil || len(records) != 2*maxEntries {
			t.Errorf("the store has %d records: %v", len(records), err)
		}
		if _, err := n.Text(t.Context(), file("z", "4").Version); !errors.Is(err, ErrUnknownVersion) {
			t.Errorf("a version that has gone: %v", err)
		}
	})
}

func TestLargeVersionsGoSooner(t *testing.T) {
	eachStore(t, func(_ *testing.T, start func() *node) {
		n := start().configure("a", "1").save("a", "2").save("a", "3")
		for _, s := range n.waiting {
			s.StoredBytes = maxStoredBytes / 2
		}
		n.flush()
		n.expect("a=2 a=3")
	})
}

func TestTheLargestFileComesBackWholeOrNotAtAll(t *testing.T) {
	text := make([]byte, 16<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(text[:4*partBytes]) // never fails
	version := file("a", string(text)).Version
	eachStore(t, func(t *testing.T, start func() *node) {
		n := start()
		n.configure("a", string(text)).flush()
		if got, err := n.Text(t.Context(), strings.ToUpper(version[:shortestVersion])); err != nil || string(got) != string(text) {
			t.Errorf("%d bytes came back: %v", len(got), err)
		}
		if err := remove(t.Context(), n.parts, partKey(version, 63)); err != nil {
			t.Fatal(err)
		}
		if got, err := n.Text(t.Context(), version); err == nil || got != nil {
			t.Errorf("without its last part, %d bytes came back: %v", len(got), err)
		}
	})
}
