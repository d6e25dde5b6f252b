package maconomy

import (
	"cmp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
)

// A role is what a part of a body is for, as the names above it tell.
type role int

const (
	plain       role = iota
	restricting      // an expression
	sorting
	echoed  // links and meta, which clients send back as they got them
	wanting // a list of wanted fields
	writing // a record: its members are fields
	written // a field's value
)

// A context is what holds for a node of a body, and for all below it.
type context struct {
	name string // folded
	role role
	pane string // that "panes" has named
}

func (c context) enter(name string, format dialect.Format) context {
	inner := context{policy.Fold(name), c.role, c.pane}
	switch {
	case c.role == writing && format == dialect.JSON:
		inner.role = written
	case c.role != plain && c.role != wanting:
	case c.name == "panes" && slices.Contains(allPanes, inner.name):
		inner.pane = inner.name
	case inner.name == "restriction":
		inner.role = restricting
	case inner.name == "orderby":
		inner.role = sorting
	case inner.name == "links" || inner.name == "meta":
		inner.role = echoed
	case inner.name == "data":
		inner.role = writing
	case inner.name == "fields" && c.name != "record":
		inner.role = wanting
	}
	return inner
}

// inBody looks at every node, at any depth, so that no wrapping hides a name.
func (f *finder) inBody(body dialect.Body) error {
	contexts := []context{{}} // by depth
	return body.Walk(func(node dialect.Node) error {
		depth := len(node.Path)
		if depth == 0 || node.Item && node.Text == "" {
			return nil
		}
		if !node.Item {
			contexts = append(contexts[:depth], contexts[depth-1].enter(node.Name(), body.Format))
		}
		outer, here := contexts[depth-1], contexts[depth]
		// A pane that the body names is one more place to judge in. It never replaces the path's.
		if here.pane != "" {
			named := place{f.host.container, here.pane}
			if err := f.inNode(named, named, outer, here, node, body.Format); err != nil || f.host.pane == "" {
				return err
			}
		}
		return f.inNode(f.host, f.searched, outer, here, node, body.Format)
	})
}

func (f *finder) inNode(host, searched place, outer, here context, node dialect.Node, format dialect.Format) error {
	// Keys cover the shapes that are not public, such as {"orderBy":[{"salary":"desc"}]}.
	var key []mention
	if !node.Item && outer.role == here.role && !isStructure(here.name) {
		key = nameMentions(here.name, possible)
	}
	switch {
	case here.role == restricting:
		return cmp.Or(f.report(searched, key), f.inText(searched, mentionsIn, node.Text))
	case here.role == sorting:
		return cmp.Or(f.report(searched, key), f.inText(searched, sortMentions, node.Text))
	case here.role == echoed || outer.role == written || node.Item && here.role == written:
		return nil
	case here.role == written:
		return f.report(host, nameMentions(here.name, certain))
	case strings.HasPrefix(here.name, "argument:") || strings.Contains(here.name, "."):
		return f.inParam(here.name, node.Text)
	case format == dialect.XML:
		return f.report(host, xmlMentions(outer, here, node.Text))
	}
	return f.report(host, key)
}

// xmlMentions assumes no structure: a field may be an attribute, an element or an element's name.
func xmlMentions(outer, here context, text string) []mention {
	sure := possible
	if outer.role == writing {
		sure = certain
	}
	switch {
	case namesAField(here.name) && text != "" && outer.name == "data":
		// Most likely a field called "name", and its value.
		return append(nameMentions(text, unlikely)[:1], mention{name: here.name, certainty: unlikely})
	case namesAField(here.name) && text != "" && here.role != wanting:
		return nameMentions(text, sure)
	case !isStructure(here.name):
		return nameMentions(here.name, sure)
	case outer.name == "data" || outer.name == "record":
		return nameMentions(here.name, unlikely)
	}
	return nil
}
