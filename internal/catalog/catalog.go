// Package catalog knows the names that exist at a site: its containers, their fields and actions,
// and its services. They come from the backend's specifications, the audit log and the rules.
package catalog

import (
	"context"
	"maps"
	"slices"
	"sync"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/review"
	"example.com/postern/internal/store"
	"example.com/postern/webaccess"
)

// Config says where a site's names come from.
type Config struct {
	Site  review.Site
	Rules *webaccess.Source
	// Seen returns the sorted containers that the audit log shows to exist, by folded installation.
	// It returns the same pointer until there are others. It is nil without an audit log.
	Seen func() *map[string][]Container

	// Backend is nil for a site whose backend has no specifications to read.
	Backend *Backend
	// Vault keeps what has been read, under the site's ID. Without one, that lasts until a reload.
	Vault *store.Vault
	ID    string
	// Warn is told if the store fails.
	Warn func(error)
}

// A Catalog is safe for concurrent use.
type Catalog struct {
	Config
	lifetime context.Context

	mu            sync.Mutex
	installations map[string]*installation // by folded name
	merged        map[string]merged        // likewise
}

// merged is names, and what they were made from.
type merged struct {
	*Names
	rules *webaccess.Rules
	seen  *map[string][]Container
}

// New returns a catalog that works until ctx ends. It asks neither the store nor the backend
// before [Catalog.Run] or [Catalog.Read].
func New(ctx context.Context, config Config) *Catalog {
	return &Catalog{Config: config, lifetime: ctx, installations: map[string]*installation{}, merged: map[string]merged{}}
}

// Names returns those that an installation's rule file governs. For "" and for an installation
// without a file of its own, they are those of all such installations. It does not wait for the backend.
func (c *Catalog) Names(installation string) *Names {
	file, rules, seen := c.fileOf(installation), c.Rules.Rules(installation), c.seen()
	c.mu.Lock()
	defer c.mu.Unlock()
	if known := c.merged[file]; known.Names != nil && known.rules == rules && known.seen == seen {
		return known.Names
	}
	found := gathering{}
	for name, each := range c.installations {
		if each.specified != nil && c.fileOf(name) == file {
			found.add(each.specified, Specifications)
		}
	}
	for name, containers := range *seen {
		if c.fileOf(name) == file {
			found.add(containers, AuditLog)
		}
	}
	for _, container := range c.Site.Containers() {
		found.add([]Container{{Name: container}}, Dialect)
	}
	found.addLiterals(c.Site.Literals(rules), c.Site.Panes()[0])
	names := &Names{Containers: found.sorted(), Services: c.Site.Services()}
	c.merged[file] = merged{names, rules, seen}
	return names
}

// fileOf returns an installation's folded name if it has a rule file of its own, or else "".
func (c *Catalog) fileOf(installation string) string {
	if name := policy.Fold(installation); slices.Contains(c.Rules.Shortnames(), name) {
		return name
	}
	return ""
}

var nothingSeen = new(map[string][]Container)

func (c *Catalog) seen() *map[string][]Container {
	if c.Seen == nil {
		return nothingSeen
	}
	return c.Seen()
}

// Readings returns how things stand with the specifications of each installation that shares a
// rule file with this one, by name.
func (c *Catalog) Readings(installation string) (readings []Reading) {
	c.discover()
	file := c.fileOf(installation)
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(c.installations)) {
		if c.fileOf(name) == file {
			readings = append(readings, c.installations[name].Reading)
		}
	}
	return readings
}

// discover notes the installations that the rules and the audit log know.
func (c *Catalog) discover() {
	if c.Backend == nil {
		return
	}
	names := slices.AppendSeq(c.Rules.Shortnames(), maps.Keys(*c.seen()))
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, name := range names {
		if review.IsShortname(name) {
			c.installation(name)
		}
	}
}

// installation returns the one with a folded name. The caller holds the lock.
func (c *Catalog) installation(name string) *installation {
	if c.installations[name] == nil {
		c.installations[name] = &installation{Reading: Reading{Installation: name}}
	}
	return c.installations[name]
}
