package moneyworks

import (
	"cmp"
	"slices"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// A judge puts one request to the rules. It keeps the first refusal, and apart from that the
// first doubt: something unreadable, which is refused only if it could get round a rule.
type judge struct {
	rules          *policy.Policy
	asked          []policy.Operation
	refused, doubt error
}

// Judge implements [dialect.Call].
func (c *call) Judge(s *dialect.Scene) error {
	p, fault := parseParams(c.params)
	if c.split {
		fault = refusal.Because(refusal.MalformedQuery, "Put the parameters after a slash or after a question mark, not some after each.")
	}
	j := &judge{rules: s.Policy, doubt: fault}
	switch c.command {
	case "export":
		c.table, c.layout = policy.Fold(p["table"]), layoutOf(p["format"])
		j.export(c.table, c.layout, p)
		if j.doubt != nil && !bindsFormulas(s.Policy) {
			return j.refused
		}
	case "import":
		j.importing(s.Request, p)
	case "post":
		j.permit(posting())
		j.use(transaction, sequenceNumber)
		j.unsure(p.only(nil, "seqnum"))
	case "image":
		j.image(p, c.writes)
	default:
		return nil
	}
	return cmp.Or(j.refused, j.doubt)
}

// bindsFormulas reports whether any rule could refuse what a formula can do: read any table,
// or call a script that writes.
func bindsFormulas(rules *policy.Policy) bool {
	return rules.View().MayRefuseAny(container(""), webaccess.Filter, webaccess.Field, webaccess.Write) || withholds(rules, tables)
}

// image judges a picture as part of the record that it belongs to.
func (j *judge) image(p params, writes bool) {
	owners := []string{product, transaction}
	_, byKey := p["key"] // which may be either's
	for _, table := range owners {
		_, named := p[table]
		if named || byKey {
			j.permit(opening(table, writes))
		}
		if named {
			j.use(table, keyOf(table))
		}
	}
	if len(j.asked) == 0 {
		j.unsure(unfilterable("an image without product, transaction or key"))
	}
	j.unsure(p.only(append(owners, "key")))
}

// reach judges an operation on a table that the client has named, and reports whether it is one.
func (j *judge) reach(table string, op policy.Operation) bool {
	if !slices.Contains(tables, table) {
		j.unsure(unfilterable("a table that it does not know. Use the table's internal name, such as name or transaction"))
		return false
	}
	j.permit(op)
	return true
}

func (j *judge) permit(op policy.Operation) {
	if j.refused == nil && !slices.Contains(j.asked, op) {
		j.asked = append(j.asked, op)
		j.refused = j.rules.Permit(op)
	}
}

func (j *judge) use(table, field string) {
	if j.refused == nil {
		j.refused = j.rules.Use(container(table), pane, field)
	}
}

func (j *judge) unsure(doubt error) { j.doubt = cmp.Or(j.doubt, doubt) }
