package ruleedit

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"example.com/postern/internal/review"
	"example.com/postern/internal/rulefile"
	"example.com/postern/webaccess"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, text string) {
	must(t, os.MkdirAll(filepath.Dir(path), 0o750))
	must(t, os.WriteFile(path, []byte(text), 0o600))
}

func expectFile(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func open(t *testing.T, path string) *File {
	source, err := review.Open(path)
	must(t, err)
	return Open(source, source.Layout().Locations()[0])
}

func save(f *File, text string) error { return f.Save(f.Draft(text), func() error { return nil }) }

func TestASaveKeepsTheLinkAndTheMode(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no modes")
	}
	t.Chdir(t.TempDir())
	write(t, "real/rules.ini", "# S\xf8ren\r\n")
	must(t, os.Chmod("real/rules.ini", 0o664))
	must(t, os.Symlink("real/rules.ini", "link.ini"))
	must(t, save(open(t, "link.ini"), "# Søren\n# Åse"))
	expectFile(t, "real/rules.ini", "# S\xf8ren\r\n# \xc5se\r\n")
	info, err := os.Stat("real/rules.ini")
	must(t, err)
	left, _ := os.ReadDir("real")
	if target, _ := os.Readlink("link.ini"); target != "real/rules.ini" || info.Mode() != 0o664 || len(left) != 1 {
		t.Errorf("the link leads to %q, the mode is %v, and the folder holds %v", target, info.Mode(), left)
	}
}

func TestWhatIsNeverSaved(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "rules.ini", "# S\xf8ren")
	f := open(t, "rules.ini")
	for _, text := range []string{"", "data.exlude = a", "[expect]\ndata.deny = m:jobs", "# Ω"} {
		if _, isFaults := errors.AsType[webaccess.Faults](save(f, text)); !isFaults {
			t.Errorf("%q has no faults", text)
		}
	}
	must(t, os.Chmod("rules.ini", 0o444))
	if err := save(f, "# new"); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("a read-only file: %v", err)
	}
	expectFile(t, "rules.ini", "# S\xf8ren")
	must(t, os.Chmod("rules.ini", 0o600))
	if err := f.Save(f.Draft("# new"), func() error { write(t, "rules.ini", "# Notepad"); return nil }); !errors.Is(err, ErrChanged) {
		t.Errorf("a file that changes at the last moment: %v", err)
	}
	expectFile(t, "rules.ini", "# Notepad")
}

func TestOfSavesAtOnceOneIsMade(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "rules.ini", "#")
	f := open(t, "rules.ini")
	var saves sync.WaitGroup
	var made atomic.Int32
	for i := range 20 {
		saves.Go(func() {
			if err := save(f, fmt.Sprint("# ", i)); err == nil {
				made.Add(1)
				expectFile(t, "rules.ini", fmt.Sprint("# ", i))
			} else if !errors.Is(err, ErrChanged) {
				t.Error(err)
			}
		})
	}
	saves.Wait()
	if made.Load() != 1 {
		t.Errorf("%d saves were made", made.Load())
	}
}

func TestANewShortnameStartsFromTheCommonFile(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "Custom/Definitions/webaccess.ini", "data.exclude = m:jobs\r\n")
	write(t, "CUSTOM.Test/other.txt", "")
	source := open(t, ".").source
	for _, name := range []string{"", "..", "a/b", `a\b`, "a.b"} {
		if at, ok := source.Layout().LocationFor(name); ok {
			t.Errorf("%q leads to %s", name, at.Path)
		}
	}
	at, _ := source.Layout().LocationFor("TEST")
	f := Open(source, at)
	must(t, save(f, f.Text()+"# more"))
	expectFile(t, "CUSTOM.Test/Definitions/webaccess.ini", "data.exclude = m:jobs\r\n# more\r\n")
	info, err := os.Stat(at.Path)
	must(t, err)
	if runtime.GOOS != "windows" && info.Mode() != 0o600 {
		t.Errorf("the new file's mode is %v, and not the common file's", info.Mode())
	}
}

func TestTheSizeLimitIsOfTheFileAsItIsSaved(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "#ø\r\n" // as a browser sends it
	for src, lineBytes := range map[string]int{"#\n": 4, "#\r\n": 5, "#\xf8\n": 3, "\xff\xfe#\x00\r\x00\n\x00": 8} {
		write(t, "rules.ini", src)
		f, most := open(t, "rules.ini"), strings.Repeat(line, rulefile.MaxSize/lineBytes)
		if !f.Fits(most) || f.Fits(most+line) {
			t.Errorf("%q: the limit is not at %d bytes a line", src, lineBytes)
		}
	}
}
