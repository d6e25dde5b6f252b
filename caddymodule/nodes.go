package caddymodule

import (
	"os"
	"slices"
	"strings"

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
