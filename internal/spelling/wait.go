package spelling

import "time"

// Wait writes how long to wait: "40 seconds", "15 minutes" or "12 hours". It rounds up, so that
// whoever waits so long is not too early.
func Wait(d time.Duration) string {
	unit, noun := time.Hour, "hour"
	if d < time.Minute {
		unit, noun = time.Second, "second"
	} else if d < 2*time.Hour {
		unit, noun = time.Minute, "minute"
	}
	return Count(int((d+unit-1)/unit), noun)
}
