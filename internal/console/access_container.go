package console

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/internal/audience"
	"example.com/postern/internal/catalog"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/review"
	"example.com/postern/webaccess"
)

type containerDetails struct {
	*accessView
	Name                   string
	AllKnown, OnlyInRules  bool
	Unknown                bool     // the catalog lacks it
	SeenAt                 []string // the other shortnames that have it, if only the rules name it here
	MayHide                bool
	Whole, Fields, Actions []verdictRow
	Pager                  pager // of the fields
}

var containerPage = newPage[containerDetails]("access_container.html", "access_parts.html", "pager.html")

var errNoContainer = problem{http.StatusNotFound, "That is not the name of a container", "A container's name is like maconomy:jobs. Choose one on the page Access."}

var listTitles = map[webaccess.List]string{
	webaccess.Filter: "Search (filter)", webaccess.Data: "Read a record (data)", webaccess.Write: "Write", webaccess.Specification: "Specification",
}

// showContainer also judges one that the catalog lacks, since that need not have them all.
func (c *Console) showContainer(r *request) error {
	name := policy.Fold(r.URL.Query().Get("name"))
	v, err := c.accessView(r)
	if err != nil {
		return err
	}
	container := v.names.Container(name)
	if container == nil {
		if !strings.Contains(name, ":") || review.CheckName(webaccess.Data, name) != nil {
			return errNoContainer
		}
		container = &catalog.Container{Name: name}
	}
	page := containerDetails{
		accessView: v, Name: name, Unknown: container.From == 0, MayHide: r.viewer.Admin && v.File != "",
		AllKnown: container.From.Has(catalog.Specifications), OnlyInRules: container.From == catalog.Rules,
	}
	if page.OnlyInRules {
		page.SeenAt = c.shortnamesThatHave(name)
	}
	for _, list := range audience.ContainerLists {
		if c.Site.Asks(list) {
			page.Whole = append(page.Whole, v.verdictRow(listTitles[list], list, name, ""))
		}
	}
	search := parseNameSearch(v.Search).within(name)
	var fields []string
	fields, page.Pager = onePage(r, v.shownMembers(webaccess.Field, name, search.members(container.Fields)), gridRows)
	for _, field := range fields {
		row := v.memberRow(webaccess.Field, name, field)
		if page.MayHide {
			v.offerToHide(row, container)
		}
		page.Fields = append(page.Fields, row)
	}
	for _, action := range v.shownMembers(webaccess.Action, name, search.members(container.Actions)) {
		page.Actions = append(page.Actions, v.memberRow(webaccess.Action, name, action))
	}
	return containerPage.show(r, page)
}

// shownMembers puts the restricted ones first, and keeps a name's panes together.
func (v *accessView) shownMembers(list webaccess.List, container string, members []string) (shown []string) {
	restricted := map[string]bool{}
	for _, member := range members {
		restricted[withoutPane(member)] = restricted[withoutPane(member)] || v.chosen.Restricts(list, container, member)
	}
	var others []string
	for _, member := range slices.SortedStableFunc(slices.Values(members), func(a, b string) int { return cmp.Compare(withoutPane(a), withoutPane(b)) }) {
		switch {
		case v.Show == showOpen && !v.chosen.Opens(list, container, member):
		case restricted[withoutPane(member)]:
			shown = append(shown, member)
		case v.Show != showRestricted:
			others = append(others, member)
		}
	}
	return append(shown, others...)
}

func (v *accessView) memberRow(list webaccess.List, container, member string) verdictRow {
	pane, name, _ := strings.Cut(member, ".")
	row := v.verdictRow(name, list, container, member)
	row.Detail = pane
	return row
}

// offerToHide does so in the columns that are sections of the file, and that get some of the row's
// field. The edit hides it in each pane, since the filter shows what the card does.
func (v *accessView) offerToHide(row verdictRow, container *catalog.Container) {
	var fields []string
	for _, field := range container.Fields {
		if withoutPane(field) == row.Title {
			fields = append(fields, container.Name+"/"+field)
		}
	}
	for i, column := range v.Columns {
		if row.Cells[i].ruled.Access == audience.Denied || column.Kind == audience.User || column.Kind == audience.Key {
			continue
		}
		row.Cells[i].Hide = hideURL(v.File, strings.Join(column.Groups, ""), column.Scope, fields)
	}
}

// shortnamesThatHave returns those with a file of their own where the server or the log shows a
// container, and "" if any other does.
func (c *Console) shortnamesThatHave(name string) []string {
	return slices.DeleteFunc(append(c.Rules.Shortnames(), ""), func(shortname string) bool {
		container := c.Catalog.Names(shortname).Container(name)
		return container == nil || container.From == catalog.Rules
	})
}
