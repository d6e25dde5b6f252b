package audit

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/textfile"
)

// MaxLine is the length of the longest line that is read.
const MaxLine = 8 << 20

// A Request is a decision or another event, read back. It is good until the next one is read.
type Request struct {
	Entry
	Time   time.Time // zero if the line has none that can be read
	Format int

	// Of one Reader's requests, only those with the same facts have the same RequestKey, and
	// only those with the same reply have the same ReplyKey.
	RequestKey int
	ReplyKey   [3]int
}

// A Summary says which lines of a log were skipped.
type Summary struct {
	Foreign Skipped // not the audit log's
	Damaged Skipped // cut short, or otherwise unreadable
	TooLong Skipped // over MaxLine
}

// Skipped counts lines.
type Skipped struct {
	Lines int
	First int // the number of the first
}

func (s *Skipped) add(line int) {
	if s.Lines++; s.First == 0 {
		s.First = line
	}
}

// A Reader reads logs, in bounded memory. Its zero value is ready.
type Reader struct {
	// AllEvents has Read visit logins and changes as well.
	AllEvents bool

	decoder
	lines *bufio.Reader
}

// Read calls visit for each decision in a log, which may be compressed or in UTF-16.
func (r *Reader) Read(log io.Reader, visit func(*Request)) (Summary, error) {
	var summary Summary
	plain, err := decompressed(log)
	if err != nil {
		return summary, err
	}
	defer plain.Close()
	if r.lines == nil {
		r.lines = bufio.NewReaderSize(nil, MaxLine)
	}
	lines := r.lines
	lines.Reset(shortReads{textfile.Decode(plain)})
	for number := 1; err == nil; number++ {
		var line []byte
		if line, err = lines.ReadSlice('\n'); errors.Is(err, bufio.ErrBufferFull) {
			summary.TooLong.add(number)
			for line = nil; errors.Is(err, bufio.ErrBufferFull); {
				_, err = lines.ReadSlice('\n')
			}
		}
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		// Journals, container runtimes and Caddy's console format put words before the object.
		object := line[max(0, bytes.IndexByte(line, '{')):]
		switch decoded := r.decode(object); {
		case !decoded && isDamaged(line):
			summary.Damaged.add(number)
		case !decoded || !slices.Contains(events, r.request.Event):
			summary.Foreign.add(number)
		case r.request.Event != Decision && !r.AllEvents:
		case r.request.Format > Format:
			return summary, fmt.Errorf("line %d is in format %d, which a later version of Postern has written; this one reads up to format %d", number, r.request.Format, Format)
		case r.request.Verdict == "" || r.malformed:
			summary.Damaged.add(number)
		default:
			if r.request.Time.IsZero() {
				r.request.Time = parseTime(string(line[:len(line)-len(object)]))
			}
			visit(&r.request)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return summary, err
}

// shortReads keeps a large buffer from being filled, so that lines are still in the processor's
// cache when they are decoded.
type shortReads struct{ io.Reader }

func (r shortReads) Read(p []byte) (int, error) { return r.Reader.Read(p[:min(len(p), 64<<10)]) }

// Events returns all the events that a log may have.
func Events() []Event { return slices.Clone(events) }

// decompressed undoes what Caddy does to a rotated log.
func decompressed(log io.Reader) (io.ReadCloser, error) {
	buffered := bufio.NewReaderSize(log, 1<<16)
	switch magic, err := buffered.Peek(4); {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case bytes.HasPrefix(magic, []byte{0x1F, 0x8B}):
		return gzip.NewReader(buffered)
	case bytes.Equal(magic, []byte{0x28, 0xB5, 0x2F, 0xFD}):
		decoder, err := zstd.NewReader(buffered, zstd.WithDecoderMaxWindow(64<<20))
		if err != nil {
			return nil, err
		}
		return decoder.IOReadCloser(), nil
	}
	return io.NopCloser(buffered), nil
}

func isDamaged(line []byte) bool {
	return bytes.Contains(line, []byte(`"decision"`)) || line[0] == '{' && !jsontext.Value(line).IsValid()
}

// isMalformed reports whether a description has an operation that no rule could judge.
func isMalformed(d *policy.Description) bool {
	malformed := func(facts policy.Facts) bool {
		return slices.ContainsFunc(facts.Operations, func(op policy.Operation) bool { return op.Container == "" || !policy.Kind(op.Endpoint).IsEndpoint() })
	}
	return malformed(d.Request) ||
		slices.ContainsFunc(d.Reply.Parts, func(part policy.Part) bool { return slices.ContainsFunc(part.Needs, malformed) }) ||
		slices.ContainsFunc(d.Reply.Panes, func(pane policy.Fields) bool { return pane.Endpoint != "" && !policy.Kind(pane.Endpoint).IsContainer() })
}
