// Package traffic keeps one site's audit log in memory, for the console. It reads the log when it
// is first asked, the newest file first, and then follows it as it grows and rolls.
package traffic

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"example.com/postern/internal/audit"
)

// What a [Log] holds at the most. On reaching either, it lets the oldest quarter go.
const (
	MaxEntries = 2_000_000
	MaxBytes   = 256 << 20
)

const (
	pollEvery = time.Second
	// patience is how long a question waits for lines that have not been read yet.
	patience = 250 * time.Millisecond
)

// A Log is a site's audit log. It is safe for concurrent use.
type Log struct {
	path   string
	site   Site
	bounds bounds

	ctx     context.Context
	stop    context.CancelFunc
	start   sync.Once
	polls   chan chan struct{} // asks for a look at the files; the channel is closed after it
	rereads chan struct{}      // held by the one Reread that may run
	latest  atomic.Pointer[Snapshot]

	names namesCache
}

// New returns the log at a path, which is as for [audit.Files]. It reads nothing until it is asked.
func New(path string, site Site) *Log { return NewBounded(path, site, MaxEntries) }

// NewBounded is [New] with another bound on the entries.
func NewBounded(path string, site Site, entries int) *Log {
	l := &Log{path: path, site: site, bounds: bounds{entries, MaxBytes}, polls: make(chan chan struct{}), rereads: make(chan struct{}, 1)}
	l.ctx, l.stop = context.WithCancel(context.Background())
	l.latest.Store(&Snapshot{Status: Status{Loading: true}})
	return l
}

// Path returns the one given to [New].
func (l *Log) Path() string { return l.path }

// Close stops following the files.
func (l *Log) Close() { l.stop() }

// Snapshot returns the log as it is now. If much is left to read, it returns what has been read
// so far, and says so.
func (l *Log) Snapshot(ctx context.Context) *Snapshot {
	first := false
	l.start.Do(func() { first = true; go l.follow() })
	if known := l.latest.Load(); known.Loading && !first {
		return known
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	polled := make(chan struct{})
	select {
	case l.polls <- polled:
	case <-ctx.Done():
	}
	select {
	case <-polled:
	case <-ctx.Done():
	}
	return l.latest.Load()
}

func (l *Log) follow() {
	files := newFollower(l.path, l.bounds, l.site.takes, l.latest.Store)
	for {
		polled := make(chan struct{})
		select {
		case <-l.ctx.Done():
			return
		case polled = <-l.polls:
		case <-time.After(pollEvery):
		}
		files.poll(l.ctx)
		close(polled)
	}
}

// Reread goes through all the files again, for a search that reaches further back than the
// memory does. It returns the entries of the period that keep accepts, within the same bounds.
func (l *Log) Reread(ctx context.Context, period audit.Period, keep func(*audit.Request) bool) (*Snapshot, error) {
	select {
	case l.rereads <- struct{}{}:
		defer func() { <-l.rereads }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	var found *Snapshot
	takes := func(r *audit.Request) bool { return l.site.takes(r) && period.Holds(r.Time) && keep(r) }
	newFollower(l.path, l.bounds, takes, func(s *Snapshot) { found = s }).poll(ctx)
	return found, ctx.Err()
}
