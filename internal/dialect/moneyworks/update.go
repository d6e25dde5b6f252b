package moneyworks

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
	"example.com/postern/internal/refusal"
)

// Clients import the records that they have exported, with fields that are masked or read-only.
// Those that an import does not change are taken out of it, and so keep their values.

var _ dialect.Completer = (*call)(nil)

// updatedByCode are the tables in which an import finds a record by its code, and changes only
// the fields that it has.
var updatedByCode = []string{"name", product, "job"}

const codeField = "code"

// A record has the texts of a record's fields, by their folded names.
type record map[string]string

type recordKey struct{ table, code string }

func (r record) key(table string) recordKey {
	return recordKey{table, policy.Fold(strings.TrimSpace(r[codeField]))}
}

func fieldName(table, field string) string { return policy.Name(container(table), pane, field) }

// compare puts the protected fields of an import to their present values.
func (c *call) compare(ctx *dialect.RequestContext) error {
	codes, count := map[string][]string{}, 0
	c.present = map[recordKey]record{}
	err := dialect.ReadDocument(ctx.Request, func(body dialect.Body) error {
		_, err := editRecords(body.Text, func(table string, element []byte) ([]byte, error) {
			sent, err := recordOf(table, element)
			key := sent.key(table)
			if _, listed := c.present[key]; !listed && searchable.MatchString(key.code) && c.hasProtected(ctx.Policy, table, sent) {
				c.present[key], codes[table] = nil, append(codes[table], strings.TrimSpace(sent[codeField]))
				count++
			}
			if count > maxCompared {
				return nil, errTooManyRecords
			}
			return element, err
		})
		return err
	})
	if err != nil {
		return err
	}
	for _, table := range updatedByCode {
		for some := range slices.Chunk(codes[table], codesPerExport) {
			if err := c.readPresent(ctx.Backend, table, some); err != nil {
				return err
			}
		}
	}
	return dialect.ReadDocument(ctx.Request, func(body dialect.Body) error {
		_, err := c.withoutReturned(ctx.Policy, body.Text)
		return err
	})
}

const maxCompared, codesPerExport = 2000, 50

var (
	// searchable matches the codes that can stand in a search as they are. An @ is a wildcard there.
	searchable = regexp.MustCompile(`^[\pL\pN _./#'()-]{1,64}$`)

	errTooManyRecords = refusal.Because(refusal.BodyTooLarge,
		fmt.Sprintf("The import has masked or read-only fields in over %d records. Leave those fields out, or send several imports.", maxCompared))
)

func (c *call) hasProtected(p *policy.Policy, table string, sent record) bool {
	for field := range sent {
		if c.protected.Holds(fieldName(table, field)) && c.mayExport(p, table, field, policy.Listed) {
			return true
		}
	}
	return false
}

// mayExport reports whether the user could make that use of a field in an export by code. An
// import needs no right to export, and must not show what an export would not.
func (c *call) mayExport(p *policy.Policy, table, field string, use policy.Use) bool {
	wanted := policy.Field{Name: fieldName(table, field), Use: use}
	allowed, asked := c.exportable[wanted]
	if !asked {
		allowed = p.MayCompare(wanted.Name, policy.Facts{
			Operations: []policy.Operation{reading(table)}, Fields: []policy.Field{{Name: fieldName(table, codeField)}, wanted},
		})
		if c.exportable == nil {
			c.exportable = map[policy.Field]bool{}
		}
		c.exportable[wanted] = allowed
	}
	return allowed
}

// readPresent exports the records that have the codes, as the signed-in user.
func (c *call) readPresent(backend dialect.Backend, table string, codes []string) error {
	search := codeField + "=`" + strings.Join(codes, "` or "+codeField+"=`") + "`"
	reply, err := backend.Fetch(http.MethodGet, c.document+"/export?table="+table+"&format=xml-verbose&search="+escapesAsDocumented.Replace(url.QueryEscape(search)), http.Header{}, nil)
	if err != nil {
		return err
	}
	if reply.Status == http.StatusOK {
		_, err = editRecords(reply.Body, func(table string, element []byte) ([]byte, error) {
			found, err := recordOf(table, element)
			key := found.key(table)
			if _, wanted := c.present[key]; wanted {
				c.present[key] = found
			}
			return element, err
		})
	}
	if reply.Status != http.StatusOK || err != nil {
		return refusal.Because(refusal.UnreadableReply, fmt.Sprintf(
			"The import has masked or read-only fields, and their present values could not be read: the export's status was %d.", reply.Status)).CausedBy(err)
	}
	return nil
}

// Complete implements [dialect.Completer].
func (c *call) Complete(ctx *dialect.RequestContext) (*dialect.Reply, error) {
	if !c.protected.NeedsEdit() {
		return nil, nil
	}
	return nil, dialect.ReadDocument(ctx.Request, func(body dialect.Body) error {
		edited, err := c.withoutReturned(ctx.Policy, dialect.DeclaredAsUTF8(ctx.Request, body.Text))
		if err != nil {
			return err
		}
		return dialect.ReplaceBody(ctx.Request, edited)
	})
}

// withoutReturned returns an import less the protected fields that it does not change. In a
// record that the server lacks, those are the empty ones.
func (c *call) withoutReturned(p *policy.Policy, document []byte) ([]byte, error) {
	return editRecords(document, func(table string, element []byte) ([]byte, error) {
		sent, err := recordOf(table, element)
		if err != nil {
			return nil, err
		}
		present := c.present[sent.key(table)]
		return editFields(table, element, func(field, text string) (stays bool) {
			name := fieldName(table, field)
			if !c.protected.Holds(name) || !c.mayExport(p, table, field, policy.Listed) {
				return true
			}
			value := importedValue{field, text, c.mayExport(p, table, field, policy.Named)}
			return !c.protected.Returns(value, []byte(present[field]), name) || field == codeField && !value.HasStars()
		})
	})
}

// Reword implements [dialect.Reworder].
func (c *call) Reword(reasons []*refusal.Refusal) *refusal.Refusal {
	if !c.hasCodes {
		return dialect.MustLeaveOut(reasons[0], "Only names, products and jobs can send it back.")
	}
	if c.uncompared == nil {
		return dialect.MustLeaveOut(reasons[0], "Only its present value can be sent back, in a record that exists and that an export can find by a code without signs such as & or @.")
	}
	return dialect.Uncompared(reasons, c.uncompared)
}

// editRecords hands edit each record of the tables that are updated by code.
func editRecords(document []byte, edit func(table string, element []byte) ([]byte, error)) ([]byte, error) {
	return redact.ApplyXML(document, redact.XMLRuleFunc(func(e *redact.Element) redact.XMLStep {
		table := tableOf(e)
		switch {
		case nameOf(e) == "import":
			return redact.XMLStep{}
		case nameOf(e) != "table":
			return redact.FailXML(errExportShape)
		case !slices.Contains(updatedByCode, table):
			return keepElement
		}
		step := redact.HoldXML(redact.EditorFunc(func(element []byte) ([]byte, error) { return edit(table, element) }))
		return redact.IntoXML(redact.XMLRuleFunc(func(*redact.Element) redact.XMLStep { return step }))
	}))
}

var keepElement = redact.IntoXML(redact.XMLRuleFunc(func(*redact.Element) redact.XMLStep { return redact.XMLStep{} }))

// isPlain reports whether a field's element has no attribute such as calculated or work-it-out.
func isPlain(e *redact.Element) bool {
	return !slices.ContainsFunc(e.Attrs, func(attr redact.Attr) bool { return string(attr.Name) != systemMark })
}

// editFields asks about each field of a record whose value is its text, and nothing else.
func editFields(table string, element []byte, stays func(field, text string) bool) ([]byte, error) {
	fields := redact.IntoXML(redact.XMLRuleFunc(func(e *redact.Element) redact.XMLStep {
		if !isPlain(e) {
			return keepElement
		}
		field := strings.TrimPrefix(nameOf(e), table+".")
		return redact.HoldXML(redact.EditorFunc(func(leaf []byte) ([]byte, error) {
			if text, isLeaf := redact.LeafText(leaf); isLeaf && !stays(field, text) {
				return nil, nil
			}
			return leaf, nil
		}))
	}))
	return redact.ApplyXML(element, redact.XMLRuleFunc(func(*redact.Element) redact.XMLStep { return fields }))
}

func recordOf(table string, element []byte) (record, error) {
	found := record{}
	_, err := editFields(table, element, func(field, text string) bool {
		found[field] = text
		return true
	})
	return found, err
}
