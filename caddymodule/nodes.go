package caddymodule

import (
	"os"
	"slices"
	"strings"

	"example.com/postern/internal/console"
	"example.com/postern/internal/history"
)

// listNode lets the consoles of other nodes see which rules this one has.
func (a *App) listNode() {
	if a.state == nil || !a.state.remote || len(a.ruleFiles()) == 0 {
		return
	}
	name := a.nodeName()
	a.history().KeepListed(a.ctx, history.NodeLasts, func() history.Node {
		node := history.Node{Name: name}
		for _, h := range a.handlers {
			if h.gateway.Rules == nil || len(h.reviewed) == 0 { // one handler speaks for the sites that share a file
				continue
			}
			var hosts []string
			for _, site := range h.reviewed {
				hosts = append(hosts, site.Hosts...)
			}
			node.Rules = append(node.Rules, history.RulesOf(h.reviewed[0].Rules, hosts, h.gateway.Rules))
		}
		return node
	})
}

// describeRules tells a console who else has its site's rules, and where their versions are kept.
func (a *App) describeRules(h *Handler, config *console.Config) {
	for _, other := range a.handlers {
		if other.rulesPath() == h.rulesPath() {
			config.SharingRules = append(config.SharingRules, other.reviewed...)
		}
	}
	config.History = a.currentHistory
	if a.state.remote {
		config.Node, config.Nodes = a.nodeName(), a.history().Nodes
	}
}

// nodeName stays the same through a restart, and tells two nodes on one machine apart.
func (a *App) nodeName() string {
	var addresses []string
	for _, h := range a.handlers {
		addresses = append(addresses, h.server.Listen...)
	}
	slices.Sort(addresses)
	machine, _ := os.Hostname() // without one, the addresses must do
	return strings.TrimSpace(machine + " " + strings.Join(slices.Compact(addresses), " "))
}
