package moneyworks

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

var (
	errExportShape = errors.New("it is not a <table> of the records that were asked for")
	insideField    = redact.IntoXML(noElements(errExportShape))
)

// Filter implements [dialect.Call]. Only an export's reply holds records.
func (c *call) Filter(s *dialect.Scene, status int, header http.Header) dialect.Filter {
	if c.command != "export" {
		return nil
	}
	filter := func(dst io.Writer) io.WriteCloser { return redact.XML(dst, exported(s.Policy, c.table)) }
	media, _ := dialect.MediaOf(header) // an unclear type is not XML
	switch {
	case !withholds(s.Policy, family(c.table)):
		if c.layout != xmlTable || !s.Policy.KeepsFields() {
			return nil
		}
		return dialect.Observing(filter)
	case media.Format != dialect.XML && c.layout == custom:
		return nil // it holds what was judged
	case media.Format != dialect.XML && status >= http.StatusBadRequest:
		return func(dst io.Writer) io.WriteCloser { return &message{dst: dst} }
	}
	return func(dst io.Writer) io.WriteCloser { return &recordsOrError{dst: dst, records: filter} }
}

// errorMark starts the server's words about a failure, whatever their status and type.
const errorMark = "[ERROR]"

// recordsOrError tells the two apart by the first byte.
type recordsOrError struct {
	dst     io.Writer
	records dialect.Filter
	chosen  io.WriteCloser
}

func (r *recordsOrError) Write(p []byte) (int, error) {
	switch {
	case len(p) == 0:
		return 0, nil
	case r.chosen != nil:
	case p[0] == errorMark[0]:
		r.chosen = &message{dst: r.dst, prefix: errorMark}
	default:
		r.chosen = r.records(r.dst)
	}
	return r.chosen.Write(p)
}

func (r *recordsOrError) Close() error {
	if r.chosen == nil {
		return nil
	}
	return r.chosen.Close()
}

func exported(rules *policy.Policy, table string) redact.XMLRuleFunc {
	return func(e *redact.Element) redact.XMLStep {
		if nameOf(e) != "table" || tableOf(e) != table {
			return redact.FailXML(errExportShape)
		}
		return redact.IntoXML(newRecords(rules, table))
	}
}

// records is the rule for one table's records.
type records struct {
	rules    *policy.Policy
	table    []byte
	fields   *policy.Pane
	subfiles map[string]redact.XMLStep
}

func newRecords(rules *policy.Policy, table string) *records {
	return &records{rules, []byte(table), rules.Pane(container(table), pane), map[string]redact.XMLStep{}}
}

func (r *records) Element(e *redact.Element) redact.XMLStep {
	if !bytes.EqualFold(e.Name, r.table) {
		return redact.FailXML(errExportShape)
	}
	for i, attr := range e.Attrs {
		e.Attrs[i].Drop = string(attr.Name) != systemMark && r.fields.Hides(attr.Name)
	}
	return redact.IntoXML(redact.XMLRuleFunc(r.field))
}

func (r *records) field(e *redact.Element) redact.XMLStep {
	name := e.Name
	if bytes.EqualFold(name, []byte("subfile")) {
		return r.subfile(tableOf(e))
	}
	if table, field, qualified := bytes.Cut(name, []byte(".")); qualified {
		if name = field; !bytes.EqualFold(table, r.table) {
			return redact.FailXML(errExportShape)
		}
	}
	if r.fields.Hides(name) {
		return redact.DropElement
	}
	return insideField
}

// subfile judges a record's lines as their own table.
func (r *records) subfile(table string) redact.XMLStep {
	step, known := r.subfiles[table]
	switch {
	case known:
		return step
	case !slices.Contains(tables, table):
		return redact.FailXML(errExportShape)
	case r.rules.Allows(reading(table)):
		step = redact.IntoXML(newRecords(r.rules, table))
	default:
		step = redact.DropElement
	}
	r.subfiles[table] = step
	return step
}

const maxMessage = 8 << 10

// A message lets the server's words about a failure through, but no records in their place.
type message struct {
	dst    io.Writer
	prefix string // what it must start with
	text   []byte
}

func (m *message) Write(p []byte) (int, error) {
	m.text = append(m.text, p[:min(len(p), maxMessage+1-len(m.text))]...)
	return len(p), m.check()
}

func (m *message) check() error {
	if len(m.text) > maxMessage || bytes.Contains(bytes.ToLower(m.text), []byte("<table")) {
		return errors.New("it is more than an error's message")
	}
	return nil
}

func (m *message) Close() error {
	if err := m.check(); err != nil {
		return err
	}
	if !bytes.HasPrefix(m.text, []byte(m.prefix)) {
		return errExportShape
	}
	_, err := m.dst.Write(m.text)
	return err
}
