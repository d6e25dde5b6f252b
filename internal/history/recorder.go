package history

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"example.com/postern/webaccess"
)

// ErrNoStore is what keeps a version from a nil history.
var ErrNoStore = errors.New("the gateway has no store")

// A Recorder takes the rules that come into force on one node to the history, and holds on to
// them while the store is away. Its zero value is ready, and it is safe for concurrent use.
type Recorder struct {
	mu       sync.Mutex
	node     string
	settings []string
	inForce  map[string]string // versions, by file
	waiting  []*save

	writing sync.Mutex // so that a slow store does not hold up Note
}

// A save is a version on its way to the store.
type save struct {
	record
	parts     [][]byte
	announced bool
}

// Configure starts on a new configuration, whose files are given by their site's `rules` setting.
// It notes even those that have not changed, since the store may be another. The node's name is ""
// unless the store can be shared.
func (r *Recorder) Configure(node string, files map[string][]*webaccess.File) {
	r.mu.Lock()
	defer r.mu.Unlock()
	before := r.inForce
	dropped := slices.DeleteFunc(slices.Clone(r.settings), func(setting string) bool { _, kept := files[setting]; return kept })
	r.node, r.inForce, r.settings = node, map[string]string{}, slices.Sorted(maps.Keys(files))
	for _, setting := range r.settings {
		for _, file := range files[setting] {
			r.note(setting, file, before[file.Path] == file.Version, dropped)
		}
	}
}

// Note takes a file that has been saved, and is now in force under a `rules` setting.
func (r *Recorder) Note(setting string, file *webaccess.File) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.note(setting, file, false, nil)
}

func (r *Recorder) note(setting string, file *webaccess.File, announced bool, dropped []string) {
	if r.inForce[file.Path] == file.Version {
		return
	}
	r.inForce[file.Path] = file.Version
	if announced && slices.ContainsFunc(r.waiting, func(s *save) bool { return s.File == file.Path }) {
		return // it is on its way already
	}
	s := &save{announced: announced}
	s.Entry = Entry{Version: file.Version, File: file.Path, Since: time.Now().UTC(), Bytes: len(file.Text)}
	s.Setting, s.Settings, s.Dropped, s.Node = setting, r.settings, dropped, r.node
	s.parts, s.StoredBytes = compress(file.Text)
	r.waiting = append(r.waiting, s)
}

// Flush writes the versions that are waiting. After an error, call it again.
//
// It calls announce once for each version that has come into force, unless another node has done
// so. If the store fails, that cannot be known, and the version is announced with the error.
func (r *Recorder) Flush(ctx context.Context, h *History, announce func(Entry, error)) (err error) {
	r.writing.Lock()
	defer r.writing.Unlock()
	r.mu.Lock()
	saves := slices.Clone(r.waiting)
	r.mu.Unlock()
	if h == nil {
		err = ErrNoStore
	}
	written := 0
	for _, s := range saves {
		added := false
		if err == nil {
			added, err = h.add(ctx, s.record, s.parts)
		}
		if ctx.Err() != nil && !added {
			break // the next configuration takes over
		}
		if !s.announced && (added || err != nil) {
			s.announced = true
			announce(s.Entry, err)
		}
		if err == nil {
			written++
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.waiting = slices.Delete(r.waiting, 0, written)
	r.trim()
	return err
}

// trim lets go of the oldest versions, where the history would not keep them either.
func (r *Recorder) trim() {
	entries, storedBytes := len(r.waiting), 0
	for _, s := range r.waiting {
		storedBytes += s.StoredBytes
	}
	r.waiting = slices.DeleteFunc(r.waiting, func(s *save) bool {
		if entries <= maxEntries && storedBytes <= maxStoredBytes || !s.announced || r.inForce[s.File] == s.Version {
			return false
		}
		entries, storedBytes = entries-1, storedBytes-s.StoredBytes
		return true
	})
}
