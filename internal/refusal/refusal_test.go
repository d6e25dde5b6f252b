package refusal

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/postern/internal/store"
)

func TestAnyErrorRefusesAndNoneOfOursIsA401(t *testing.T) {
	for err, want := range map[error]Reason{
		fmt.Errorf("get: %w", store.ErrUnavailable): StoreUnavailable,
		fmt.Errorf("get: %w", store.ErrWrongSecret): StoreUnavailable,
		errors.New("marker"):                        InternalError,
	} {
		if got := From(err); got.Reason != want || got.Status != http.StatusServiceUnavailable || strings.Contains(got.Message, "marker") {
			t.Errorf("%v became %+v", err, got)
		}
	}
}

func TestClip(t *testing.T) {
	for text, want := range map[string]string{
		"Søren {x}": "Søren {x}", "a\x1b[2J\u009b\u202e\xff": "a\uFFFD[2J\uFFFD\uFFFD\uFFFD", strings.Repeat("x", 201): strings.Repeat("x", 200) + "…",
	} {
		if got := Clip(text); got != want {
			t.Errorf("%q became %q", text, got)
		}
	}
}
