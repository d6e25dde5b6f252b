package console

import (
	"errors"
	"slices"
	"strings"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/ruleedit"
	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/textdiff"
	"example.com/postern/webaccess"
)

// hiding is what has come of a [hideURL].
type hiding struct {
	Fields       []string
	Group, Scope string

	Failure    string
	Unchanged  bool
	CopiesBase bool     // the group had no field keys of its own
	OtherPanes []string // where the same field still shows
	SeenBy     []string // the groups whose own keys replace the base rules, and show the field
	// OtherFiles are those of a CustomizationDir under which the same audience still gets the field.
	OtherFiles []rulefile.Location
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
	containerName, member, _ := strings.Cut(name, "/")
	_, field, _ := strings.Cut(member, ".")
	if container := c.knownNames(f.Shortname).Container(containerName); container != nil {
		view := rules.ForScope([]string{h.Group}, h.Scope)
		for _, other := range container.Fields {
			_, otherField, _ := strings.Cut(other, ".")
			if other = containerName + "/" + other; otherField == field && view.Decide(webaccess.Field, other).Allowed {
				h.OtherPanes = append(h.OtherPanes, other)
			}
		}
	}
	h.OtherFiles = slices.DeleteFunc(f.Unreached(), func(at rulefile.Location) bool { return !h.showsUnder(c.Rules.Rules(at.Shortname)) })
	if h.Group == "" && h.Scope == "" {
		h.SeenBy = slices.DeleteFunc(rules.Groups(), func(group string) bool {
			return !rules.For([]string{group}).Decide(webaccess.Field, name).Allowed
		})
	}
}
