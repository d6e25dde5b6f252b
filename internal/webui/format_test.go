package webui

import (
	"testing"
	"time"
	_ "time/tzdata"
)

func TestAZoneIsNamedWithItsSummerTime(t *testing.T) {
	for name, want := range map[string]string{"UTC": "UTC", "Europe/Copenhagen": "CET/CEST", "Asia/Kathmandu": "+0545"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		if got := zoneNames(time.Date(2030, 8, 1, 0, 0, 0, 0, zone)); got != want {
			t.Errorf("%s: %s", name, got)
		}
	}
}
