package moneyworks

import (
	"regexp"
	"strings"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// A layout is the kind of reply that an export's format asks for.
type layout int

const (
	plainText layout = iota // every field, without names
	xmlTable
	custom // text with formulas in brackets
)

func layoutOf(format string) layout {
	switch format = strings.TrimSpace(policy.Fold(format)); {
	case format == "xml" || format == "xml-terse" || format == "xml-verbose":
		return xmlTable
	case !strings.Contains(format, "[") || strings.HasPrefix(format, "xml") || strings.HasPrefix(format, "json"):
		return plainText // or a format of the server's own, which is as bad
	}
	return custom
}

func (j *judge) export(table string, kind layout, p params) {
	j.unsure(p.only([]string{"table", "search", "sort", "format"}, "direction", "start", "limit"))
	if !j.reach(table, reading(table)) {
		return
	}
	j.formula(table, p["search"])
	j.formula(table, p["sort"])
	switch {
	case kind == custom:
		j.format(table, p["format"])
	case kind == plainText && withholds(j.rules, family(table)):
		j.unsure(refusal.Because(refusal.Unfilterable,
			"Some fields of this table are not available, and plain text has no column names by which to leave them out. Use format=xml."))
	}
}

var (
	placeholder = regexp.MustCompile(`\[([^\[\]]*)\]`)
	// An escape could spell a bracket.
	unclearLiteral = regexp.MustCompile(`[\[\]]|\\[^tnr]`)
)

// format judges a custom format, such as "[Code]\t[Left(Name, 8)]\n".
func (j *judge) format(table, text string) {
	for _, match := range placeholder.FindAllStringSubmatch(text, -1) {
		j.formula(table, match[1])
	}
	if unclearLiteral.MatchString(placeholder.ReplaceAllString(text, " ")) {
		j.unsure(unfilterable(`a format with a stray bracket, or an escape other than \t, \n and \r`))
	}
}
