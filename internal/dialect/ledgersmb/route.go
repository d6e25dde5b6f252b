package ledgersmb

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
)

// pane is the one pane of every container.
const pane = "item"

// A resource is a container of the API.
type resource struct {
	path     string
	key      string              // the field that a record's path holds
	searches map[string][]string // the fields that each query parameter looks in
}

var resources = []*resource{
	{path: "accounts", key: "id", searches: map[string][]string{"label": {"label", "accno", "description"}}},
	{path: "contacts/business-types", key: "id"},
	{path: "contacts/sic", key: "code"},
	{path: "countries", key: "code"},
	{path: "gl/gifi", key: "accno"},
	{path: "goods", key: "id", searches: map[string][]string{
		"partnumber": {"partnumber"}, "description": {"description"}, "type": {"income_accno_id", "expense_accno_id"},
	}},
	{path: "invoices", key: "id"},
	{path: "languages", key: "code"},
	{path: "menu-nodes", key: "id"},
	{path: "orders", key: "id"},
	{path: "products/partsgroups", key: "id"},
	{path: "products/pricegroups", key: "id"},
	{path: "products/warehouses", key: "id"},
	{path: "session"},
	{path: "templates", key: "id"},
}

func (r *resource) container() string { return "ledgersmb:" + strings.ReplaceAll(r.path, "/", ".") }

// A shape is the part of a resource that a path leads to.
type shape int

const (
	unknown shape = iota
	collection
	singleton // the one record of a resource without keys
	record
	transitions
	template // a template's text
)

var shapes = [...]struct {
	label   string
	methods []string
}{
	unknown:     {},
	collection:  {"", []string{"GET", "HEAD", "POST"}},
	singleton:   {"", []string{"GET", "HEAD"}},
	record:      {"/{id}", []string{"GET", "HEAD", "PUT", "PATCH", "DELETE"}},
	transitions: {"/{id}/transitions", []string{"POST"}},
	template:    {"/{id}/content", []string{"GET", "HEAD", "PUT"}},
}

// A route is a method and a path, parsed. Unless its shape is unknown, it has a resource.
type route struct {
	*resource
	shape  shape
	method string
}

func (r route) label() string { return "/" + r.path + shapes[r.shape].label }

func (r route) hasKey() bool { return r.shape != collection && r.shape != singleton }

func (r route) operation() policy.Operation {
	op := policy.Operation{Container: r.container(), Endpoint: policy.Data, Pane: pane, Writes: writes(r.method)}
	if r.shape == collection && !op.Writes {
		op.Endpoint = policy.Filter
	}
	return op
}

func writes(method string) bool { return method != http.MethodGet && method != http.MethodHead }

// route reads a path as LedgerSMB does: decoded first, so that %2F separates too.
func (d *Dialect) route(method string, path dialect.Path) route {
	for _, local := range d.localPaths(path) {
		rest, inAPI := local.Below(d.config.BasePath[len(d.root):])
		if !inAPI {
			continue
		}
		for _, resource := range resources {
			if below, found := rest.Below("/" + resource.path); found {
				if shape := resource.shapeOf(below.Segments()); slices.Contains(shapes[shape].methods, method) {
					return route{resource, shape, method}
				}
			}
		}
	}
	return route{}
}

func (r *resource) shapeOf(segments []string) shape {
	switch n := len(segments); {
	case n == 0 && r.key == "":
		return singleton
	case n == 0:
		return collection
	case r.key == "" || slices.Contains(segments, ""):
		return unknown
	case n == 1:
		return record
	case r.path == "templates" && (n == 2 && segments[1] == "content" || n == 3):
		return template
	case n == 2 && segments[1] == "transitions":
		return transitions
	}
	return unknown
}

// Since version 1.13, LedgerSMB answers below any first segment of this form too,
// and ties its cookie to one that stands for the company.
var companySegment = regexp.MustCompile(`^/[0-9A-Za-z]+/`)

// localPaths returns the decoded path below the root, and also without a company's segment.
func (d *Dialect) localPaths(path dialect.Path) []dialect.Path {
	local, found := dialect.Path(dialect.Unescape(string(path))).Below(d.root)
	if !found {
		return nil
	}
	if segment := companySegment.FindString(string(local)); segment != "" {
		return []dialect.Path{local, local[len(segment)-1:]}
	}
	return []dialect.Path{local}
}

// sessionScript returns the script, if it is one by which a client manages its own session.
func (d *Dialect) sessionScript(method string, path dialect.Path) string {
	if !d.config.Passthrough || method != http.MethodGet && method != http.MethodPost {
		return ""
	}
	for _, local := range d.localPaths(path) {
		if script := string(local[1:]); script == loginScript || script == logoutScript {
			return script
		}
	}
	return ""
}

// isScript reports whether the path may lead to the web application, whose pages show data too.
func isScript(path dialect.Path) bool {
	return strings.Contains(strings.ToLower(dialect.Unescape(string(path))), ".pl")
}

// mayReachAPI reports whether some proxy's reading of an unknown path leads into the API.
func (d *Dialect) mayReachAPI(path dialect.Path) bool {
	base := strings.ToLower(d.config.BasePath)
	return base == "" || path.Mentions("api") || path.Mentions(base[strings.LastIndexByte(base, '/')+1:])
}

// mentioned returns the resources that an unknown path may reach.
func (d *Dialect) mentioned(path dialect.Path) []*resource {
	if !d.mayReachAPI(path) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(resources), func(r *resource) bool {
		return !path.Mentions(r.path[strings.LastIndexByte(r.path, '/')+1:])
	})
}
