package moneyworks

import (
	"bytes"
	"encoding/xml"
	"errors"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

var (
	errImportShape     = errors.New("it is not a <table> of records, nor an <import> of tables")
	errReplacesRecord  = unfilterable("an import that may replace a record with masked or read-only fields. Only names, products and jobs can be updated")
	errReplacesSubfile = unfilterable("an update that may replace the rows of a subfile with masked or read-only fields. Leave the subfile out")
)

var importOptions = []string{"return_seq", "update", "seqnum", "post", "create_names", "create_jobs"}

// An importer reads the elements of an import. It changes none.
type importer struct {
	*describer
	call    *call
	watched map[string]bool // by table
	updates bool            // the <table> that is being read may change records that exist
}

func (d *describer) importing(ctx *dialect.RequestContext, c *call, p params) {
	d.cannotInspect(p.only([]string{"table"}, importOptions...))
	im := &importer{describer: d, call: c, watched: map[string]bool{}}
	c.protected.Policy = ctx.Policy
	// Clients send their XML as a form.
	err := dialect.ReadDocument(ctx.Request, func(body dialect.Body) error {
		if named, ok := p["table"]; ok {
			im.writes(policy.Fold(named))
		}
		if _, err := redact.ApplyXML(body.Text, im.root(p)); err != nil {
			return dialect.Malformed(err)
		}
		return nil
	})
	if d.cannotInspect(err); err == nil && c.hasCodes && c.protected.Any() && !ctx.Policy.AlreadyRefuses(d.facts) {
		c.uncompared = c.compare(ctx)
	}
	c.protected.Describe(d.facts)
}

// write adds a field that is given a value, and reports whether it is protected. Such a field is
// described once it has been compared.
func (im *importer) write(table, field, text string) (isProtected bool) {
	c := im.call
	watched, asked := im.watched[table]
	if !asked {
		watched = c.protected.Watches(container(table))
		im.watched[table] = watched
		c.hasCodes = c.hasCodes || slices.Contains(updatedByCode, table)
	}
	if !watched || len(field) > dialect.MaxName || !c.protected.Hold(fieldName(table, field), text) {
		im.useAs(table, field, policy.Written)
		return false
	}
	return true
}

// replaces notes an import that may replace whole records, and so erase the fields that it lacks.
func (im *importer) replaces(table string, cause error) {
	var conditions []policy.Condition
	for _, table := range family(table) {
		conditions = append(conditions, policy.ProtectsFieldOf(container(table)))
	}
	im.facts.AddObstacle(cause, conditions...)
}

func (im *importer) root(p params) redact.XMLRuleFunc {
	return func(e *redact.Element) redact.XMLStep {
		if nameOf(e) == "import" {
			return redact.IntoXML(im.table(p))
		}
		return im.table(p)(e)
	}
}

func (im *importer) table(p params) redact.XMLRuleFunc {
	return func(e *redact.Element) redact.XMLStep {
		table := tableOf(e)
		if nameOf(e) != "table" || !im.writes(table) {
			return redact.FailXML(errImportShape)
		}
		im.updates = table == "user" || table == "user2" // they need no update="true"
		if im.updates {
			im.replaces(table, errReplacesRecord)
		}
		for _, attr := range e.Attrs {
			im.option(table, policy.Fold(string(attr.Name)), string(attr.Value))
		}
		for _, name := range importOptions {
			if value, given := p[name]; given {
				im.option(table, name, value)
			}
		}
		return redact.IntoXML(im.record(table, false))
	}
}

func (im *importer) writes(table string) bool { return im.reach(table, opening(table, true)) }

// option reads what an import does besides writing its records.
func (im *importer) option(table, name, value string) {
	if (name == "update" || name == "seqnum") && value != "false" {
		im.updates = true
		if !slices.Contains(updatedByCode, table) {
			im.replaces(table, errReplacesRecord)
		}
	}
	switch {
	case value == "false":
	case name == "create_names":
		im.writes("name")
	case name == "create_jobs":
		im.writes("job")
	case name == "post":
		im.facts.AddOperation(posting())
	case name == "seqnum" || name == "return_seq":
		im.use(table, sequenceNumber)
	}
}

func (im *importer) record(table string, inSubfile bool) redact.XMLRuleFunc {
	return func(e *redact.Element) redact.XMLStep {
		own := nameOf(e)
		// Payments come inside the transactions that make them.
		if own != table && (table != "payments" || own != transaction) || !im.writes(own) {
			return redact.FailXML(errImportShape)
		}
		for _, attr := range e.Attrs {
			if name := policy.Fold(string(attr.Name)); name != systemMark {
				im.write(own, name, string(attr.Value))
			}
		}
		return redact.IntoXML(im.field(own, inSubfile))
	}
}

func (im *importer) field(table string, inSubfile bool) redact.XMLRuleFunc {
	return func(e *redact.Element) redact.XMLStep {
		name := strings.TrimPrefix(nameOf(e), table+".")
		if name == "subfile" && !inSubfile {
			rows := tableOf(e)
			if im.updates && im.writes(rows) { // even an empty one may erase the present rows
				im.replaces(rows, errReplacesSubfile)
			}
			return redact.IntoXML(im.record(rows, true))
		}
		if strings.Contains(name, ".") {
			return redact.FailXML(errImportShape)
		}
		isProtected := im.write(table, name, "")
		for _, attr := range e.Attrs {
			if policy.Fold(string(attr.Name)) == "calculated" && string(attr.Value) != "false" {
				return redact.HoldXML(im.calculated(table))
			}
		}
		if im.watched[table] {
			return redact.HoldXML(im.watchedText(table, name, isPlain(e), isProtected))
		}
		return redact.IntoXML(noElements(errImportShape))
	}
}

func (im *importer) watchedText(table, field string, isPlain, isProtected bool) redact.EditorFunc {
	return func(element []byte) ([]byte, error) {
		if !isProtected && isOrdinaryText(element) {
			return element, nil
		}
		text, isLeaf := redact.LeafText(element)
		switch {
		case !isLeaf && isProtected:
			return nil, errImportShape
		case !isLeaf:
			return redact.ApplyXML(element, redact.XMLRuleFunc(func(*redact.Element) redact.XMLStep { return redact.IntoXML(noElements(errImportShape)) }))
		}
		name := fieldName(table, field)
		im.call.protected.NoteText(name, text)
		// In a new record, an empty field erases nothing.
		if im.updates && isPlain && text == "" && maskOf(field, "0") == "" {
			im.call.protected.NoteBlank(name)
		}
		return element, nil
	}
}

// isOrdinaryText spares most elements their decoding. They hold a text, which cannot be a mask.
func isOrdinaryText(element []byte) bool {
	return bytes.Count(element, []byte("<")) == 2 && !bytes.Contains(element, []byte("></")) && !bytes.ContainsAny(element, "*&")
}

func (im *importer) calculated(table string) redact.EditorFunc {
	return func(element []byte) ([]byte, error) {
		var field struct {
			Text   string `xml:",chardata"`
			Markup string `xml:",innerxml"`
		}
		if xml.Unmarshal(element, &field) != nil || strings.Contains(field.Markup, "<") {
			return nil, errors.New("a calculated field holds more than text")
		}
		im.formula(table, field.Text)
		return element, nil
	}
}
