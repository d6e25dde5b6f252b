package maconomy

import (
	"hash/maphash"
	"net/http"
	"strings"
	"sync/atomic"

	"example.com/postern/internal/dialect"
)

// Clients choose the paths, so the cache is bounded in entries and in bytes.
const maxCachedRoutes, maxCachedPath = 1024, 256

// A routeCache remembers what was made of the paths that come again and again, such as a
// container's filter. It takes no lock, and a newer path takes the place of an older.
type routeCache struct {
	seed  maphash.Seed
	slots [maxCachedRoutes]atomic.Pointer[cachedRoute]
}

type cachedRoute struct {
	method, path string
	route        route
	target       dialect.Target // without a query
}

func (c *routeCache) slot(r *http.Request) *atomic.Pointer[cachedRoute] {
	return &c.slots[(maphash.String(c.seed, r.URL.Path)+uint64(len(r.Method)))%maxCachedRoutes]
}

// get returns nil for a request that must be read.
func (c *routeCache) get(r *http.Request) *cachedRoute {
	if known := c.slot(r).Load(); known != nil && known.path == r.URL.Path && known.method == r.Method && r.URL.RawPath == "" {
		return known
	}
	return nil
}

// put keeps only a container's paths that name no record and no instance. Its texts are copies,
// since a request's own are pieces of its whole first line.
func (c *routeCache) put(r *http.Request, route route, target dialect.Target) {
	if route.kind == unknown || route.container == "" || route.instance != "" ||
		r.URL.RawPath != "" || len(r.URL.Path) > maxCachedPath || strings.ContainsAny(string(target.Path), ";%") {
		return
	}
	known := &cachedRoute{r.Method, r.URL.Path, route, target}
	known.target.Query = ""
	for _, text := range []*string{
		&known.method, &known.path, &known.route.service, &known.route.installation, &known.route.container,
		&known.route.op.Container, &known.route.op.Pane, (*string)(&known.target.Path), &known.target.Installation,
	} {
		*text = strings.Clone(*text)
	}
	c.slot(r).Store(known)
}
