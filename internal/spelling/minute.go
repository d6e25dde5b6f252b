package spelling

import "time"

// MinuteLayout is how commands, pages and mail write a time.
const MinuteLayout = "2006-01-02 15:04"

// Minute writes a time in the local zone.
func Minute(t time.Time) string { return t.Local().Format(MinuteLayout) }
