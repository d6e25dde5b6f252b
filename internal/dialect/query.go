package dialect

import (
	"net/url"
	"strings"
	"unicode/utf8"

	"example.com/postern/internal/refusal"
)

// A Param is one decoded pair of a query.
type Param struct{ Name, Value string }

// ParseQuery returns every pair that some server would find in a query, repeats included.
// Servers disagree on whether ";" separates pairs, so the pairs of both readings are there;
// url.ParseQuery would drop them without a word.
func ParseQuery(raw string) ([]Param, error) {
	var params []Param
	for pair := range strings.SplitSeq(raw, "&") {
		if pair == "" {
			continue
		}
		readings := []string{pair}
		if strings.Contains(pair, ";") {
			readings = append(readings, strings.Split(pair, ";")...)
		}
		for _, reading := range readings {
			rawName, rawValue, _ := strings.Cut(reading, "=")
			name, nameErr := url.QueryUnescape(rawName)
			value, valueErr := url.QueryUnescape(rawValue)
			if nameErr != nil || valueErr != nil {
				return nil, refusal.Because(refusal.MalformedQuery, "The query has a broken percent escape. Write a % itself as %25.")
			}
			if !utf8.ValidString(name) || !utf8.ValidString(value) {
				return nil, refusal.Because(refusal.MalformedQuery, "The query is not UTF-8.")
			}
			params = append(params, Param{strings.TrimSpace(name), value})
		}
	}
	return params, nil
}
