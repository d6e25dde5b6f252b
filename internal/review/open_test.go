package review

import (
	"testing"

	"example.com/postern/webaccess"
)

func TestARuleThatADialectCannotEnforceIsAFault(t *testing.T) {
	for _, c := range []struct {
		rules, dialect string
		faults         int
	}{
		{"field.mask = */*.a\nfield.readonly = */*.b\nservice.exclude = popups", "maconomy", 0},
		{"field.mask = */*.a\nfield.readonly = /.*b/\nservice.exclude = popups", "moneyworks", 1},
		{"[scope s]\nfield.mask = ro:a/*.a", "restfulobjects", 0},
		{"a = ledger*\n[group g]\nfield.readonly = $a", "ledgersmb", 0},
		{"field.mask = maconomy:*/*.a acme:b/*.a\n[scope s]\ndata.include = *", "ledgersmb", 0},
	} {
		rules, err := webaccess.Parse("w.ini", []byte(c.rules))
		if err != nil {
			t.Fatal(err)
		}
		if faults := Faults(rules, Site{Dialect: c.dialect}); len(faults) != c.faults {
			t.Errorf("%s, for %s: got %v", c.rules, c.dialect, faults)
		}
	}
}
