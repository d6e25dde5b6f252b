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
	name   string // folded
	role   role
	pane   string // that "panes" has named
	isRoot bool   // of an XML body
}

// enter returns the context of a member. A name that makes it name fields counts wherever a
// server might look for it; one that exempts it counts only in its usual place.
func (c context) enter(name string, format dialect.Format) context {
	inner := context{name: policy.Fold(name), role: c.role, pane: c.pane}
	switch {
	case c.role == writing && format == dialect.JSON:
		inner.role = written
	case c.role == written || c.role == writing && !c.isRoot:
	case c.name == "panes" && slices.Contains(allPanes, inner.name):
		inner.pane = inner.name
	case inner.name == "restriction":
		inner.role = restricting
	case inner.name == "orderby":
		inner.role = sorting
	case inner.name == "data" && (c.isRoot || c.role != restricting && c.role != sorting):
		inner.role = writing
	case c.role != plain && c.role != wanting:
	case inner.name == "links" || inner.name == "meta":
		inner.role = echoed
	case inner.name == "fields" && c.name != "record":
		inner.role = wanting
	}
	return inner
}

// rootContext is that of an XML body's root. A server may pay its name no heed, so that
// exempts nothing.
func (f *finder) rootContext(name string) context {
	root := context{}.enter(name, dialect.XML)
	if root.isRoot = true; root.role == echoed || root.role == wanting && !f.choosesFields {
		root.role = plain
	}
	return root
}

// inBody looks at every node, at any depth, so that no wrapping hides a name.
func (f *finder) inBody(body dialect.Body) error {
	contexts := make([]context, 1, 4) // by depth
	visit := func(node dialect.Node) error {
		depth := len(node.Path)
		switch {
		case depth == 0 || node.Item && (node.Text == "" || contexts[depth].listsWanted()):
			return nil
		case depth == 1 && body.Format == dialect.XML:
			contexts = append(contexts[:1], f.rootContext(node.Name()))
		case !node.Item:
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
	}
	return body.Walk(func(node dialect.Node) error {
		err := visit(node)
		if err == nil && node.Array && contexts[len(node.Path)].listsWanted() {
			return dialect.ErrSkipValues // hundreds of names, which visit would pass over one by one
		}
		return err
	})
}

// listsWanted reports whether the values of an array here are only names of wanted fields.
func (c context) listsWanted() bool { return c.role == wanting && !isQualified(c.name) }

// isQualified reports whether a name in a body is like a query's "argument:a" or "card.a".
func isQualified(name string) bool {
	return strings.HasPrefix(name, "argument:") || strings.Contains(name, ".")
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
		return f.report(host, f.inRecord(nameMentions(here.name, certain)))
	case isQualified(here.name):
		return f.inParam(here.name, node.Text)
	case format == dialect.XML:
		mentions, err := xmlMentions(outer, here, node.Text)
		return cmp.Or(err, f.report(host, f.inRecord(mentions)))
	}
	return f.report(host, f.inRecord(key))
}

// xmlMentions assumes no structure: a field may be an attribute, an element or an element's name.
func xmlMentions(outer, here context, text string) ([]mention, error) {
	sure := possible
	if outer.role == writing {
		sure = certain
	}
	switch spellsName := namesAField(here.name) && text != ""; {
	case spellsName && outer.name == "data":
		// Most likely a field called "name", and its value.
		mentions := []mention{{name: here.name, certainty: unlikely}}
		if len(text) <= dialect.MaxName {
			mentions = append(mentions, mention{name: policy.Fold(text), certainty: unlikely})
		}
		return mentions, nil
	case spellsName && len(text) > dialect.MaxName:
		return nil, dialect.NameTooLong()
	case spellsName && here.role != wanting:
		return inValues(nameMentions(text, sure)), nil
	case !isStructure(here.name):
		return nameMentions(here.name, sure), nil
	case outer.name == "data" || outer.name == "record":
		return nameMentions(here.name, unlikely), nil
	}
	return nil, nil
}
