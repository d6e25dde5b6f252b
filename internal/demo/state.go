package demo

import (
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// state answers every read and nearly every write, with all of the container's panes.
func (c *call) state() *reply {
	if c.card == nil && c.instance == nil {
		return notFound("record")
	}
	if c.instance != nil && c.card != nil {
		c.writer.Header().Set(concurrencyHeader, c.tag("card", 0))
	}
	describe := c.wholePane
	switch strings.ToLower(c.request.Header.Get("Maconomy-Response-Type")) {
	case "none":
		return noContent()
	case "patch":
		describe = c.panePatch
	}
	var panes object
	for _, name := range c.container.dataPanes() {
		panes = append(panes, member{name, describe(name)})
	}
	meta, all := object{{"containerName", text(c.container.name)}}, object{link("self", c.dataURL())}
	if c.instance != nil {
		meta, all = c.instanceMeta(), append(all, c.instanceLinks()...)
	}
	return ok("Container", c.arrange(meta, all, member{"panes", panes}))
}

func (c *container) dataPanes() []string {
	return slices.DeleteFunc([]string{"card", "table"}, func(name string) bool { return c.panes[name] == nil })
}

// arrange puts the content last in version 1 and first in its successor,
// because a real server promises no order.
func (c *call) arrange(meta, all object, content member) object {
	if c.v1 {
		return object{{"meta", meta}, links(all...), content}
	}
	return object{content, links(all...), {"meta", meta}}
}

func (c *call) wholePane(name string) object {
	records := c.records(name)
	meta := object{{"concurrencyControl", text(c.tag("card", 0))}, {"paneName", text(name)}, {"rowCount", number(len(records))}, {"rowOffset", number(0)}}
	var all object
	if name == "card" || c.card != nil {
		all = c.paneLinks(name)
	}
	return c.arrange(meta, all, member{"records", list{"Record", records}})
}

// panePatch does not work out what changed. It replaces every row.
func (c *call) panePatch(name string) object {
	records, changedLinks := list{element: "RecordPatch"}, list{element: "LinkPatch"}
	for row, r := range c.records(name) {
		records.items = append(records.items, object{{"operation", text("update")}, {"row", number(row)}, {"record", r}})
	}
	if c.card != nil {
		for _, l := range slices.Concat(c.paneLinks(name), c.keyLinks(c.container.panes[name], c.shownFields(name), c.card)) {
			changedLinks.items = append(changedLinks.items, object{{"operation", text("add")}, {"rel", text(l.name)}, {"link", l.value}})
		}
	}
	return object{{"recordsPatch", records}, {"linksPatch", changedLinks}}
}

func (c *call) records(pane string) []node {
	var records []node
	fields := c.shownFields(pane)
	for row, r := range rowsOf(c.card, pane) {
		shown := &record{values: maps.Clone(r.values)}
		for _, f := range fields {
			// Mutable variables come in the query, and last for the one request.
			if value := c.query.Get(pane + "." + f.name); value != "" && strings.HasSuffix(f.name, "var") {
				shown.values[f.name] = value
			}
		}
		meta := object{{"concurrencyControl", text(c.tag(pane, row))}, {"rowNumber", number(row)}}
		all := slices.Concat(c.actionLinks(pane, row), c.keyLinks(c.container.panes[pane], fields, r))
		records = append(records, c.arrange(meta, all, data(fields, shown)))
	}
	return records
}

func (c *call) shownFields(pane string) []field {
	if c.instance == nil {
		return c.container.panes[pane].fields
	}
	return c.container.panes[pane].only(c.instance.fields[pane])
}

func data(fields []field, r *record) member {
	values := make(object, len(fields))
	for i, f := range fields {
		values[i] = member{f.name, f.spell(r.get(f))}
	}
	return member{"data", values}
}

// keyOf returns a record's key as matrix parameters. An empty value has no "=".
func keyOf(p *pane, r *record) string {
	var key string
	for _, f := range p.keys() {
		key += ";" + f.name
		if value := r.get(f); value != "" {
			key += "=" + url.PathEscape(value)
		}
	}
	return key
}

func (c *call) dataURL() string {
	switch {
	case c.instance != nil:
		return c.instanceURL() + "/data"
	case c.card != nil:
		return c.containerURL(c.container.name) + "/data" + keyOf(c.container.panes["card"], c.card)
	}
	return c.containerURL(c.container.name) + "/data"
}

func (c *call) paneURL(pane string) string {
	if c.instance != nil {
		return c.dataURL() + "/panes/" + pane
	}
	return c.dataURL() + "/" + pane
}

func (c *call) paneLinks(pane string) object {
	here, template := c.paneURL(pane), "/init"
	if c.instance != nil {
		template = "/inits"
	}
	return object{link("action:add", here+template), link("action:create", here)}
}

func (c *call) actionLinks(pane string, row int) object {
	here := c.paneURL(pane) + "/" + strconv.Itoa(row)
	all := object{link("action:update", here), link("action:delete", here)}
	if pane == "table" {
		return append(all, link("action:move", here+"/move"), link("action:insert", c.paneURL(pane)+"/init?row="+strconv.Itoa(row)))
	}
	all = append(all, link("action:print", here+"/print"))
	for _, a := range c.container.panes[pane].actions {
		all = append(all, link("action:"+a.name, here+"/action;name="+a.name))
	}
	return all
}

// keyLinks carry the value of a shown field, under the foreign field's name.
func (c *call) keyLinks(p *pane, shown []field, r *record) object {
	var all object
	for _, k := range p.foreignKeys {
		if value := r.values[k.field]; value != "" && slices.ContainsFunc(shown, func(f field) bool { return f.name == k.field }) {
			all = append(all, templateLink("data:key:"+k.name, c.containerURL("{container}")+"/data;"+k.foreignField+"="+url.PathEscape(value)))
		}
	}
	return all
}
