package review

import (
	"strings"
	"testing"

	"example.com/postern/webaccess"
)

func TestCheckName(t *testing.T) {
	const good = ""
	for question, want := range map[string]string{
		"data maconomy:jobs":                        good,
		"data Payroll":                              good,
		"write m:a":                                 good,
		"field acme:notes/any.body":                 good,
		"field Employees/Card.Salary":               good,
		"field ledgersmb:invoices/item.lines.price": good,
		"filter ledgersmb:products.warehouses":      good,
		"action moneyworks:transaction/record.post": good,
		"action ro:hr.Employee/object.dismiss":      good,

		"field salary":                        "write it as namespace:container/pane.field",
		"action maconomy:jobs/print":          "pane.action",
		"field m:a/card.":                     "wrong shape",
		"field /card.x":                       "such as maconomy:employees/card.basicsalary",
		"data maconomy:jobs/card.x":           "write it as namespace:container",
		"data ":                               "wrong shape",
		"data :jobs":                          "wrong shape",
		"data jobs payroll":                   "wrong shape",
		"data maconomy:*":                     "is a pattern",
		"data /maconomy:.+/":                  "is a pattern",
		"field $pay":                          "is a pattern",
		"field employees/item.salary":         `"card" or "table" or "filter"`,
		"field ledgersmb:invoices/card.notes": `the pane "item"`,
		"data moneyworks:names":               `did you mean "moneyworks:name"?`,
		"field \x1bc":                         `"\x1bc"`,
	} {
		list, name, _ := strings.Cut(question, " ")
		err := CheckName(webaccess.List(list), name)
		if (err == nil) != (want == good) || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", question, err, want)
		}
	}
}
