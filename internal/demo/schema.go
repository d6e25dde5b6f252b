package demo

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A container's filter and card show the same records, those of its entity.
type container struct {
	name, entity string
	panes        map[string]*pane
}

var paneOrder = []string{"filter", "card", "table"}

type pane struct {
	fields      []field
	foreignKeys []foreignKey
	actions     []action
	// check is the business logic. It returns the field to blame, and why.
	check func(*record) (field, message string)
}

type field struct {
	name    string
	kind    string // one of Maconomy's data types
	initial string // the value in a record that has not been given another
	key     bool
}

// A foreignKey refers from one field, and brings one more back as a supplement.
type foreignKey struct {
	name, searchContainer         string
	field, foreignField           string
	supplement, foreignSupplement string
}

type action struct {
	name string
	run  func(*call) (refusal *reply)
}

// A record holds its values as JSON spells them, less the quotes.
type record struct {
	values   map[string]string
	lines    []*record
	version  int
	unlisted bool // found by its key, but by no filter
}

func (r *record) get(f field) string {
	if value, found := r.values[f.name]; found {
		return value
	}
	return f.initial
}

func (p *pane) field(name string) (field, bool) {
	i := slices.IndexFunc(p.fields, func(f field) bool { return strings.EqualFold(f.name, strings.TrimSpace(name)) })
	if i < 0 {
		return field{}, false
	}
	return p.fields[i], true
}

func (p *pane) keys() []field { return p.only([]string{""}) }

// only returns the wanted fields and the keys, or every field if none is named.
func (p *pane) only(wanted []string) []field {
	return slices.DeleteFunc(slices.Clone(p.fields), func(f field) bool {
		return len(wanted) > 0 && !f.key && !slices.ContainsFunc(wanted, func(name string) bool {
			return strings.EqualFold(f.name, strings.TrimSpace(name))
		})
	})
}

func fieldNames(fields []field) list {
	l := list{element: "Field"}
	for _, f := range fields {
		l.items = append(l.items, text(f.name))
	}
	return l
}

var (
	wholeNumber = regexp.MustCompile(`^-?(0|[1-9]\d*)$`)
	realNumber  = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$`)

	// bareSyntax has the types that JSON writes without quotes.
	bareSyntax = map[string]*regexp.Regexp{
		"integer": wholeNumber, "amount": wholeNumber, "real": realNumber, "timeduration": realNumber,
		"boolean": regexp.MustCompile(`^(true|false)$`),
	}
)

func (f field) spell(value string) scalar {
	switch {
	case f.kind == "amount": // hundredths in JSON, a decimal in XML
		digits := strings.TrimPrefix(value, "-")
		sign, padded := value[:len(value)-len(digits)], fmt.Sprintf("%03s", digits)
		return scalar{value, sign + padded[:len(padded)-2] + "." + padded[len(padded)-2:]}
	case bareSyntax[f.kind] != nil:
		return bare(value)
	}
	return text(value)
}
