package spelling

import (
	"testing"
	"time"
)

func TestAWaitIsRoundedUpToAUnitThatSuitsIt(t *testing.T) {
	for wait, want := range map[time.Duration]string{
		time.Millisecond: "1 second", 40 * time.Second: "40 seconds", time.Minute: "1 minute", 61 * time.Second: "2 minutes",
		90 * time.Minute: "90 minutes", 12*time.Hour - time.Second: "12 hours",
	} {
		if got := Wait(wait); got != want {
			t.Errorf("%v: %s", wait, got)
		}
	}
}
