// Package history keeps the versions of the rules that have been in force, in the store.
//
// An entry says that a version of a file came into force. The text is stored apart, once for each
// version, so a return to an earlier text costs one small entry. No record is ever changed, which
// lets nodes write at once, and lets an import merge two histories.
package history

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/store"
)

// EntryTable is the store's table of entries.
const EntryTable = store.HistoryPrefix + "entry"

const (
	maxEntries = 100
	// maxStoredBytes bounds the compressed texts, so that very large files cannot crowd the
	// accounts out of a Redis or an export.
	maxStoredBytes = 64 << 20
	// shortestVersion is how much of a version's name must be given.
	shortestVersion = 4
)

// ErrUnknownVersion is wrapped by the error for a name that is not that of one kept version.
var ErrUnknownVersion = errors.New("`postern rules history` lists the versions")

// An Entry says that a version of a rule file came into force.
type Entry struct {
	Version string    `json:"version"`
	File    string    `json:"file"`
	Since   time.Time `json:"since"`
	Bytes   int       `json:"bytes"`
	// By is who saved it in the console. It is "" for a version that was saved by other means.
	By string `json:"by,omitempty"`
}

// A record is an entry as it is stored.
type record struct {
	Entry
	Setting     string   `json:"setting"`           // the site's `rules`: the file, or its CustomizationDir
	Settings    []string `json:"settings"`          // those of all the node's sites at the time
	Dropped     []string `json:"dropped,omitempty"` // those that the node had until this reload
	Node        string   `json:"node,omitempty"`    // "" in a store that cannot be shared
	StoredBytes int      `json:"stored_bytes"`

	key string
}

// ends reports whether a later record shows that the earlier one was no longer in force. That a
// node lacks another node's setting shows nothing, since each may have its files at another path.
func (r *record) ends(earlier *record) bool {
	isOwn := earlier.Node == "" || earlier.Node == r.Node
	return r.File == earlier.File || slices.Contains(r.Dropped, earlier.Setting) || isOwn && !slices.Contains(r.Settings, earlier.Setting)
}

// A timeline is records, the oldest first.
type timeline []*record

// end returns the record that ended the one at i, or nil.
func (t timeline) end(i int) *record {
	for _, later := range t[i+1:] {
		if later.ends(t[i]) {
			return later
		}
	}
	return nil
}

// has reports whether the timeline tells of the record already: its version is the file's present
// one, or was when the record was made. An end that lies in the future is from a wrong clock.
func (t timeline) has(r *record, now time.Time) bool {
	for i, known := range t {
		if known.File != r.File || known.Version != r.Version {
			continue
		}
		if end := t.end(i); end == nil || end.Since.After(r.Since) && !end.Since.After(now) {
			return true
		}
	}
	return false
}

// A History is the versions in one store. It is safe for concurrent use.
type History struct {
	vault   *store.Vault
	records store.Table[record]
	parts   store.Table[[]byte]
	authors store.Table[string]
	now     func() time.Time
}

// New returns the history in a store. It does not touch the store.
func New(vault *store.Vault) *History {
	return &History{
		vault: vault, now: time.Now, authors: store.NewTable[string](vault, "rules_author"),
		records: store.NewTable[record](vault, EntryTable), parts: store.NewTable[[]byte](vault, store.HistoryPrefix+"text"),
	}
}

func (h *History) timeline(ctx context.Context) (t timeline, err error) {
	err = h.records.All(ctx, func(key string, r record) error {
		r.key = key
		t = append(t, &r)
		return nil
	})
	slices.SortFunc(t, func(a, b *record) int { return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.key, b.key)) })
	return t, err
}

// List returns the entries, the newest first.
func (h *History) List(ctx context.Context) ([]Entry, error) {
	t, err := h.timeline(ctx)
	repeats := map[*record]bool{} // after an import, both stores tell of the version that was in force
	entries := []Entry{}
	for i, r := range t {
		if end := t.end(i); end != nil && end.File == r.File && end.Version == r.Version {
			repeats[end] = true
		}
		if !repeats[r] {
			entries = append(entries, r.Entry)
		}
	}
	slices.Reverse(entries)
	return entries, err
}

// Text returns the bytes of the file whose version starts as given.
func (h *History) Text(ctx context.Context, version string) ([]byte, error) {
	if len(version) < shortestVersion {
		return nil, fmt.Errorf("give at least %d characters of a version; %w", shortestVersion, ErrUnknownVersion)
	}
	t, err := h.timeline(ctx)
	if err != nil {
		return nil, err
	}
	t = slices.DeleteFunc(t, func(r *record) bool { return !strings.HasPrefix(r.Version, strings.ToLower(version)) })
	switch {
	case len(t) == 0:
		return nil, fmt.Errorf("no version %q is kept; %w", version, ErrUnknownVersion)
	case slices.ContainsFunc(t, func(r *record) bool { return r.Version != t[0].Version }):
		return nil, fmt.Errorf("several versions start with %q; %w", version, ErrUnknownVersion)
	}
	return h.TextOf(ctx, t[0].Entry)
}

// add keeps a version, and reports whether its entry is new. Of nodes that add the same save,
// one gets true.
func (h *History) add(ctx context.Context, r record, parts [][]byte) (added bool, err error) {
	if err := h.writeText(ctx, r.Version, parts); err != nil {
		return false, err
	}
	// The author is read before the timeline, since the node that makes the entry then forgets the name.
	if r.By, err = h.author(ctx, r.Entry); err != nil {
		return false, err
	}
	t, err := h.timeline(ctx)
	if err != nil {
		return false, err
	}
	if now := h.now(); !t.has(&r, now) {
		if len(t) > 0 && t[len(t)-1].Since.After(now) {
			r.Since = t[len(t)-1].Since.Add(time.Millisecond) // one of the clocks is wrong, and the order matters more
		}
		if added, err = h.create(ctx, t, r); err != nil {
			return false, err
		}
	}
	if r.By != "" {
		err = h.ForgetAuthor(ctx, r.File, r.Version)
	}
	return added, errors.Join(err, h.prune(ctx))
}

// create makes the key from what all nodes agree on: the store, the save, and the entry before it.
func (h *History) create(ctx context.Context, t timeline, r record) (created bool, err error) {
	origins, err := h.vault.Origins(ctx)
	if err != nil {
		return false, err
	}
	var previous string
	for _, earlier := range t {
		if earlier.File == r.File && !earlier.Since.After(r.Since) {
			previous = earlier.key
		}
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", origins[0], r.File, r.Version, previous))
	err = h.records.Update(ctx, fmt.Sprintf("%x", sum[:16]), func(stored *record, found bool) (store.Change, error) {
		if created = !found; found {
			return store.Leave, nil
		}
		*stored = r
		return store.Save, nil
	})
	return created, err
}

// prune removes the oldest entries beyond the limits, but none that is still in force.
func (h *History) prune(ctx context.Context) error {
	t, err := h.timeline(ctx)
	if err != nil {
		return err
	}
	entries, storedBytes, uses := len(t), 0, map[string]int{}
	for _, r := range t {
		if uses[r.Version]++; uses[r.Version] == 1 {
			storedBytes += r.StoredBytes
		}
	}
	for i, r := range t {
		if entries <= maxEntries && storedBytes <= maxStoredBytes {
			break
		}
		if t.end(i) == nil {
			continue
		}
		// The text goes first, since only its entry leads to it.
		if uses[r.Version]--; uses[r.Version] == 0 {
			if err := h.removeText(ctx, r.Entry); err != nil {
				return err
			}
			storedBytes -= r.StoredBytes
		}
		if err := remove(ctx, h.records, r.key); err != nil {
			return err
		}
		entries--
	}
	return nil
}

func remove[T any](ctx context.Context, table store.Table[T], key string) error {
	return table.Update(ctx, key, func(*T, bool) (store.Change, error) { return store.Remove, nil })
}
