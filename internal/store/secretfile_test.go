package store

import (
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
)

func TestSecretFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "secret")
	first, err1 := ReadSecret(path)
	second, err2 := ReadSecret(path)
	if err1 != nil || err2 != nil || first == second || CheckSecret(first) != nil {
		t.Fatalf("two new secrets: %q, %q (%v, %v)", first, second, err1, err2)
	}
	if _, err := os.Stat(filepath.Dir(path)); err == nil {
		t.Error("reading wrote to the disk")
	}

	if err := KeepSecret(path, first); err != nil {
		t.Fatal(err)
	}
	wantPrivate(t, path)
	if err := KeepSecret(path, second); err == nil {
		t.Error("a second secret was taken for the one that is kept")
	}
	if kept, err := ReadSecret(path); kept != first || err != nil {
		t.Errorf("read %q (%v), want the first secret", kept, err)
	}

	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadSecret(path); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("an emptied file gave %v, want an error that names it", err)
	}
}

func TestOneOfManyNewSecretsIsKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "secret")
	var kept atomic.Int32
	inParallel(20, func(i int) {
		if KeepSecret(path, strings.Repeat("s", 32+i)) == nil {
			kept.Add(1)
		}
	})
	if files, _ := os.ReadDir(filepath.Dir(path)); kept.Load() != 1 || len(files) != 1 {
		t.Errorf("%d secrets count as kept, in the files %v", kept.Load(), files)
	}
}
