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
	"example.com/postern/internal/traffic"
	"example.com/postern/webaccess"
)

// Config says where a site's names come from.
type Config struct {
	Site  review.Site
	Rules *webaccess.Source
	Log   *traffic.Log // nil without an audit log
	// Installation is one that the configuration names, if any.
	Installation string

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
	lifetime     context.Context
	inBackground sync.Mutex // held by the reading that nobody has asked for

	mu            sync.Mutex
	installations map[string]*installation  // by folded name
	seen          map[string]*traffic.Names // likewise
	merged        map[string]merged         // by rule file: see [Catalog.fileOf]
	served        []string                  // the installations that the audit log shows
	logLoads      bool
	lookout       lookout
}

// merged is names, and the rules that they were made with.
type merged struct {
	*Names
	rules *webaccess.Rules
}

// New returns a catalog that works until ctx ends. It turns to the log, the store and the backend
// only once it is asked.
func New(ctx context.Context, config Config) *Catalog {
	return &Catalog{Config: config, lifetime: ctx, installations: map[string]*installation{}, merged: map[string]merged{}}
}

// Names returns those that an installation's rule file governs. For "" and for an installation
// without a file of its own, they are those of all such installations. It returns the same pointer
// while nothing changes, and never waits for the backend.
func (c *Catalog) Names(installation string) *Names {
	c.look()
	return c.names(installation)
}

func (c *Catalog) names(installation string) *Names {
	file, rules := c.fileOf(installation), c.Rules.Rules(installation)
	c.mu.Lock()
	defer c.mu.Unlock()
	if known := c.merged[file]; known.Names != nil && known.rules == rules {
		return known.Names
	}
	found := gathering{}
	for name, each := range c.installations {
		if c.fileOf(name) == file {
			found.addSpecified(each.specified)
		}
	}
	for _, container := range c.Site.Containers() {
		found.add(Container{Name: container}, Listing)
	}
	var refused []traffic.Container
	var users []string
	for name, seen := range c.seen {
		if c.fileOf(name) == file {
			found.addServed(seen.Containers)
			refused, users = append(refused, seen.Refused...), union(users, seen.Users)
		}
	}
	found.addRefused(refused, rules)
	found.addLiterals(c.Site.Literals(rules), c.Site.Panes()[0])
	names := &Names{Containers: found.sorted(), Services: c.Site.Services(), Users: users}
	c.merged[file] = merged{names, rules}
	return names
}

// fileOf returns an installation's folded name if it has a rule file of its own, or else "".
func (c *Catalog) fileOf(installation string) string {
	if name := policy.Fold(installation); slices.Contains(c.Rules.Shortnames(), name) {
		return name
	}
	return ""
}

// Likeliest returns the shortname whose own rule file an administrator most likely wants to see, or
// "" for the common file. That is the file of the configuration's installation, or else the one that
// governs the most users in the audit log.
func (c *Catalog) Likeliest() (shortname string) {
	own := c.Rules.Shortnames()
	if c.Installation != "" || len(own) == 0 {
		return c.fileOf(c.Installation)
	}
	if c.Rules.Rules("") == nil {
		shortname = own[0]
	}
	c.look()
	c.mu.Lock()
	defer c.mu.Unlock()
	users := map[string]int{}
	for name, seen := range c.seen {
		users[c.fileOf(name)] += len(seen.Users)
	}
	for _, name := range append(own, "") {
		if users[name] > users[shortname] {
			shortname = name
		}
	}
	return shortname
}

// Installations returns, sorted and folded, those that have served a request or their specifications.
func (c *Catalog) Installations() []string {
	c.look()
	c.mu.Lock()
	defer c.mu.Unlock()
	all := slices.Clone(c.served)
	for name, each := range c.installations {
		if !each.At.IsZero() {
			all = union(all, []string{name})
		}
	}
	return all
}

// Readings returns how things stand with the specifications of each installation, by name.
func (c *Catalog) Readings() (readings []Reading) {
	c.look()
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(c.installations)) {
		readings = append(readings, c.installations[name].Reading)
	}
	return readings
}

// update changes the installation with a folded name, which need not be known yet.
func (c *Catalog) update(name string, change func(*installation)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.installations[name] == nil {
		c.installations[name] = &installation{Reading: Reading{Installation: name}}
	}
	change(c.installations[name])
}
