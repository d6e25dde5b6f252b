package moneyworks

import (
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

// Exports and imports have one shape:
//
//	<table name="Transaction">
//		<transaction>
//			<ourref>1</ourref>
//			<subfile name="Detail">
//				<detail><detail.gross>9.95</detail.gross></detail>

// systemMark is the attribute of a record or field that the server made itself.
const systemMark = "system"

func nameOf(e *redact.Element) string { return policy.Fold(string(e.Name)) }

// tableOf returns the table that a <table> or <subfile> names, or "" unless it names just one.
func tableOf(e *redact.Element) string {
	var names []string
	for _, attr := range e.Attrs {
		if policy.Fold(string(attr.Name)) == "name" {
			names = append(names, policy.Fold(string(attr.Value)))
		}
	}
	if len(names) != 1 {
		return ""
	}
	return names[0]
}

// noElements is the rule inside a field.
func noElements(err error) redact.XMLRuleFunc {
	return func(*redact.Element) redact.XMLStep { return redact.FailXML(err) }
}
