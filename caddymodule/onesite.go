package caddymodule

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// areSeveralSites reports whether one key should not be good at all of the handlers.
func areSeveralSites(handlers []*Handler) bool {
	return slices.ContainsFunc(handlers, func(h *Handler) bool {
		return slices.ContainsFunc(handlers, func(other *Handler) bool { return !h.isOneSiteWith(other) })
	})
}

// isOneSiteWith reports whether a key gets the same backend, rules and account at both handlers, under the same host names.
func (h *Handler) isOneSiteWith(other *Handler) bool {
	return h == other || h.keyTerms() == other.keyTerms() && slices.Equal(h.backendAddresses(), other.backendAddresses()) &&
		slices.Equal(h.hosts(), other.hosts())
}

// keyTerms are the settings that say what a key gets of a backend.
type keyTerms struct {
	dialect, basePath, company, rules, backendUser string
	reportOnly                                     bool
}

func (h *Handler) keyTerms() keyTerms {
	terms := keyTerms{dialect: cmp.Or(h.Dialect, defaultDialect), company: h.Company, rules: h.rulesPath(), reportOnly: h.ReportOnly}
	if terms.dialect != defaultDialect { // Maconomy's base path exists only at the gateway
		terms.basePath = h.BasePath
	}
	if h.BackendAccount != nil {
		terms.backendUser = h.BackendAccount.User
	}
	return terms
}

// backendAddresses returns where the handler's API requests may go. An address that the configuration
// does not spell out is the same only if it is looked up in the same way, at the same place in the routes.
func (h *Handler) backendAddresses() (addresses []string) {
	for _, route := range h.routes {
		for _, d := range route.servers {
			switch {
			case d.isListed() || d.role == forOthers:
			case d.isSpeltOut():
				addresses = append(addresses, canonicalAddress(d.address))
			default:
				addresses = append(addresses, h.routeName+describeLookup(d.proxy))
			}
		}
	}
	if len(addresses) == 0 {
		return []string{h.routeName}
	}
	slices.Sort(addresses)
	return slices.Compact(addresses)
}

func describeLookup(proxy *reverseproxy.Handler) string {
	if _, ok := proxy.DynamicUpstreams.(*reverseproxy.MultiUpstreams); ok {
		return fmt.Sprintf("%p", proxy) // its JSON is emptied as it is loaded, so it is like no other
	}
	text, _ := json.Marshal(proxy.DynamicUpstreams)
	for _, upstream := range proxy.Upstreams {
		text = fmt.Append(text, " ", upstream.Dial)
	}
	return string(text)
}
