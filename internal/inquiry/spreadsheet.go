package inquiry

import (
	"iter"
	"strconv"
	"strings"
	"time"
)

// Spreadsheet returns findings as the rows of a CSV file. Each row is good until the next.
func Spreadsheet(findings []Finding, byField bool) (heading []string, rows iter.Seq[[]string]) {
	heading = strings.Fields("time zone event user role_login by address site installation method route verdict reason status detail rule_file rule_line rules_version request_id")
	if byField {
		heading = append(heading, "delivery", "fields", "why")
	}
	return heading, func(yield func([]string) bool) {
		var cells []string
		for _, f := range findings {
			cells = append(cells[:0], ToTheSecond(f.Time), zoneOf(f.Time), string(f.Event), f.User, f.RoleLogin, f.By, f.Address, f.Site, f.Installation,
				f.Method, f.Route, string(f.Verdict), string(f.Reason), numberOrNone(f.Status), f.Detail, f.RuleFile, numberOrNone(f.RuleLine), f.RulesVersion,
				f.RequestID, string(f.Delivery), f.Fields, f.Why)
			if !yield(cells[:len(heading)]) {
				return
			}
		}
	}
}

// ToTheSecond writes a moment in the local zone, in a form that Excel takes for a time.
func ToTheSecond(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	// Formatting is several times quicker for RFC 3339 than for any other layout.
	text := t.Local().AppendFormat(make([]byte, 0, 32), time.RFC3339)[:len(time.DateTime)]
	text[len(time.DateOnly)] = ' '
	return string(text)
}

func zoneOf(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	name, _ := t.Local().Zone()
	if strings.IndexAny(name, "+-") == 0 {
		return "UTC" + name
	}
	return name
}

func numberOrNone(n int) string {
	if n == 0 {
		return ""
	}
	return strconv.Itoa(n)
}
