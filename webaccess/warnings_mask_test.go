package webaccess

import "testing"

func TestAMaskOnAHiddenField(t *testing.T) {
	const bank = "bank = a:*/*.bank\n"
	for rules, want := range map[string][]string{
		"field.exclude = $bank\nfield.mask = $bank":                             {"1: $bank in field.exclude hides the field"},
		"field.exclude = $bank\nfield.mask = a:*/*.*bank*":                      {"3: take it out of field.exclude"},
		"field.exclude = a:*/*.*bank*\nfield.mask = $bank":                      {`1: "a:*/*.*bank*" in field.exclude`},
		"field.exclude = $bank\n[group g]\nfield.mask = $bank":                  {"1: hidden beats masked"},
		"field.exclude = $bank\nfield.mask = $bank\n[group g]\nfield.exclude =": nil,
		"field.exclude = $bank\n[group g]\nfield.exclude =\nfield.mask = $bank": nil,
		"field.mask = $bank\n[group g]\nfield.exclude = $bank":                  nil,
		"field.exclude = a:b/*.bank\nfield.mask = $bank":                        nil,
		"field.exclude = $bank\nfield.mask = a:*/*.*":                           nil,
	} {
		checkFaults(t, bank+rules, mustParse(t, bank+rules).Warnings(), want)
	}
}
