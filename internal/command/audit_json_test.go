package command

import (
	"strings"
	"testing"
	"time"

	"example.com/postern/internal/inquiry"
	"example.com/postern/internal/terminal"
)

func TestALongAnswerIsEncodedAsAnyOther(t *testing.T) {
	shared := &inquiry.Outline{Event: "decision", User: "Søren\u202e\x7f", Status: 200, Exposure: inquiry.Exposure{Fields: "a b"}}
	findings := []inquiry.Finding{
		{Time: time.Unix(1900000000, 0), RequestID: "a-1", Outline: shared},
		{Time: time.Unix(1900000000, 5000).In(time.FixedZone("", 3600)), RequestID: `"\`, Outline: new(inquiry.Outline)},
		{RequestID: "\x1b\xff\u202e", Outline: shared},
		{Outline: shared},
	}
	for n := range len(findings) + 1 {
		answer := auditAnswer{coverage{Files: []string{"a.log"}}, new(inquiry.FieldSummary), findings[:n]}
		var got, want strings.Builder
		printAnswerAsJSON(terminal.New(&got), answer)
		if terminal.JSON(terminal.New(&want), answer); got.String() != want.String() {
			t.Errorf("got\n%s\nwant\n%s", &got, &want)
		}
	}
}
