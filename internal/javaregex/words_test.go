package javaregex

import (
	"strings"
	"testing"
)

func TestNeededWords(t *testing.T) {
	for expr, want := range map[string]string{
		`.*\.(IBAN|swift)[0-9]*`: "iban swift",
		`.*/card\.sal(ary)?`:     "/card.sal",
		`(bank)+|.*cpr.*`:        "bank cpr",
		`a(salary|.)`:            "a",
		`(salary)*|pay`:          "",
		`[sz]øn`:                 "n",
	} {
		if got := strings.Join(mustCompile(t, expr).words, " "); got != want {
			t.Errorf("%s: got %q, want %q", expr, got, want)
		}
	}
}
