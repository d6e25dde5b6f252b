package history

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"example.com/postern/internal/store"
)

// authorLasts is how long a saved version may take to reach the history, and still have its author.
const authorLasts = time.Hour

// NoteAuthor says who is about to save a version of a file. The name waits in the store, since
// any node may be the first to see the save.
func (h *History) NoteAuthor(ctx context.Context, file, version, name string) error {
	return h.authors.Put(ctx, authorKey(file, version), name, authorLasts)
}

// ForgetAuthor undoes [History.NoteAuthor], for a save that has failed.
func (h *History) ForgetAuthor(ctx context.Context, file, version string) error {
	return remove(ctx, h.authors, authorKey(file, version))
}

// author returns "" for a version that was saved by other means than the console.
func (h *History) author(ctx context.Context, e Entry) (string, error) {
	name, err := h.authors.Get(ctx, authorKey(e.File, e.Version))
	if errors.Is(err, store.ErrNotFound) {
		return "", nil
	}
	return name, err
}

func authorKey(file, version string) string {
	return fmt.Sprintf("%s-%.8x", version, sha256.Sum256([]byte(file)))
}
