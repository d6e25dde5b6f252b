// Package console is the administrator's web pages for one site, as plain net/http. They are
// rendered on the server, and call the same code as the commands. Package login signs their
// viewers in.
package console

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/catalog"
	"example.com/postern/internal/history"
	"example.com/postern/internal/review"
	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/store"
	"example.com/postern/internal/traffic"
	"example.com/postern/internal/webui"
	"example.com/postern/reconnect"
	"example.com/postern/webaccess"
)

// Config is what the console needs of the running gateway.
type Config struct {
	Site  review.Site
	Rules *webaccess.Source // those in force; nil for a site without any
	// SharingRules are the sites that have the same rules, this one included.
	SharingRules []review.Site
	// History returns the versions of the rules, up to the one in force.
	History func() *history.History
	// Nodes returns the gateways that share the store, of which this one is named Node.
	// It is nil where the store cannot be shared.
	Nodes func(context.Context) ([]history.Node, error)
	Node  string

	Catalog *catalog.Catalog
	Traffic *traffic.Log // nil without audit_log
	Health  func(context.Context) Health
	// AuditFile is the file that the gateway writes its audit log to, if it does.
	AuditFile string
	// SiteWarnings say what is likely wrong around the site's postern block.
	SiteWarnings []string

	People admin.API
	Keys   admin.KeysAPI
	// OwnsSession tells the site's sessions from the others in the store.
	OwnsSession       func(*reconnect.Session) bool
	HasOTP, SendsMail bool
	HasBackendAccount bool
	Vault             *store.Vault

	// Audit writes an event to the audit log.
	Audit func(*audit.Entry)
	// Warn is told of failures that the viewer cannot mend.
	Warn func(error)
}

// A Viewer is somebody who has signed in to the console.
type Viewer struct {
	Name    string
	Admin   bool   // an auditor may only look
	Address string // from behind any trusted proxies
}

// A Console serves the pages.
type Console struct {
	Config
	mux *http.ServeMux
}

// A route is a pattern of [http.ServeMux], with its method. Only an administrator may use
// another method than GET, so a GET must change nothing.
type route struct {
	pattern string
	serve   func(*request) error
}

// A request is one that a viewer has made, and the way to answer it.
type request struct {
	*http.Request
	w      http.ResponseWriter
	viewer Viewer
	site   string
}

// New returns a console. It reads nothing until a page is asked for.
func New(config Config) *Console {
	c := &Console{Config: config, mux: http.NewServeMux()}
	for _, route := range c.routes() {
		c.mux.Handle(route.pattern, routeHandler(route.serve))
	}
	return c
}

func (c *Console) routes() []route {
	return slices.Concat(
		c.accessRoutes(),
		c.peopleRoutes(),
		[]route{{"/", func(*request) error { return errNoPage }}},
		c.trafficRoutes(),
		c.rulesRoutes(),
	)
}

// crossOrigin refuses what another origin has a browser send. That includes the site itself,
// whose pages the backend writes, and which a cookie's SameSite does not keep out.
var crossOrigin = http.NewCrossOriginProtection()

// Serve answers a viewer's request.
func (c *Console) Serve(w http.ResponseWriter, r *http.Request, viewer Viewer) {
	webui.Secure(w.Header())
	asked := &request{r.WithContext(audit.WithBy(r.Context(), viewer.Name)), w, viewer, c.siteName()}
	if err := c.serve(asked); err != nil {
		c.showProblem(asked, err)
	}
}

func (c *Console) serve(r *request) error {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		if crossOrigin.Check(r.Request) != nil {
			return errCrossOrigin
		}
		if !r.viewer.Admin {
			return errAuditor
		}
		if r.ContentLength > maxForm {
			return errTooLarge
		}
		r.Body = http.MaxBytesReader(r.w, r.Body, maxForm)
		if err := r.ParseForm(); err != nil {
			if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
				return errTooLarge
			}
			return errBadForm
		}
	}
	reply := &routed{ResponseWriter: r.w, request: r}
	c.mux.ServeHTTP(reply, r.Request)
	return reply.err
}

// maxForm leaves room for the largest rule file, with each of its bytes escaped as three.
const maxForm = 3*rulefile.MaxSize + 64<<10

// routed carries a request through the mux to its route, and the route's error back.
type routed struct {
	http.ResponseWriter
	request *request
	err     error
}

type routeHandler func(*request) error

func (serve routeHandler) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	reply := w.(*routed)
	reply.err = serve(reply.request)
}

func (c *Console) siteName() string {
	if len(c.Site.Hosts) > 0 {
		return c.Site.Hosts[0]
	}
	return c.Site.Name
}
