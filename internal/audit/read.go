package audit

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/textfile"
)

const (
	// MaxLine is the length of the longest line that is read.
	MaxLine = 8 << 20
	// maxRemembered bounds the text of the reply_fields that a Reader keeps decoded.
	maxRemembered = 16 << 20
)

// A Request is a decision, read back. It is good until the next one is read.
type Request struct {
	Entry
	// ReplyID is the same only for requests, of one Reader, whose Replied is the same.
	ReplyID int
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
//
// Nearly all of a log's bytes are the same few lists of fields over and over,
// so it decodes each list once and knows it again by its text.
type Reader struct {
	request    Request
	head       []byte
	replies    map[string]reply
	remembered int
	lastID     int
}

type reply struct {
	id     int
	fields []policy.Fields
}

// Read calls visit for each decision in a log, which may be compressed or in UTF-16.
func (r *Reader) Read(log io.Reader, visit func(*Request)) (Summary, error) {
	var summary Summary
	plain, err := decompressed(log)
	if err != nil {
		return summary, err
	}
	defer plain.Close()
	lines := bufio.NewReaderSize(textfile.Decode(plain), MaxLine)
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
		case !decoded || !slices.Contains([]Event{Decision, SignIn, SignOut, Revoke}, r.request.Event):
			summary.Foreign.add(number)
		case r.request.Event != Decision:
		case r.request.Verdict == "" || slices.ContainsFunc(r.request.Operations, isMalformed):
			summary.Damaged.add(number)
		default:
			visit(&r.request)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return summary, err
}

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

func isMalformed(op policy.Operation) bool {
	return op.Container == "" || !slices.Contains([]policy.Endpoint{policy.Specification, policy.Filter, policy.Data, policy.Entry}, op.Endpoint)
}

// replyMember starts the last member of a line as the gateway writes it. It cannot occur
// inside a string, where its quotes would be escaped.
var replyMember = []byte(`"reply_fields":`)

func (r *Reader) decode(object []byte) bool {
	if head, tail, found := bytes.Cut(object, replyMember); found {
		if known, ok := r.reply(tail); ok {
			r.head = append(append(append(r.head[:0], head...), replyMember...), "null}"...)
			if r.unmarshal(r.head) {
				r.request.Replied, r.request.ReplyID = known.fields, known.id
				return true
			}
		}
	}
	return r.unmarshal(object)
}

func (r *Reader) unmarshal(object []byte) bool {
	r.lastID++
	r.request = Request{ReplyID: r.lastID}
	return json.Unmarshal(object, &r.request.Entry, jsontext.AllowDuplicateNames(true)) == nil
}

// reply decodes the value of reply_fields, if only the line's closing brace follows it.
func (r *Reader) reply(tail []byte) (reply, bool) {
	value, closed := bytes.CutSuffix(tail, []byte("}"))
	known, ok := r.replies[string(value)]
	if !closed || ok {
		return known, closed
	}
	if json.Unmarshal(value, &known.fields) != nil {
		return reply{}, false
	}
	const overhead = 128 // of an entry, however short its text
	if r.remembered += len(value) + overhead; r.replies == nil || r.remembered > maxRemembered {
		r.replies, r.remembered = map[string]reply{}, len(value)
	}
	r.lastID++
	known.id = r.lastID
	r.replies[string(value)] = known
	return known, true
}
