package maconomy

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
