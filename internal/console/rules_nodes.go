package console

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"example.com/postern/internal/history"
)

// A nodeList says which version of a file each node has. It is empty for a node that is alone.
type nodeList struct {
	Nodes   []nodeVersion // this one first
	Unknown bool          // the store did not answer
}

// Differing returns how many have another version than this node.
func (l nodeList) Differing() (count int) {
	for _, node := range l.Nodes {
		if node.Differs {
			count++
		}
	}
	return count
}

type nodeVersion struct {
	Name, Version string
	Here          bool
	Differs       bool // from this node, in this file
	NotInForce    bool // some file on its disk is not the one in force
}

// siteNodes returns the rules that this node has for the site, and by name those that the others have.
func (c *Console) siteNodes(ctx context.Context) (own history.NodeRules, others map[string]history.NodeRules, err error) {
	own, others = history.RulesOf(c.Site.Rules, c.Site.Hosts, c.Rules), map[string]history.NodeRules{}
	if c.Nodes == nil {
		return own, nil, nil
	}
	nodes, err := c.Nodes(ctx)
	for _, node := range nodes {
		if rules, found := node.Like(own); found && node.Name != c.Node {
			others[node.Name] = rules
		}
	}
	return own, others, err
}

func (c *Console) nodes(ctx context.Context, shortname string) nodeList {
	own, others, err := c.siteNodes(ctx)
	if len(others) == 0 {
		return nodeList{Unknown: err != nil}
	}
	version := func(rules history.NodeRules) string { return cmp.Or(rules.Versions[shortname], rules.Versions[""]) }
	nodes := []nodeVersion{{Name: c.Node, Version: version(own), Here: true, NotInForce: !own.InForce}}
	for _, name := range slices.Sorted(maps.Keys(others)) {
		rules := others[name]
		nodes = append(nodes, nodeVersion{Name: name, Version: version(rules), Differs: version(rules) != version(own), NotInForce: !rules.InForce})
	}
	return nodeList{Nodes: nodes}
}

// rulesTrouble is what the overview is to say of the other nodes.
type rulesTrouble struct {
	NodesThatDiffer []string // the other nodes that have other rules in force than this one
	NodesNotInForce []string // the other nodes with a file on disk that is not in force
}

// rulesTrouble fails if the store does.
func (c *Console) rulesTrouble(ctx context.Context) (trouble rulesTrouble, err error) {
	if c.Rules == nil {
		return trouble, nil
	}
	own, others, err := c.siteNodes(ctx)
	for _, name := range slices.Sorted(maps.Keys(others)) {
		if !maps.Equal(others[name].Versions, own.Versions) {
			trouble.NodesThatDiffer = append(trouble.NodesThatDiffer, name)
		}
		if !others[name].InForce {
			trouble.NodesNotInForce = append(trouble.NodesNotInForce, name)
		}
	}
	return trouble, err
}
