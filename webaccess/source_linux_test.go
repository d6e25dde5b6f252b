package webaccess

import (
	"errors"
	"os"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"example.com/postern/internal/rulefile"
)

func relink(t *testing.T, target, link string) {
	t.Helper()
	must(t, os.Symlink(target, link+".new"))
	must(t, os.Rename(link+".new", link))
}

// Each new file has the size and the modification time of the old one.
func TestWatchSeesEveryKindOfSave(t *testing.T) {
	saveDated := func(t *testing.T, path, container string) {
		save(t, path, closing(container))
		must(t, os.Chtimes(path, time.Time{}, time.Unix(1e9, 0)))
	}
	for name, replace := range map[string]func(*testing.T){
		"in place":       func(t *testing.T) { saveDated(t, "one/w.ini", "a:2") },
		"rename":         func(t *testing.T) { must(t, os.Rename("two/w.ini", "one/w.ini")) },
		"link to file":   func(t *testing.T) { relink(t, "../two/w.ini", "one/w.ini") },
		"link to parent": func(t *testing.T) { relink(t, "two", "current") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			synctest.Test(t, func(t *testing.T) {
				saveDated(t, "one/w.ini", "a:1")
				saveDated(t, "two/w.ini", "a:2")
				relink(t, "one", "current")
				w := watch(t, "current/w.ini")
				replace(t)
				w.expect(t, "")
				wantClosed(t, w.Source, "", "a:2")
			})
		})
	}
}

func TestFileAtRestIsReadOnlyWhenItChanges(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "w.ini", closing("a:1"))
	s, err := Open("w.ini")
	must(t, err)
	f, l := s.files[""], rulefile.Finding{Path: "w.ini"}
	for range doubtfulTicks {
		s.poll()
	}
	for range 4 {
		if f.needsReading(l) {
			t.Error("an untouched file is read again")
		}
	}
	for info := f.info; changeTime(info) == changeTime(f.info); { // until the kernel's clock ticks
		save(t, "w.ini", closing("a:2"))
		must(t, os.Chtimes("w.ini", time.Time{}, f.info.ModTime()))
		info, err = os.Stat("w.ini")
		must(t, err)
	}
	if !f.needsReading(l) {
		t.Error("a save that kept the size and the modification time is missed")
	}
}

func TestOpenRefusesWhatItCannotBeSureOf(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, syscall.Mkfifo("fifo", 0o600))
	save(t, "twins/"+prodFile, "#")
	save(t, "twins/custom.PROD/Definitions/webaccess.ini", "#")
	save(t, "dangling/"+commonFile, "#")
	relink(t, "unmounted", "dangling/Custom.prod")
	for path, want := range map[string]string{"fifo": "regular", "twins": "letter case", "dangling": "no such file"} {
		_, err := Open(path)
		faults, _ := errors.AsType[Faults](err)
		checkFaults(t, path, faults, []string{"0: " + want})
	}
}
