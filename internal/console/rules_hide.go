package console

import (
	"errors"
	"slices"
	"strings"

	"example.com/postern/internal/catalog"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/review"
	"example.com/postern/internal/ruleedit"
	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/textdiff"
	"example.com/postern/webaccess"
)

// hiding is what has come of a [hideURL].
type hiding struct {
	Fields       []string
	Field        string // their name, without container and pane
	Group, Scope string

	Failure    string
	Unchanged  bool
	CopiesBase bool     // the group had no field keys of its own
	OtherPanes []string // where the same field still shows
	SeenBy     []string // the groups whose own keys replace the base rules, and show the field
	// OtherFiles are those of a CustomizationDir under which the same audience still gets the field.
	OtherFiles []rulefile.Location
	// OtherContainers are the first that still show a field of that name, the most alike first.
	OtherContainers []namesake
	MoreContainers  int
}

// A namesake is a container with a field of the same name, which need not hold the same data.
type namesake struct {
	Container string
	Fields    []string // in each pane
}

// Whom names those whom the field is hidden from.
func (h *hiding) Whom() string {
	if h.Group == "" && h.Scope == "" {
		return "everybody"
	}
	return ruleedit.Audience{Groups: []string{h.Group}, Scope: h.Scope}.String()
}

func (h *hiding) showsUnder(rules *webaccess.Rules) bool {
	view := rules.ForScope([]string{h.Group}, h.Scope)
	return view.DecideScope().Allowed && slices.ContainsFunc(h.Fields, func(field string) bool { return view.Decide(webaccess.Field, field).Allowed })
}

// applyHide edits the editor's text, if the request asks for that.
func (c *Console) applyHide(r *request, f *ruleedit.File, e *editor) {
	const maxPanes = 10
	if r.FormValue("hide") == "" {
		return
	}
	fields := r.Form["hide"]
	h := &hiding{Fields: fields[:min(len(fields), maxPanes)], Group: r.FormValue("group"), Scope: r.FormValue("scope")}
	if h.Scope != "" {
		h.Group = ""
	}
	e.Hiding = h
	text := e.Code.Text
	for _, field := range h.Fields {
		var err error
		text, err = webaccess.Hide(text, field, h.Group, h.Scope)
		if _, broken := errors.AsType[webaccess.Faults](err); broken {
			h.Failure = "the text has faults, which must be mended first"
			return
		} else if err != nil {
			h.Failure = err.Error()
			return
		}
	}
	h.Unchanged = text == e.Code.Text
	if before, err := webaccess.Parse(f.Path, []byte(e.Code.Text)); err == nil && h.Group != "" && !h.Unchanged {
		verdict := before.For([]string{h.Group}).Decide(webaccess.Field, h.Fields[0])
		h.CopiesBase = verdict.Key != "" && verdict.Group == ""
	}
	e.Code.Line, e.Code.Text = firstAddedLine(e.Code.Text, text), text
	if rules, err := webaccess.Parse(f.Path, []byte(text)); err == nil {
		c.findWhereItShows(h, f, rules)
	}
}

func firstAddedLine(before, after string) (number int) {
	for _, hunk := range textdiff.Compare(before, after).Hunks {
		for _, line := range hunk {
			if line.Before == 0 {
				return line.After
			}
		}
	}
	return 0
}

func (c *Console) findWhereItShows(h *hiding, f *ruleedit.File, rules *webaccess.Rules) {
	name := policy.Fold(h.Fields[0])
	h.OtherFiles = slices.DeleteFunc(f.Unreached(), func(at rulefile.Location) bool { return !h.showsUnder(c.Rules.Rules(at.Shortname)) })
	views := []*webaccess.View{rules.ForScope([]string{h.Group}, h.Scope)} // of those whom it is hidden from
	if h.Group == "" && h.Scope == "" {
		for _, group := range rules.Groups() {
			if view := rules.For([]string{group}); view.Decide(webaccess.Field, name).Allowed {
				h.SeenBy = append(h.SeenBy, group)
			} else {
				views = append(views, view)
			}
		}
	}
	h.findNamesakes(name, c.knownNames(f.Shortname), views)
}

// findNamesakes finds the fields of the same name that the first view's field keys allow. Those of
// another container count if any of the views gets them.
func (h *hiding) findNamesakes(name string, names *catalog.Names, views []*webaccess.View) {
	own, member, _ := strings.Cut(name, "/")
	h.Field = withoutPane(member)
	isServed := func(field string) bool {
		return slices.ContainsFunc(views, func(view *webaccess.View) bool {
			return review.Ask(view, webaccess.Field, field).Access != policy.Hidden
		})
	}
	for _, container := range names.Containers {
		var fields []string
		for _, other := range container.Fields {
			if withoutPane(other) == h.Field && views[0].Decide(webaccess.Field, container.Name+"/"+other).Allowed {
				fields = append(fields, container.Name+"/"+other)
			}
		}
		if container.Name == own {
			h.OtherPanes = fields
		} else if container.From != catalog.Rules && slices.ContainsFunc(fields, isServed) {
			h.OtherContainers = append(h.OtherContainers, namesake{container.Name, fields})
		}
	}
	const most = 6
	slices.SortStableFunc(h.OtherContainers, func(a, b namesake) int { return likeness(own, b.Container) - likeness(own, a.Container) })
	h.MoreContainers = max(len(h.OtherContainers)-most, 0)
	h.OtherContainers = h.OtherContainers[:len(h.OtherContainers)-h.MoreContainers]
}

// likeness returns how far two containers' names agree. Maconomy's find_employee searches employees.
func likeness(a, b string) (length int) {
	a, b = strings.Replace(a, ":find_", ":", 1), strings.Replace(b, ":find_", ":", 1)
	for length < min(len(a), len(b)) && a[length] == b[length] {
		length++
	}
	return length
}
