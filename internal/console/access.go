package console

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/internal/audience"
	"example.com/postern/internal/catalog"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

func (c *Console) accessRoutes() []route {
	return []route{
		{"GET /access", c.showAccess},
		{"GET /access/container", c.showContainer},
		{"GET /access/names", c.showNames},
		{"POST /access/names", c.readSpecifications},
	}
}

// gridRows keeps a page light, also with twenty columns.
const gridRows = 50

// The values of "show". Without one, all rows are shown.
const (
	showRestricted = "restricted"
	showOpen       = "open"
)

// An accessView is what the grid and a container's page have in common: whose access they show,
// under which rule file.
type accessView struct {
	Search, Show, As string
	Shortname        string   // "" for the common file
	Shortnames       []string // those with a file of their own
	File             string   // "" if no rules apply
	ReportOnly       bool
	Faults           webaccess.Faults // of the files on disk

	Columns []audience.Caller
	Person  *viewedPerson // nil unless As is set
	Notes   []string
	Known   []string // some names for As

	version string // of File
	names   *catalog.Names
	grid    *audience.Grid // of the columns
	// chosen has the columns by which Show picks rows: the person alone, and not their sections.
	chosen *audience.Grid
}

func (c *Console) accessView(r *request) (*accessView, error) {
	query := r.URL.Query()
	v := &accessView{
		Search: query.Get("q"), Show: query.Get("show"), As: strings.TrimSpace(query.Get("as")),
		Shortnames: c.Rules.Shortnames(), ReportOnly: c.Site.ReportOnly, Faults: c.faultsOnDisk(),
	}
	if shortname := policy.Fold(query.Get("shortname")); shortname == "" {
		v.Shortname = c.Catalog.Likeliest()
	} else if slices.Contains(v.Shortnames, shortname) {
		v.Shortname = shortname
	}
	rules := c.Rules.Rules(v.Shortname)
	v.File, v.version = rules.For(nil).Origin()
	v.names, v.Columns = c.Catalog.Names(v.Shortname), audience.Sections(rules)
	v.Known = c.knownUsers(v.names)
	if c.Site.Passthrough && len(v.Columns) > 1 {
		v.Notes = append(v.Notes, "This site passes logins through, so nobody is in a group and there are no keys. Only the first column is in use.")
	}
	if v.As != "" {
		var err error
		if v.Person, err = c.viewAs(r, v.As, rules, v.names); err != nil {
			return nil, err
		}
	}
	if v.Person == nil || v.Person.Missing {
		v.grid = audience.NewGrid(rules, c.Site, v.Columns)
		v.chosen = v.grid
		return v, nil
	}
	v.Columns = append([]audience.Caller{v.Person.Caller}, audience.SectionsOf(rules, v.Person.Caller)...)
	v.grid, v.chosen = audience.NewGrid(rules, c.Site, v.Columns), audience.NewGrid(rules, c.Site, v.Columns[:1])
	return v, nil
}

// anyOther is the value of "shortname" that asks for the common file. Without any, the page chooses.
const anyOther = "*"

func (v *accessView) shortnameParameter() string {
	if len(v.Shortnames) == 0 {
		return ""
	}
	return cmp.Or(v.Shortname, anyOther)
}

// GridURL leads to the grid for the same person and rule file.
func (v *accessView) GridURL() string {
	return link("/access", "as", v.As, "shortname", v.shortnameParameter())
}

// EverybodyURL leads back from one person to the whole grid.
func (v *accessView) EverybodyURL() string {
	return link("/access", "q", v.Search, "show", v.Show, "shortname", v.shortnameParameter())
}

// ShortnameURL leads to the grid of another rule file.
func (v *accessView) ShortnameURL(shortname string) string {
	return link("/access", "as", v.As, "shortname", cmp.Or(shortname, anyOther))
}

type accessPage struct {
	*accessView
	Containers []containerRow
	Services   []verdictRow
	Pager      pager
	Sources    nameSources
	// Of the known containers, so many have all their fields known, and so many may not.
	Specified, Unspecified int
}

type containerRow struct {
	Namespace, Name, URL string
	Fields               int
	OnlyInRules          bool
	Found                []string // the first members that the search has found
	MoreFound            int
	Cells                []gridCell
}

var gridPage = newPage[accessPage]("access.html", "access_parts.html", "pager.html")

func (c *Console) showAccess(r *request) error {
	v, err := c.accessView(r)
	if err != nil {
		return err
	}
	search := parseNameSearch(v.Search)
	var found []foundContainer
	uncounted := false
	for _, each := range search.containers(v.names.Containers) {
		if err := r.Context().Err(); err != nil {
			return err // the viewer has typed on
		}
		if v.showsContainer(&each.found) {
			found = append(found, each)
		}
		// To count all that are restricted, each field would have to be judged.
		if uncounted = v.Show == showRestricted && (len(found)-1)/gridRows >= askedPage(r); uncounted {
			break
		}
	}
	page := accessPage{accessView: v, Sources: c.nameSources()}
	for _, container := range v.names.Containers {
		if container.From.Has(catalog.Specifications) {
			page.Specified++
		} else if container.From != catalog.Rules {
			page.Unspecified++
		}
	}
	found, page.Pager = onePage(r, found, gridRows)
	page.Pager.Uncounted = uncounted
	for _, each := range found {
		page.Containers = append(page.Containers, v.containerRow(each))
	}
	for _, service := range v.names.Services {
		if search.within(service).isEmpty() && v.showsService(service) {
			page.Services = append(page.Services, v.verdictRow(service, webaccess.Service, service, ""))
		}
	}
	status := http.StatusOK
	if v.Person != nil && v.Person.Missing {
		status = http.StatusNotFound
	}
	return gridPage.showWithStatus(r, status, page)
}

func (v *accessView) showsContainer(container *catalog.Container) bool {
	switch v.Show {
	case showRestricted:
		return v.chosen.RestrictsAny(container)
	case showOpen:
		return v.chosen.Opens(webaccess.Filter, container.Name, "") || v.chosen.Opens(webaccess.Data, container.Name, "")
	}
	return true
}

func (v *accessView) showsService(service string) bool {
	switch v.Show {
	case showRestricted:
		return v.chosen.Restricts(webaccess.Service, service, "")
	case showOpen:
		return v.chosen.Opens(webaccess.Service, service, "")
	}
	return true
}

func (v *accessView) containerRow(each foundContainer) containerRow {
	const namesShown = 3
	row, search := containerRow{Fields: len(each.Fields), OnlyInRules: each.From == catalog.Rules}, ""
	row.Namespace, row.Name, _ = strings.Cut(each.Name, ":")
	if !each.byName {
		members := withoutPanes(slices.Concat(each.found.Fields, each.found.Actions))
		row.Found, row.MoreFound, search = members[:min(len(members), namesShown)], max(0, len(members)-namesShown), v.Search
	}
	row.URL = link("/access/container", "name", each.Name, "as", v.As, "shortname", v.shortnameParameter(), "q", search)
	cells := v.grid.Cells(each.Container)
	for i := range cells {
		cell := gridCell{v.summaryOf(&cells[i].Now), nil, i > 0 && v.Person == nil && sameCells(cells[0], cells[i])}
		if would := cells[i].Would; would != nil {
			cell.Would = new(v.summaryOf(would))
		}
		row.Cells = append(row.Cells, cell)
	}
	return row
}

func sameCells(a, b audience.Outcome[audience.Cell]) bool {
	return a.Now.SameAs(&b.Now) && (a.Would == nil) == (b.Would == nil) && (a.Would == nil || a.Would.SameAs(b.Would))
}
