package traffic

import (
	"net/http"
	"time"

	"example.com/postern/internal/audit"
)

// LastGroups returns the groups with which a user's latest request was judged, and when that was.
// isUser is asked once about each name in the log.
func (t *tables) LastGroups(isUser func(name string) bool) (groups []string, at time.Time, found bool) {
	byName, byCaller := map[string]bool{}, make([]bool, len(t.callers))
	for i := range t.callers {
		name := t.callers[i].user
		if _, asked := byName[name]; !asked {
			byName[name] = isUser(name)
		}
		byCaller[i] = byName[name]
	}
	for row := range t.rowsIn(audit.Period{}) {
		if byCaller[row.caller] && t.outcomes[row.outcome].wasJudged() {
			return t.callers[row.caller].groups, timeOf(row.time), true
		}
	}
	return nil, at, false
}

func (o *outcome) succeeded() bool {
	return o.verdict != audit.Refused && o.status < http.StatusBadRequest
}

// wasJudged is false for a request that may have failed before its user was known.
func (o *outcome) wasJudged() bool {
	return o.event == audit.Decision && (o.succeeded() || o.ruleLine != 0)
}
