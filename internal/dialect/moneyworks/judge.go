package moneyworks

import (
	"cmp"
	"fmt"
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
	used           map[column]bool // judged since the last operation, which may have narrowed the rules
	joinable       map[string]bool // likewise, the tables whose links are judged
	refused, doubt error
}

type column struct{ table, field string }

// maxFields is more than all tables have together.
const maxFields = 4096

// Judge implements [dialect.Call].
func (c *call) Judge(s *dialect.Scene) error {
	p, fault := parseParams(c.params)
	if c.split {
		fault = refusal.Because(refusal.MalformedQuery, "Put the parameters after a slash or after a question mark, not some after each.")
	}
	j := &judge{rules: s.Policy, used: map[column]bool{}, joinable: map[string]bool{}, doubt: fault}
	switch c.command {
	case "export":
		c.table, c.layout = policy.Fold(p["table"]), layoutOf(p["format"])
		j.export(c, p)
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
// or call a script that writes or posts.
func bindsFormulas(rules *policy.Policy) bool {
	lists := []webaccess.List{webaccess.Filter, webaccess.Field, webaccess.Data, webaccess.Write, webaccess.Action}
	return rules.View().MayRefuseAny(container(""), lists...) || withholds(rules, tables)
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
		clear(j.used)
		clear(j.joinable)
	}
}

func (j *judge) use(table, field string) {
	switch key := (column{table, field}); {
	case j.refused != nil || j.used[key]:
	case len(j.used) < maxFields:
		j.used[key] = true
		j.refused = j.rules.Use(container(table), pane, field)
	case j.doubt == nil:
		j.doubt = unfilterable(fmt.Sprintf("a request that names over %d different fields", maxFields))
	}
}

func (j *judge) unsure(doubt error) { j.doubt = cmp.Or(j.doubt, doubt) }
