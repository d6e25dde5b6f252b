package catalog

import (
	"maps"
	"slices"
	"time"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/review"
	"example.com/postern/internal/traffic"
)

const (
	// How long a question waits for a look at the store and the log. Without the first, nothing is known.
	firstPatience, patience = time.Second, 50 * time.Millisecond
	// restFactor keeps the looks to a tenth of the time, however large the log is.
	restFactor = 10
)

// A lookout keeps track of the looks for new names, which only questions cause.
type lookout struct {
	done       chan struct{} // of the look that is under way; nil if none is
	restUntil  time.Time     // zero until the first has ended
	storeFails bool
}

// look brings the catalog up to date, as far as that is quickly done. The rest follows in the background.
func (c *Catalog) look() {
	c.mu.Lock()
	restUntil := c.lookout.restUntil
	c.mu.Unlock()
	wait := patience
	if restUntil.IsZero() {
		wait = firstPatience
	} else if time.Now().Before(restUntil) {
		return
	}
	select {
	case <-c.beginLook():
	case <-time.After(wait):
	}
}

// beginLook starts a look, unless one is under way. The channel is closed at its end.
func (c *Catalog) beginLook() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.lookout.done == nil {
		c.lookout.done = make(chan struct{})
		go c.lookNow()
	}
	return c.lookout.done
}

func (c *Catalog) lookNow() {
	began := time.Now()
	err := c.load()
	installations := c.lookAtLog()
	if c.Backend != nil && err == nil { // a store that is away may have them all
		for _, name := range slices.Concat(installations, c.Rules.Shortnames(), []string{policy.Fold(c.Installation)}) {
			if review.IsShortname(name) {
				c.readIfDue(name, began)
			}
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil && !c.lookout.storeFails && c.lifetime.Err() == nil {
		c.Warn(err)
	}
	close(c.lookout.done)
	c.lookout = lookout{restUntil: time.Now().Add(min(restFactor*time.Since(began), 10*time.Second)), storeFails: err != nil}
}

// lookAtLog takes over the log's names, and returns the installations that have served requests.
func (c *Catalog) lookAtLog() []string {
	if c.Log == nil {
		return nil
	}
	loading := c.Log.Snapshot(c.lifetime).Loading
	all := c.Log.Names(c.lifetime, "")
	seen := map[string]*traffic.Names{"": all}
	if len(c.Rules.Shortnames()) > 0 { // each file governs only some of them
		clear(seen)
		for _, name := range all.Installations {
			seen[name] = c.Log.Names(c.lifetime, name)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.logLoads, c.served = loading, all.Installations
	if !maps.Equal(seen, c.seen) {
		c.seen = seen
		clear(c.merged)
	}
	return all.Installations
}

// LogLoads reports whether the names lack some of the audit log's, since that is still being read.
func (c *Catalog) LogLoads() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.Log != nil && (c.logLoads || c.seen == nil)
}
