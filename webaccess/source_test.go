package webaccess

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/postern/internal/rulefile"
)

const (
	commonFile = "Custom/Definitions/webaccess.ini"
	prodFile   = "Custom.prod/Definitions/webaccess.ini"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func save(t *testing.T, path, src string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, []byte(src), 0o644))
}

func closing(container string) string { return "data.exclude = " + container }

func wantClosed(t *testing.T, s *Source, shortname, container string) {
	t.Helper()
	if got := listing(s.Rules(shortname)); got != container+"@1" {
		t.Errorf("the rules for %q close %q, want %s", shortname, got, container)
	}
}

// A watcher runs Watch on a fake clock.
type watcher struct {
	*Source
	changes chan Change
}

func watch(t *testing.T, path string) watcher {
	t.Helper()
	s, err := Open(path)
	must(t, err)
	w := watcher{s, make(chan Change, 100)}
	go s.Watch(t.Context(), func(c Change) { w.changes <- c })
	w.expect(t)
	return w
}

// expect lets two seconds pass. It wants one change for each piece of an error
// message, "" for a change without an error, and no other.
func (w watcher) expect(t *testing.T, want ...string) {
	t.Helper()
	time.Sleep(2 * time.Second)
	synctest.Wait()
	var got []Change
	for len(w.changes) > 0 {
		got = append(got, <-w.changes)
	}
	if !slices.EqualFunc(got, want, func(c Change, want string) bool {
		return c.File != "" && (c.Err == nil) == (want == "") && (want == "" || strings.Contains(c.Err.Error(), want))
	}) {
		t.Errorf("got changes %v, want %q", got, want)
	}
}

func TestOpenFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "CUSTOM/definitions/WebAccess.INI", closing("a:common"))
	save(t, "custom.Prod/Definitions/webaccess.ini", closing("a:prod"))
	save(t, "Custom.test/Definitions/other.ini", "?")
	save(t, "Custom.zip", "?")
	save(t, "Customers/Definitions/webaccess.ini", "?")
	s, err := Open(".")
	must(t, err)
	wantClosed(t, s, "PROD", "a:prod")
	wantClosed(t, s, "test", "a:common")
	wantClosed(t, s, "x/../Custom.prod", "a:common")
	if got := s.Shortnames(); !slices.Equal(got, []string{"prod"}) {
		t.Errorf("Shortnames() = %q", got)
	}
}

func TestOpenFaults(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "empty.ini", "")
	save(t, "mark.ini", "\xFF\xFE")
	save(t, "huge.ini", "")
	must(t, os.Truncate("huge.ini", rulefile.MaxSize+1))
	save(t, "bare/Custom/other.ini", "#")
	save(t, "broken/"+commonFile, "a")
	save(t, "broken/"+prodFile, "\nb")
	for path, want := range map[string][]string{
		"absent.ini": {"0: file"},
		"empty.ini":  {"0: empty"},
		"mark.ini":   {"0: empty"},
		"huge.ini":   {"0: 16 MiB"},
		"bare":       {"0: holds neither"},
		"broken":     {`1: "a"`, `2: "b"`},
	} {
		_, err := Open(path)
		faults, _ := errors.AsType[Faults](err)
		checkFaults(t, path, faults, want)
	}
}

func TestWatchKeepsTheLastGoodRules(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		save(t, "w.ini", closing("a:1"))
		w := watch(t, "w.ini")
		for want, damage := range map[string]func(){
			"w.ini:1: unknown key": func() { save(t, "w.ini", "a.b =") },
			"empty":                func() { save(t, "w.ini", "") },
			"file":                 func() { must(t, os.Remove("w.ini")) },
		} {
			damage()
			w.expect(t, want)
			w.expect(t)
			wantClosed(t, w.Source, "", "a:1")
			if w.InForce() {
				t.Errorf("%s: InForce is true", want)
			}
			save(t, "w.ini", closing("a:1"))
			w.expect(t, "")
			if !w.InForce() {
				t.Errorf("%s: InForce is false after the repair", want)
			}
		}
	})
}

func TestWatchWaitsForTheEditor(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		save(t, "w.ini", closing("a:old"))
		w := watch(t, "w.ini")
		time.Sleep(pollInterval / 2)
		whole := closing("a:new")
		for i := range len(whole) {
			save(t, "w.ini", whole[:i+1])
			time.Sleep(pollInterval)
			wantClosed(t, w.Source, "", "a:old")
		}
		w.expect(t, "")
		wantClosed(t, w.Source, "", "a:new")
	})
}

func TestWatchFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		save(t, "dir/"+commonFile, closing("a:common"))
		w := watch(t, "dir")

		save(t, "dir/"+prodFile, "broken")
		save(t, "dir/"+commonFile, closing("a:less"))
		w.expect(t, "", "Custom.prod")
		wantClosed(t, w.Source, "prod", "a:common")
		must(t, os.Remove("dir/"+prodFile))
		w.expect(t, "")
		wantClosed(t, w.Source, "prod", "a:less")

		save(t, "dir/"+prodFile, closing("a:prod"))
		w.expect(t, "")
		wantClosed(t, w.Source, "prod", "a:prod")

		must(t, os.Rename("dir", "away"))
		w.expect(t, "file", "file")
		must(t, os.Rename("away", "dir"))
		w.expect(t, "", "")
		must(t, os.RemoveAll("dir/Custom.prod"))
		w.expect(t, "does not exist")
		wantClosed(t, w.Source, "prod", "a:prod")
		wantClosed(t, w.Source, "test", "a:less")
	})
}

func TestOverlappingWatchesTakeTurns(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		save(t, "w.ini", closing("a:1"))
		s, err := Open("w.ini")
		must(t, err)
		first, stop := context.WithCancel(t.Context())
		defer stop()
		w := watcher{s, make(chan Change, 10)}
		for _, ctx := range []context.Context{first, t.Context()} {
			go s.Watch(ctx, func(c Change) { w.changes <- c })
			synctest.Wait()
		}
		save(t, "w.ini", closing("a:2"))
		w.expect(t, "")
		stop()
		save(t, "w.ini", closing("a:3"))
		w.expect(t, "")
	})
}
