package demo

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"strconv"
	"strings"
)

// A node is part of a reply. Members keep their order and numbers their
// spelling, neither of which Go's maps and floats would do.
type node interface {
	writeJSON(b *bytes.Buffer)
	writeXML(b *bytes.Buffer, element string)
}

// A scalar is a value in both of its spellings. In XML it is an attribute.
type scalar struct{ json, xml string }

func text(s string) scalar {
	var quoted strings.Builder
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(s) // a string always encodes
	return scalar{strings.TrimSuffix(quoted.String(), "\n"), s}
}

func bare(s string) scalar  { return scalar{s, s} }
func number(n int) scalar   { return bare(strconv.Itoa(n)) }
func boolean(v bool) scalar { return bare(strconv.FormatBool(v)) }

func (s scalar) writeJSON(b *bytes.Buffer) { b.WriteString(s.json) }

// writeXML is for a scalar in a list, which has no name to be an attribute by.
func (s scalar) writeXML(b *bytes.Buffer, element string) { object{{"name", s}}.writeXML(b, element) }

type member struct {
	name  string
	value node
}

type object []member

func (o object) writeJSON(b *bytes.Buffer) {
	b.WriteByte('{')
	for i, m := range o {
		if i > 0 {
			b.WriteByte(',')
		}
		b.WriteString(`"` + m.name + `":`)
		m.value.writeJSON(b)
	}
	b.WriteByte('}')
}

func (o object) writeXML(b *bytes.Buffer, element string) {
	var children object
	b.WriteString("<" + element)
	for _, m := range o {
		if s, ok := m.value.(scalar); ok {
			b.WriteString(" " + m.name + `="`)
			xml.Escape(b, []byte(s.xml))
			b.WriteByte('"')
		} else {
			children = append(children, m)
		}
	}
	if len(children) == 0 {
		b.WriteString("/>")
		return
	}
	b.WriteByte('>')
	for _, m := range children {
		m.value.writeXML(b, strings.ToUpper(m.name[:1])+m.name[1:])
	}
	b.WriteString("</" + element + ">")
}

// A list is an array in JSON, and a run of one element in XML.
type list struct {
	element string
	items   []node
}

func names(element string, all []string) list {
	l := list{element: element}
	for _, name := range all {
		l.items = append(l.items, text(name))
	}
	return l
}

func (l list) writeJSON(b *bytes.Buffer) {
	b.WriteByte('[')
	for i, item := range l.items {
		if i > 0 {
			b.WriteByte(',')
		}
		item.writeJSON(b)
	}
	b.WriteByte(']')
}

func (l list) writeXML(b *bytes.Buffer, element string) {
	b.WriteString("<" + element + ">")
	for _, item := range l.items {
		item.writeXML(b, l.element)
	}
	b.WriteString("</" + element + ">")
}

// An index is an object in JSON and a list in XML: each entry repeats its key.
type index struct {
	element string
	object
}

func (x index) writeXML(b *bytes.Buffer, element string) {
	l := list{element: x.element}
	for _, m := range x.object {
		l.items = append(l.items, m.value)
	}
	l.writeXML(b, element)
}

func links(all ...member) member { return member{"links", index{"Link", all}} }

func link(rel, href string) member {
	return member{rel, object{{"href", text(href)}, {"rel", text(rel)}}}
}

func templateLink(rel, template string, more ...member) member {
	return member{rel, append(object{{"rel", text(rel)}, {"template", text(template)}}, more...)}
}
