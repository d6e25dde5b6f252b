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

// To a server that takes + for itself and not for a space, "Date+(0)" is no call: it reads a field.
var plusBeforeBracket = regexp.MustCompile(`(?i)\+(?:\+|%20|%09|%0a|%0d)*(?:\(|%28)`)

func (j *judge) export(c *call, p params) {
	j.unsure(p.only([]string{"table", "search", "sort", "format"}, "direction", "start", "limit"))
	if !j.reach(c.table, reading(c.table)) {
		return
	}
	j.formulas(c, p)
	if plusBeforeBracket.MatchString(c.params) {
		literal, _ := parseParams(plusBeforeBracket.ReplaceAllString(c.params, "%2B("))
		j.formulas(c, literal)
	}
	switch {
	case c.layout == xmlTable || !withholds(j.rules, family(c.table)):
	case c.layout == plainText:
		j.unsure(refusal.Because(refusal.Unfilterable,
			"Some fields of this table are not available, and plain text has no column names by which to leave them out. Use format=xml."))
	case !strings.Contains("&"+c.params, "&format="):
		// A server that does not know the spelling would send plain text, which passes for custom.
		j.unsure(unfilterable("a custom format under another spelling than format="))
	}
}

func (j *judge) formulas(c *call, p params) {
	j.formula(c.table, p["search"])
	j.formula(c.table, p["sort"])
	if c.layout == custom {
		j.format(c.table, p["format"])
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
