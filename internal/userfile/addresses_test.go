package userfile

import (
	"fmt"
	"strings"
	"testing"
)

func TestAddressesAsExcelSavesThem(t *testing.T) {
	for what, text := range map[string]string{
		"commas":           "user,email\nalice,alice@example.com\nSøren Prøve,soren@example.com\n",
		"no headings":      "alice;alice@example.com\r\nSøren Prøve;soren@example.com",
		"Windows-1252":     "User;E-mail\r\nalice;alice@example.com\r\nS\xf8ren Pr\xf8ve;soren@example.com\r\n",
		"a stray byte":     "user,email,note\nalice,alice@example.com,\x96\nSøren Prøve,soren@example.com\n",
		"tabs":             "E-mail address\t\tLogin\r\nalice@example.com\t\talice\r\nsoren@example.com\t\tSøren Prøve\r\n",
		"a separator line": "sep=;\r\nuser;email\r\nalice;alice@example.com\r\nSøren Prøve;soren@example.com\r\n",
		"a title, more columns and stray rows": "Staff, 2026;;\r\n;;\r\nName;User name;Email\r\n\"Test;\r\nAlice\"; alice\u00a0;alice@example.com\r\n;;\r\n" +
			"x;ALICE;Alice@example.com\r\nx;\"Søren Prøve\";mailto:soren@example.com\r\nx;bob;\r\n",
	} {
		list, err := readAddresses("staff.csv", text)
		var got []string
		for _, row := range list.rows {
			got = append(got, row.name+" "+row.email)
		}
		if err != nil || strings.Join(got, ", ") != "alice alice@example.com, Søren Prøve soren@example.com" {
			t.Errorf("%s: %q, %v", what, got, err)
		}
	}
}

func TestFaultsInAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"user,email\nalice,alice@example.com\nAlice,thief@example.com": "staff.csv:3: line 2 gives the same user another address",
		"user,email\nalice,alice at example.com":                       "staff.csv:2: the mail address",
		"user,email\n,alice@example.com":                               "staff.csv:2: the name is empty",
		"user,email\n?ukasz,l@example.com":                             "CSV UTF-8",
		"user,email\n\"alice,a@example.com\nbob,b@example.com":         "no addresses",
		"Alice Test,alice,alice@example.com":                           `head them "user" and "email"`,
		"user,email\n":                                                 "no addresses",
		"PK\x03\x04":                                                   "not a text file",
	} {
		if _, err := readAddresses("staff.csv", text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}
