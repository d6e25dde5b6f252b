package redact

import (
	"errors"
	"io"
	"strings"
	"testing"
)

type writerFunc func(p []byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestOneWriteOutForOneIn(t *testing.T) {
	for doc, filter := range map[string]newFilter{jsonPage(): jsonUnderTest, xmlPage(): xmlUnderTest} {
		writes := 0
		w := filter(writerFunc(func(p []byte) (int, error) { writes++; return len(p), nil }))
		must(io.WriteString(w, doc[:len(doc)/2]))
		must(io.WriteString(w, doc[len(doc)/2:]))
		if err := w.Close(); err != nil || writes != 2 {
			t.Errorf("%.10s: %d writes, %v; want 2", doc, writes, err)
		}
	}
}

func TestFailingDestination(t *testing.T) {
	for returned, want := range map[error]error{io.ErrClosedPipe: io.ErrClosedPipe, nil: io.ErrShortWrite} {
		w := jsonUnderTest(writerFunc(func([]byte) (int, error) { return 0, returned }))
		_, first := io.WriteString(w, `[1`)
		_, second := io.WriteString(w, `]`)
		for _, err := range []error{first, second, w.Close(), w.Close()} {
			if !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	}
}

func TestClosedFilterCannotReachTheNext(t *testing.T) {
	old := jsonUnderTest(io.Discard)
	must(io.WriteString(old, `{}`))
	closeErr := old.Close()

	var out strings.Builder
	next := jsonUnderTest(&out)
	must(io.WriteString(next, `[1`))
	if _, err := io.WriteString(old, `2`); !errors.Is(err, errClosed) {
		t.Errorf("a late Write gave %v", err)
	}
	closeErr = errors.Join(closeErr, old.Close())
	must(io.WriteString(next, `]`))
	if err := errors.Join(closeErr, next.Close()); err != nil || out.String() != `[1]` {
		t.Errorf("got %q, %v", out.String(), err)
	}
}
