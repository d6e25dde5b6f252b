package traffic

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"example.com/postern/internal/audit"
)

const (
	pieceLength = 64 << 10
	// After each spell of work, the reading rests for a quarter as long, and leaves the processor to the gateway.
	spell = 8 * time.Millisecond
)

// wholeLines is a reader that holds back a last line which is still being written.
type wholeLines struct {
	ctx  context.Context
	from io.Reader
	took func(lines []byte) // is told of all that is passed on

	buffer      []byte
	sent, whole int  // positions in the buffer
	overlong    bool // the line is too long to be read, so there is no need to wait for its end
	err         error
	rested      time.Time
}

func (w *wholeLines) Read(p []byte) (int, error) {
	for w.sent == w.whole {
		if w.err != nil {
			return 0, w.err
		}
		w.rest()
		w.fill()
	}
	n := copy(p, w.buffer[w.sent:w.whole])
	w.sent += n
	return n, nil
}

func (w *wholeLines) fill() {
	w.buffer = slices.Grow(slices.Delete(w.buffer, 0, w.whole), pieceLength)
	held := len(w.buffer)
	n, err := w.from.Read(w.buffer[held : held+pieceLength])
	w.buffer, w.sent, w.whole = w.buffer[:held+n], 0, 0
	if w.err = err; err == nil {
		w.err = w.ctx.Err()
	}
	if end := bytes.LastIndexByte(w.buffer[held:], '\n'); end >= 0 {
		w.whole, w.overlong = held+end+1, false
	}
	last := w.buffer[w.whole:]
	w.overlong = w.overlong || len(last) > audit.MaxLine
	if w.overlong || errors.Is(err, io.EOF) && lacksOnlyItsEnd(last) {
		w.whole = len(w.buffer)
	}
	w.took(w.buffer[:w.whole])
}

// lacksOnlyItsEnd is true of the last line of a file that an editor has saved.
func lacksOnlyItsEnd(line []byte) bool {
	start := bytes.IndexByte(line, '{')
	return start >= 0 && jsontext.Value(line[start:]).IsValid()
}

func (w *wholeLines) rest() {
	if worked := time.Since(w.rested); worked > spell {
		if !w.rested.IsZero() {
			time.Sleep(min(worked/4, spell))
		}
		w.rested = time.Now()
	}
}
