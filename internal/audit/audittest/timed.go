package audittest

import (
	"fmt"
	"regexp"
	"time"

	"example.com/postern/internal/audit"
)

var timeMember = regexp.MustCompile(`"ts":[\d.]+`)

// LogAt is [Log] with a time for the lines.
func LogAt(at time.Time, entries ...audit.Entry) string {
	return timeMember.ReplaceAllLiteralString(Log(entries...), fmt.Sprintf(`"ts":%d.%06d`, at.Unix(), at.Nanosecond()/1000))
}
