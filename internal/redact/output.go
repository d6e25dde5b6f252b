package redact

import "io"

// output copies input to dst, less what is cut out of it. Input stays unless
// the scanner says otherwise, and is copied late, in long runs.
//
// The end of the output may be pending: withheld from dst, over any number of
// chunks, until the scanner knows whether it stays. In all methods, i is the
// scanner's index in the current chunk.
type output struct {
	dst    io.Writer // nil leaves the whole result in buf
	buf    []byte    // output not yet written; chunk[from:i] continues it
	chunk  []byte
	from   int
	offset int64 // of the chunk in the document

	withholding bool
	mark        int  // where the pending bytes start, as an index into buf and its continuation
	muted       bool // input is being thrown away
}

// withhold makes the output from i on pending.
func (o *output) withhold(i int) {
	o.withholding, o.mark = true, len(o.buf)+i-o.from
}

// release lets the pending bytes go out.
func (o *output) release() { o.withholding = false }

// pendingLen counts the pending bytes.
func (o *output) pendingLen(i int) int {
	switch {
	case !o.withholding:
		return 0
	case o.muted:
		return len(o.buf) - o.mark
	}
	return len(o.buf) + i - o.from - o.mark
}

// pending returns the pending bytes.
func (o *output) pending(i int) []byte {
	o.copyTo(i)
	return o.buf[o.mark:len(o.buf):len(o.buf)]
}

// truncate discards all but the first n pending bytes.
func (o *output) truncate(i, n int) {
	o.copyTo(i)
	o.buf = o.buf[:o.mark+n]
}

// add appends to the output. It must follow truncate.
func (o *output) add(p []byte) { o.buf = append(o.buf, p...) }

// omit leaves out chunk[start:end].
func (o *output) omit(start, end int) {
	o.buf = append(o.buf, o.chunk[o.from:start]...)
	o.from = end
}

// mute throws input away until unmute. It must follow truncate.
func (o *output) mute() { o.muted = true }

func (o *output) unmute(i int) { o.muted, o.from = false, i }

func (o *output) copyTo(i int) {
	if !o.muted {
		o.omit(i, i)
	}
}

// flush ends the chunk, and writes all that is not pending.
func (o *output) flush() error {
	o.copyTo(len(o.chunk))
	o.offset += int64(len(o.chunk))
	o.chunk, o.from = nil, 0

	ready := len(o.buf) - o.pendingLen(0)
	if o.dst == nil || ready == 0 {
		return nil
	}
	n, err := o.dst.Write(o.buf[:ready])
	if err == nil && n < ready {
		err = io.ErrShortWrite
	}
	o.buf, o.mark = append(o.buf[:0], o.buf[ready:]...), 0
	return err
}
