package maconomy

import (
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// A place is a pane of a container. Where the pane is "", it could be any.
type place struct{ container, pane string }

func (p place) panes() []string {
	if p.pane == "" {
		return allPanes
	}
	return []string{p.pane}
}

// A finder finds the field names in a request, or in a link to one.
type finder struct {
	host     place // whose records the request writes
	searched place // whose records it restricts and sorts; in a search, another container's
	visit    func(place, mention) error
}

func (f *finder) report(where place, mentions []mention) error {
	for _, m := range mentions {
		if err := f.visit(where, m); err != nil {
			return err
		}
	}
	return nil
}

// inPath finds the keys. They pick the record of the card pane.
func (f *finder) inPath(r *route) error {
	card := place{f.host.container, cardPane}
	for _, key := range r.keys {
		if err := f.report(card, nameMentions(key, certain)); err != nil {
			return err
		}
	}
	for _, key := range r.maybeKeys {
		if err := f.report(card, nameMentions(key, possible)); err != nil {
			return err
		}
	}
	return nil
}

func (f *finder) inQuery(query string) error {
	params, err := dialect.ParseQuery(query)
	for _, param := range params {
		if err = f.inParam(policy.Fold(param.Name), param.Value); err != nil {
			break
		}
	}
	return err
}

func (f *finder) inParam(name, value string) error {
	pane, variable, dotted := strings.Cut(name, ".")
	argument, isArgument := strings.CutPrefix(name, "argument:")
	switch first := firstWord(name); {
	case isArgument:
		return f.report(f.host, append(nameMentions(argument, possible), mentionsIn(value)...))
	case first == "restriction":
		return f.report(f.searched, mentionsIn(value))
	case first == "orderby":
		return f.report(f.searched, sortMentions(value))
	case first == "fields" || first == "limit" || first == "offset" || first == "row":
		return nil // a list of wanted fields goes on as it is, and the reply lacks the hidden ones
	case first == "foreignkey":
		return refusal.Because(refusal.MalformedQuery, "A foreign key is named in the path, not in the query.")
	case dotted && slices.Contains(allPanes, pane):
		return f.report(place{f.host.container, pane}, nameMentions(variable, certain))
	case dotted:
		return f.report(place{f.host.container, ""}, nameMentions(variable, possible))
	}
	return f.report(f.searched, nameMentions(name, unlikely))
}

// firstWord reads "restriction[]" and "restriction[0]" as some frameworks do.
func firstWord(name string) string {
	for w := range words(name) {
		return w
	}
	return ""
}

// inBody looks at every node, at any depth, so that no wrapping hides a name.
func (f *finder) inBody(body dialect.Body) error {
	return body.Walk(func(node dialect.Node) error {
		host, searched := f.host, f.searched
		for i, name := range node.Path {
			below := node.Path[i+1:]
			switch name = policy.Fold(name); {
			case name == "panes" && len(below) > 0 && slices.Contains(allPanes, policy.Fold(below[0])):
				host.pane = policy.Fold(below[0])
				searched = host
			case name == "restriction":
				return f.report(searched, append(mentionsIn(node.Text), keyMentions(node, below)...))
			case name == "orderby":
				return f.report(searched, append(sortMentions(node.Text), keyMentions(node, below)...))
			case name == "links" || name == "meta":
				return nil // clients send them back as they got them
			case body.Format == dialect.XML:
			case name == "data" && len(below) > 0:
				return f.report(host, nameMentions(below[0], certain))
			}
		}
		if body.Format == dialect.XML {
			return f.report(host, xmlMentions(node))
		}
		return f.report(host, keyMentions(node, node.Path))
	})
}

// keyMentions covers shapes that are not public, such as {"orderBy":[{"salary":"desc"}]}.
func keyMentions(node dialect.Node, below []string) []mention {
	if len(below) == 0 || isStructure(policy.Fold(node.Name())) {
		return nil
	}
	return nameMentions(node.Name(), possible)
}

// xmlMentions assumes no structure: a field may be an attribute, an element or an element's name.
func xmlMentions(node dialect.Node) []mention {
	name := policy.Fold(node.Name())
	inData := slices.ContainsFunc(node.Path, func(outer string) bool { return strings.EqualFold(outer, "data") || strings.EqualFold(outer, "record") })
	wanted := !inData && slices.ContainsFunc(node.Path, func(outer string) bool { return strings.EqualFold(outer, "fields") })
	switch {
	case namesAField(name) && node.Text != "" && !wanted:
		return append(nameMentions(node.Text, possible), mention{name, unlikely})
	case isStructure(name):
		return []mention{{name, unlikely}}
	}
	return nameMentions(name, possible)
}

// namesAField reports whether an XML attribute or element of this name holds a field's name.
func namesAField(name string) bool {
	return name == "name" || name == "field" || name == "fieldname" || name == "switchfield"
}

// isStructure reports whether a word belongs to the API's own shapes.
func isStructure(name string) bool {
	switch name {
	case "container", "containername", "panes", "pane", "panename", cardPane, tablePane, filterPane,
		"records", "record", "data", "meta", "links", "link", "rel", "href", "template",
		"fields", "field", "fieldname", "name", "value", "row", "rownumber", "rowcount", "rowoffset",
		"offset", "limit", "concurrencycontrol", "direction", "order", "ascending", "descending",
		"error", "errorfamily", "errormessage", "errorseverity", "errorid", "focus":
		return true
	}
	return false
}
