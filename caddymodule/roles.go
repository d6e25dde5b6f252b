package caddymodule

import (
	"cmp"
	"slices"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/ledgersmb"
	"example.com/postern/internal/dialect/moneyworks"
)

// A role is what a proxy is for within its branch, as far as its paths show.
type role int

const (
	// forOthers: it has only paths outside the API, or what is left when others have taken the records.
	forOthers role = iota
	// forTheRest: it has what is left when others have taken some of the records. That may be the
	// backend's main server as well as a wiki.
	forTheRest
	// forAPI: it has paths of the API.
	forAPI
)

// A share is how much of the API a proxy's paths give it. The less that is, the less it shows
// that the server is the backend's.
type share int

const (
	// sharedPaths: no records, and opened paths too. Keycloak at /auth/* looks like this.
	sharedPaths share = iota
	onlyServices
	someRecords
	allRecords
)

func (h *Handler) roleOf(s *siteRoute, way proxyRoute, earlier []proxyRoute) (role, share) {
	records := h.recordPaths("")
	untaken, someTaken := slices.Clone(records), false
	for _, other := range earlier {
		if other.branch == way.branch {
			untaken = slices.DeleteFunc(untaken, func(path string) bool { return s.takes(other, path) })
			someTaken = len(untaken) < len(records) || someTaken || slices.ContainsFunc(other.blocks.apartFrom(s.blocks).samplePaths(), h.isGuardedPath)
		}
	}
	conditions := way.blocks.apartFrom(s.blocks)
	takesRecords := slices.ContainsFunc(untaken, func(path string) bool { return s.takes(way, path) })
	takesOpened := func(glob string) bool { return !h.isServicePath(samplePath(glob)) && s.takes(way, samplePath(glob)) }
	switch {
	case takesRecords && someTaken && s.takes(way, "/x") && conditions.admitPath("/x"):
		return forTheRest, someRecords
	case takesRecords:
		return forAPI, allRecords
	case slices.ContainsFunc(conditions.samplePaths(), h.isGuardedPath):
		return forAPI, someRecords
	case !slices.ContainsFunc(conditions.samplePaths(), h.isServicePath):
		return forOthers, sharedPaths
	case slices.ContainsFunc(slices.Concat(h.AllowPaths, h.PublicPaths), takesOpened):
		return forAPI, sharedPaths
	}
	return forAPI, onlyServices
}

// takes reports whether a proxy's matchers let a path through, with the base path or without.
func (s *siteRoute) takes(way proxyRoute, path string) bool {
	conditions := way.blocks.apartFrom(s.blocks)
	return slices.ContainsFunc([]string{path, s.base + path}, func(path string) bool {
		return way.branch == "" && conditions.match(probeFor("", path)) || way.branch != "" && conditions.admitPath(path)
	})
}

// recordPaths returns a path to an installation's records for each generation of the API.
func (h *Handler) recordPaths(installation string) []string {
	switch installation = cmp.Or(installation, "x"); h.Dialect {
	case "", defaultDialect:
		return []string{"/containers/v1/" + installation + "/x", "/containers/" + installation + "/x"}
	case "moneyworks":
		return []string{h.basePath(moneyworks.DefaultBasePath) + "/" + installation + "/export"}
	case "ledgersmb":
		return []string{h.basePath(ledgersmb.DefaultBasePath) + "/invoices"}
	}
	return []string{h.basePath("") + "/objects/x/x"}
}

// isServicePath reports whether the dialect knows a path, other than the root of the site.
func (h *Handler) isServicePath(path string) bool {
	call, err := h.gateway.Dialect.Classify(probeFor("", path))
	return err == nil && call.Target().Path != "/" && (call.Target().Access != dialect.Unknown || call.Target().Guarded)
}

// isGuardedPath reports whether a path may lead to records.
func (h *Handler) isGuardedPath(path string) bool {
	call, err := h.gateway.Dialect.Classify(probeFor("", path))
	return err == nil && call.Target().Guarded
}
