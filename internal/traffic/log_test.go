package traffic

import (
	"context"
	"errors"
	"reflect"
	"testing"
	"time"

	"example.com/postern/internal/audit"
)

func TestALogIsReadWhenItIsFirstAsked(t *testing.T) {
	f := follow(t, "audit.log")
	f.append("audit.log", lines(1, 3))
	log := New(f.path("audit.log"), Site{})
	defer log.Close()
	if unasked := log.latest.Load(); !unasked.Loading || unasked.Covers(audit.Period{}) {
		t.Errorf("%+v", unasked.Status)
	}
	for log.Snapshot(t.Context()).Loading {
		time.Sleep(time.Millisecond)
	}
	after := source(t, "new", "data.exclude = maconomy:c2")
	got, err := log.Impact(t.Context(), nil, after, audit.Period{})
	if err != nil || got.Requests != 3 || len(got.Changes) != 1 || !reflect.DeepEqual(got.Losses.Users, []string{"alice"}) {
		t.Errorf("%+v, %v", got, err)
	}

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if got, err := log.Impact(ended, nil, after, audit.Period{}); !errors.Is(err, context.Canceled) || got.Requests != 0 {
		t.Errorf("after its context has ended: %+v, %v", got, err)
	}
	if _, err := log.Reread(ended, audit.Period{}, func(*audit.Request) bool { return true }); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
