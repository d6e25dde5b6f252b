package maconomy

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

// An xmlReply judges the elements of an XML reply. No sample of an XML record is public, so it
// assumes no structure: a hidden name goes wherever it stands, as an attribute, an element or
// an element's name.
type xmlReply struct {
	*call
	here     place
	spec     *Specification // nil if nothing is hidden here, or if an error came without one
	mayHide  bool
	verdicts map[string]bool
	begun    bool
}

const maxVerdicts = 4096

func (c *call) xmlFilter(status int) dialect.Filter {
	return func(dst io.Writer) io.WriteCloser {
		x := &xmlReply{call: c, here: place{c.source, c.sourcePane}, verdicts: map[string]bool{}}
		if x.mayHide = c.source != "" && c.rules.MayHide(c.source); x.mayHide || c.source != "" && c.rules.KeepsFields() {
			var err error
			if x.spec, err = c.specification(c.source); err != nil && x.mayHide && status < http.StatusBadRequest {
				return dialect.Unreadable(err)(dst)
			}
		}
		return redact.XML(dst, x)
	}
}

func (x *xmlReply) Element(e *redact.Element) redact.XMLStep {
	root := !x.begun
	x.begun = true
	goes, rel := x.hidden(e.Name), ""
	for i := range e.Attrs {
		if bytes.EqualFold(e.Attrs[i].Name, []byte("rel")) {
			rel = string(e.Attrs[i].Value)
		}
	}
	for i := range e.Attrs {
		attr := &e.Attrs[i]
		condemns := x.condemns(e, attr, rel)
		attr.Drop, goes = condemns || x.hidden(attr.Name) || x.listsHidden(attr), goes || condemns
	}
	var room [16]byte
	switch name := string(lowerInto(room[:], e.Name)); {
	case goes && !root:
		return redact.DropElement
	case !root && len(e.Attrs) == 0 && (namesAField(name) || name == "reference" || name == "containername" || name == "link" || name == "focus"):
		return redact.HoldXML(redact.EditorFunc(x.editSpelledOut))
	}
	return redact.XMLStep{}
}

// condemns reports whether an attribute shows its element to be about something that is hidden.
func (x *xmlReply) condemns(e *redact.Element, attr *redact.Attr, rel string) bool {
	var room [16]byte
	switch name := string(lowerInto(room[:], attr.Name)); name {
	case "href", "template":
		return !x.linkStays(x.here.pane, rel, string(attr.Value))
	case "rel":
		if x.route.kind == specification {
			return x.refusesEverywhere(rel)
		}
		return !x.relStays(x.here.pane, rel)
	case "foreignfield":
		return x.foreignHidden(string(attr.Value))
	case "containername", "name":
		if x.route.kind == containerNames {
			return bytes.Contains(bytes.ToLower(e.Name), []byte("container")) && !x.opens(string(attr.Value))
		}
		return name == "name" && x.hiddenName(attr.Value)
	default:
		return namesAField(name) && x.hidden(attr.Value)
	}
}

// listsHidden reports whether an attribute is a list of names with a hidden one among them.
func (x *xmlReply) listsHidden(attr *redact.Attr) bool {
	var room [16]byte
	if name := string(lowerInto(room[:], attr.Name)); name != "fields" && name != "references" {
		return false
	}
	return slices.ContainsFunc(bytes.FieldsFunc(attr.Value, func(r rune) bool { return r == ',' || r == ' ' }), x.hiddenName)
}

var errCondemned = errors.New("the element is about something hidden")

// editSpelledOut judges an element that says in text, not in attributes, what it is about:
// <Field>salary</Field>, or <Field><Name>salary</Name><Value>1</Value></Field>.
func (x *xmlReply) editSpelledOut(element []byte) ([]byte, error) {
	rel, uris := "", []string{}
	err := dialect.Body{Format: dialect.XML, Text: element}.Walk(func(node dialect.Node) error {
		switch name := policy.Fold(node.Name()); {
		case node.Text == "" || len(node.Path) > 2:
		case name == "rel":
			rel = node.Text
		case name == "href" || name == "template" || name == "link":
			uris = append(uris, node.Text)
		case x.route.kind == containerNames:
			if !x.opens(node.Text) {
				return errCondemned
			}
		case (namesAField(name) || name == "reference") && x.hiddenName([]byte(node.Text)):
			return errCondemned
		}
		return nil
	})
	if errors.Is(err, errCondemned) || slices.ContainsFunc(uris, func(uri string) bool { return !x.linkStays(x.here.pane, rel, uri) }) {
		return nil, nil
	} else if err != nil {
		return nil, errors.New("an element cannot be read")
	}
	x.begun = false // what is held is the root of this pass
	return redact.ApplyXML(element, x)
}

// hiddenName reports whether a name is that of a hidden field, or of a foreign key that rests on one.
func (x *xmlReply) hiddenName(name []byte) bool {
	if x.hidden(name) {
		return true
	}
	if x.route.kind != specification || x.spec == nil {
		return false
	}
	for paneName, pane := range x.spec.Panes {
		if key, found := pane.ForeignKeys[policy.Fold(string(name))]; found && !x.foreignKeyStays(place{x.source, paneName}, key) {
			return true
		}
	}
	return false
}

func (x *xmlReply) foreignHidden(field string) bool {
	spec, err := x.specification(x.source)
	if err != nil {
		return true
	}
	for _, pane := range spec.Panes {
		for _, key := range pane.ForeignKeys {
			for _, ref := range key.FieldReferences {
				if ref.ForeignField == policy.Fold(field) && x.hidesForeign(key, ref) {
					return true
				}
			}
		}
	}
	return false
}

func (x *xmlReply) refusesEverywhere(rel string) bool {
	return x.scope(cardPane).refusesAction(rel) && x.scope(tablePane).refusesAction(rel)
}

func (x *xmlReply) hidden(name []byte) bool {
	if !x.mayHide && x.spec == nil {
		return false
	}
	hidden, known := x.verdicts[string(name)]
	if !known {
		hidden = x.judgeName(policy.Fold(strings.TrimSpace(string(name))))
		if len(x.verdicts) < maxVerdicts && len(name) <= 128 {
			x.verdicts[string(name)] = hidden
		}
	}
	return hidden
}

func (x *xmlReply) judgeName(name string) bool {
	if x.spec == nil {
		return !isStructure(name) && x.hides(x.here, name)
	}
	hidden, listed := false, false
	for paneName, pane := range x.spec.Panes {
		if pane.Fields[name] == nil {
			continue
		}
		if listed = true; x.here.pane != "" {
			paneName = x.here.pane
		}
		if x.route.kind == specification || x.route.kind == instance {
			hidden = x.rules.Hides(x.source, paneName, name) || hidden // no values here, so none for the log
		} else {
			hidden = x.rules.Pane(x.source, paneName).Hides([]byte(name)) || hidden
		}
	}
	if listed || isStructure(name) {
		return hidden
	}
	// The specification may lag behind the records. A name that a rule singles out goes anyway.
	return slices.ContainsFunc(x.here.panes(), func(pane string) bool {
		return x.rules.Hides(x.source, pane, name) && !x.rules.HidesByDefault(x.source, pane)
	})
}
