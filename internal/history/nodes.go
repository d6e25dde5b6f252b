package history

import (
	"context"
	"reflect"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/store"
	"example.com/postern/webaccess"
)

// NodeLasts is how long a node that has gone is still listed.
const NodeLasts = 30 * time.Second

// A Node is one of the gateways that share a store.
type Node struct {
	Name  string      `json:"name"` // its machine and its addresses
	Rules []NodeRules `json:"rules"`
}

// NodeRules are what one `rules` setting has in force on a node.
type NodeRules struct {
	Setting  string            `json:"setting"`
	Hosts    []string          `json:"hosts"`    // of the sites that have the setting
	Versions map[string]string `json:"versions"` // by shortname; "" for the common file
	// InForce is false if a file on the node's disk is not the one in force.
	InForce bool `json:"in_force"`
}

// RulesOf describes what a source has in force.
func RulesOf(setting string, hosts []string, source *webaccess.Source) NodeRules {
	rules := NodeRules{setting, hosts, map[string]string{}, source.InForce()}
	for _, shortname := range append(source.Shortnames(), "") {
		if _, version := source.Rules(shortname).For(nil).Origin(); version != "" {
			rules.Versions[shortname] = version
		}
	}
	return rules
}

// Like returns the node's rules for a site of another node: those for the same host, even if they
// have another path here, or else those with the same path.
func (n Node) Like(site NodeRules) (like NodeRules, found bool) {
	best := 0
	for _, rules := range n.Rules {
		likeness := 0
		if slices.ContainsFunc(rules.Hosts, func(host string) bool { return slices.Contains(site.Hosts, host) }) {
			likeness = 2
		} else if len(rules.Hosts) > 0 && len(site.Hosts) > 0 {
			continue // another site's
		}
		if rules.Setting == site.Setting {
			likeness++
		}
		if likeness > best {
			like, best = rules, likeness
		}
	}
	return like, best > 0
}

// KeepListed notes this node in the store until ctx ends: soon after each change, and three times
// within lasts, after which a note expires.
func (h *History) KeepListed(ctx context.Context, lasts time.Duration, describe func() Node) {
	ticker := time.NewTicker(lasts / 60)
	defer ticker.Stop()
	var noted Node
	var due time.Time
	for {
		node := describe()
		if time.Now().After(due) || !reflect.DeepEqual(node, noted) {
			// The store's health is reported elsewhere, and the next tick tries again.
			if h.nodes().Put(ctx, node.Name, node, lasts) == nil {
				noted, due = node, time.Now().Add(lasts/3)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// Nodes returns those that are running, by name.
func (h *History) Nodes(ctx context.Context) (nodes []Node, err error) {
	err = h.nodes().All(ctx, func(_ string, node Node) error {
		nodes = append(nodes, node)
		return nil
	})
	slices.SortFunc(nodes, func(a, b Node) int { return strings.Compare(a.Name, b.Name) })
	return nodes, err
}

func (h *History) nodes() store.Table[Node] { return store.NewTable[Node](h.vault, "rules_node") }
