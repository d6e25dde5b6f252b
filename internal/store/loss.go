package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.com/postern/internal/atomicfile"
)

// recountAfter is how often a store without lasting records is searched for some that
// another node has written.
const recountAfter = 10 * time.Minute

// A LossWatch notices that the store is no longer the one that held the accounts and
// enrolments: it has been emptied, or another has taken its place. It remembers that store
// in a file of the node's own, so it also notices across a restart. The loss is over when
// the store is back, or an export of it has been imported.
type LossWatch struct {
	vault *Vault
	path  string
	owner Gateway

	mu          sync.Mutex
	known, kept knownStore // kept is what the file has
	counted     time.Time
	inUse       atomic.Bool // known.InUse, of the store that is there now
}

type knownStore struct {
	Origins []string `json:"origins"`
	InUse   bool     `json:"in_use"` // it has lasting records, other than history
	Owner   Gateway  `json:"owner,omitzero"`
}

// livesOnIn reports whether the store with these origins, its own first, is the known one or has
// imported its records. One that the known store has taken over from lacks all later changes.
func (k knownStore) livesOnIn(origins []string) bool {
	isKnown := func(id string) bool { return slices.Contains(k.Origins, id) }
	if isKnown(origins[0]) {
		return slices.Contains(origins, k.Origins[0])
	}
	return slices.ContainsFunc(origins, isKnown)
}

// WatchForLoss returns a watch with its memory at path. If that cannot be read, it says so,
// and the watch starts from the store as it is.
func WatchForLoss(v *Vault, path string, owner Gateway) (*LossWatch, error) {
	w := &LossWatch{vault: v, path: path, owner: owner}
	content, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(content, &w.kept)
	}
	w.known = w.kept
	if s, err := v.lastingStore(); err == nil {
		s.onLastingWrite(w.noteWrite)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return w, fmt.Errorf("reading %s: %w", path, err)
	}
	return w, nil
}

// noteWrite runs before the write is acknowledged, so that the loss of even the first record is noticed.
func (w *LossWatch) noteWrite() {
	if !w.inUse.Load() {
		_, _ = w.check(context.Background(), true) // the next Check tries again, and reports
	}
}

// Check reports whether the lasting records are lost. It usually takes one read of the store.
func (w *LossWatch) Check(ctx context.Context) (lost bool, err error) { return w.check(ctx, false) }

func (w *LossWatch) check(ctx context.Context, written bool) (lost bool, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	origins, err := w.vault.Origins(ctx)
	if err != nil {
		w.counted = time.Time{}
		return false, err
	}
	if w.known.InUse && !w.known.livesOnIn(origins) {
		w.known.Owner = w.owner // or a gateway that moves again would no longer find this file
		return true, w.keep()
	}
	now := knownStore{origins, written || w.inUse.Load(), w.owner}
	if !now.InUse && (!slices.Equal(origins, w.known.Origins) || w.vault.now().Sub(w.counted) >= recountAfter) {
		entries, err := w.vault.listLasting(ctx)
		if err != nil {
			return false, err
		}
		now.InUse = slices.ContainsFunc(entries, func(e entry) bool { return !isHistory(e.key) })
		w.counted = w.vault.now()
	}
	w.known = now
	w.inUse.Store(now.InUse)
	return false, w.keep()
}

func (w *LossWatch) keep() error {
	if w.known.InUse == w.kept.InUse && slices.Equal(w.known.Origins, w.kept.Origins) && w.known.Owner.equal(w.kept.Owner) {
		return nil
	}
	content, err := json.Marshal(w.known)
	if err == nil {
		err = os.MkdirAll(filepath.Dir(w.path), 0o700)
	}
	if err == nil {
		err = atomicfile.Write(w.path, content)
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", w.path, err)
	}
	w.kept = w.known
	return nil
}
