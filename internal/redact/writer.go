package redact

import (
	"bytes"
	"fmt"
)

// maxChunk is how much input is scanned at a time, so that a huge Write needs
// no huge buffer. It is below MaxGap and MaxTag: what lies inside one chunk
// need not be measured against them.
const maxChunk = 128 << 10

// maxPooled is the most memory that an idle filter keeps in one buffer.
const maxPooled = 4 * maxChunk

// A filter is the scanner of one format.
type filter interface {
	// scan reads one chunk, and passes on what is known to stay.
	scan(chunk []byte) error
	// finish is called at the end of the input.
	finish() error
	// recycle returns the filter to its pool.
	recycle()
}

// writer is the caller's handle on a pooled filter. It is not pooled itself,
// so a late Write or a second Close cannot reach another caller's document.
type writer struct {
	filter filter
	err    error
}

func (w *writer) Write(p []byte) (int, error) {
	if w.err != nil {
		return 0, w.err
	}
	if w.filter == nil {
		return 0, errClosed
	}
	if w.err = feed(w.filter, p); w.err != nil {
		return 0, w.err
	}
	return len(p), nil
}

func (w *writer) Close() error {
	if w.filter != nil {
		if w.err == nil {
			w.err = w.filter.finish()
		}
		w.filter.recycle()
		w.filter = nil
	}
	return w.err
}

func feed(f filter, p []byte) error {
	for len(p) > 0 {
		n := min(len(p), maxChunk)
		if err := f.scan(p[:n:n]); err != nil {
			return err
		}
		p = p[n:]
	}
	return nil
}

// apply runs a whole document through f, whose output is out.
func apply(f filter, out *output, document []byte) ([]byte, error) {
	defer f.recycle()
	if err := feed(f, document); err != nil {
		return nil, err
	}
	if err := f.finish(); err != nil {
		return nil, err
	}
	if bytes.Equal(out.buf, document) {
		return document, nil
	}
	return bytes.Clone(out.buf), nil
}

func errorAt(format string, offset int64, cause error) error {
	return fmt.Errorf("%s at byte %d: %w", format, offset, cause)
}

// reuse empties a buffer for the next document, or lets it go if it grew large.
func reuse(buf []byte) []byte {
	if cap(buf) > maxPooled {
		return nil
	}
	return buf[:0]
}
