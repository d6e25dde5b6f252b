package review

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/postern/webaccess"
)

// expectWarnings wants one warning for each text, in order, and no other.
func expectWarnings(t *testing.T, rules string, sites []Site, want ...string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a.ini")
	if err := os.WriteFile(path, []byte(rules+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	source, err := webaccess.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	got := Warnings(source, sites)
	same := len(got) == len(want)
	for i := 0; same && i < len(want); i++ {
		same = strings.Contains(got[i].String()+"\n", want[i])
	}
	if !same {
		t.Errorf("%q for %+v: got\n%s\nwant %q", rules, sites, got.Error(), want)
	}
}

func sitesFor(dialects string) (sites []Site) {
	for dialect := range strings.FieldsSeq(dialects) {
		sites = append(sites, Site{Dialect: dialect})
	}
	return sites
}

func TestOneOfTwoPanes(t *testing.T) {
	for rules, want := range map[string][]string{
		"action.exclude = maconomy:jobs/card.print":                                      {`:1: "maconomy:jobs/card.print" refuses print in the card pane, but the table pane prints the same; write "maconomy:jobs/*.print"`},
		"action.exclude = maconomy:jobs/filter.print":                                    {`the card pane runs it on the same records; write "maconomy:jobs/*.print"`},
		"action.exclude = maconomy:jobs/filter.approve":                                  {"refuses an action in the filter pane"},
		"action.exclude = */table.*":                                                     {"but the card pane prints"},
		`action.exclude = /maconomy:jobs\/card\..*/`:                                     {"prints the same\n"},
		"field.exclude = acme:notes/Card.body":                                           {`the filter pane shows the same records; write "acme:notes/*.body"`},
		"field.exclude = maconomy:*/filter.bank*":                                        {"but the card pane shows"},
		"field.exclude = a:b/card.c\nfilter.exclude = a:b\n[group hr]\nfilter.exclude =": {"for [group hr]"},
		"field.exclude = a:b/card.c\n[group hr]\nwrite.exclude = a:b":                    {":1: "},
		"[group hr]\nfield.exclude = a:b/card.c":                                         {":2: "},

		"action.exclude = maconomy:jobs/*.print maconomy:jobs/card.approve":   nil,
		"action.exclude = maconomy:jobs/card.print maconomy:jobs/table.print": nil,
		"action.exclude = maconomy:jobs/card.print\nwrite.exclude = *:jobs":   nil,
		"action.exclude = a:b/filter.approve a:b/card.approve":                nil,
		"action.include = maconomy:jobs/card.print":                           nil,
		"field.exclude = a:b/card.c a:b/filter.c a:b/table.d":                 nil,
		"field.exclude = a:b/card.c\nfilter.exclude = a:b":                    nil,
		"field.exclude = maconomy:find_employee/filter.salary":                nil,
		"field.exclude = *\nfield.include = a:b/card.c":                       nil,
	} {
		expectWarnings(t, rules, nil, want...)
	}
}

func TestPatternsThatMatchNothing(t *testing.T) {
	for _, tt := range []struct{ dialects, rules, want string }{
		{"", "field.exclude = ledgersmb:invoice/card.notes", `the pane "item", a dot and the field; and LedgerSMB has no such container; did you mean "ledgersmb:invoices"?`},
		{"", "field.exclude = moneyworks:name/card.x", `the pane "record"`},
		{"", "action.exclude = ro:hr.Employee/item.*", `the pane "object", a dot and the action`},
		{"", "field.exclude = maconomy:jobs/jobname", `"card" or "table" or "filter"`},
		{"", "field.exclude = maconomy:jobs/card.", `"card" or "table" or "filter"`},
		{"", "field.exclude = */crad.salary", "the pane"},
		{"", `field.exclude = /ledgersmb:.*\/card\.notes/`, `the pane "item"`},
		{"", "write.exclude = MoneyWorks:Transactions", `did you mean "moneyworks:transaction"?`},
		{"", "write.exclude = ledgersmb:payroll*", "only accounts, "},
		{"", "field.exclude = ledgersmb:bills*.notes", "no such container"},
		{"", "write.exclude = maconmy:jobs", `did you mean "maconomy:"?`},
		{"", "write.exclude = restfulobjects:hr.Employee", `did you mean "ro:"?`},
		{"", "filter.exclude = ro:hr.Payslip", "the filter lists are never asked for Restful Objects"},
		{"", "specification.exclude = ledgersmb:orders", "never asked for LedgerSMB"},
		{"", "specification.include = moneyworks:*", "never asked for MoneyWorks"},
		{"restfulobjects", "filter.exclude = *:hr.Payslip", "never asked"},
		{"maconomy", "write.exclude = ledgersmb:orders", `another dialect's namespace, and these rules guard Maconomy ("maconomy:")`},
		{"ledgersmb", "action.exclude = maconomy:jobs/card.print", "another dialect's namespace"},
		{"ledgersmb moneyworks", "write.exclude = acme:notes", `LedgerSMB ("ledgersmb:") and MoneyWorks`},
		{"moneyworks", "write.exclude = /ro:.*/", "another dialect's namespace"},
		{"ledgersmb", "field.exclude = */card.notes", `the pane "item"`},
		{"ledgersmb", "write.exclude = *:jobs", "no such container"},
		{"maconomy", "field.exclude = acme:notes/item.body", `"card" or`},
		{"ledgersmb", "write.exclude = invoices", "has no namespace"},
		{"ledgersmb", "field.exclude = ledgersmb:invoice", "whose names are"},
	} {
		expectWarnings(t, tt.rules, sitesFor(tt.dialects), tt.want)
	}
}

func TestPatternsThatMayMatch(t *testing.T) {
	for _, tt := range []struct{ dialects, rules string }{
		{"", "field.exclude = */item.notes */*.x *.x m:a/p.f ledgersmb:inv* ledgersmb:*/i* /.*salary/"},
		{"", `write.exclude = ledgersmb:products.* *:jobs acme:notes /ledgersmb:(orders|goods)/ /moneyworks:us\w+/`},
		{"", "action.exclude = ro:hr.Employee/object.delete ledgersmb:invoices/item.update"},
		{"", "c = ledgersmb:orders ro:a\nspecification.exclude = $c\nfilter.exclude = $c\ndata.exclude = $c"},
		{"maconomy", "write.exclude = acme:notes *:jobs"},
		{"maconomy ledgersmb", "write.exclude = maconomy:jobs ledgersmb:orders"},
		{"ledgersmb", "action.exclude = */*.delete\nwrite.exclude = *:orders\nspecification.exclude = *"},
	} {
		expectWarnings(t, tt.rules, sitesFor(tt.dialects))
	}
}
