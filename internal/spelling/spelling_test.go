package spelling

import "testing"

func TestNearest(t *testing.T) {
	known := []string{"hr", "it", "Sales", "jobsreaders", "jobsreader", "løn"}
	for name, want := range map[string]string{
		"jobs-reader": "jobsreader", "jobsraeder": "jobsreader", "jbosreadre": "jobsreader", "sale": "Sales", "SALSE": "Sales", "lon": "løn",
		"h": "", "qa": "", "jobswriter": "", "": "",
	} {
		if got := Nearest(name, known); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}
