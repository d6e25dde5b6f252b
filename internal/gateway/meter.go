package gateway

import (
	"io"
	"net/http"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/limit"
	"example.com/postern/internal/refusal"
)

// What cannot be counted in records is counted by its size, so that it is no way round a limit.
const (
	pdfBytesPerRecord = 1 << 10
	// freeBytes is as much as an error or an empty list may have without being counted.
	freeBytes = 8 << 10
)

// A meter counts the records of a reply on their way to the client, and changes nothing.
// It reads ahead of the [clientWriter], which asks it before any byte goes out:
//
//	filter → meter → gzip → client
type meter struct {
	pass    *limit.Pass
	records dialect.Records

	counter      io.WriteCloser // nil if there is none, or it has failed
	found        int            // by the counter
	read, unread int            // the bytes that it has read, and those that it has not
	isError      bool
	contentType  []string

	taken   int   // records that have been counted against the caller
	refused error // the limit has no room for the rest
}

// open returns the stage that counts a body and passes it on.
func (m *meter) open(dst io.Writer, status int, header http.Header, isPlain bool) io.WriteCloser {
	m.isError, m.contentType = status >= http.StatusMultipleChoices, header["Content-Type"]
	if m.records.Counter != nil && isPlain {
		m.counter = m.records.Counter(status, header, &m.found)
	}
	return meterStage{m, dst}
}

type meterStage struct {
	*meter
	dst io.Writer
}

func (s meterStage) Write(p []byte) (int, error) {
	if s.counter != nil {
		if _, err := s.counter.Write(p); err != nil {
			_ = s.Close()
		}
	}
	if s.counter != nil {
		s.read += len(p)
	} else {
		s.unread += len(p)
	}
	return s.dst.Write(p)
}

func (s meterStage) Close() error {
	if s.counter != nil {
		_ = s.counter.Close() // the records of a body that was cut short have been found all the same
		s.counter = nil
	}
	return nil
}

// A zippedStage passes on a gzipped body as it came, and has the meter read an unzipped copy.
type zippedStage struct {
	*meter
	dst    io.Writer
	gunzip io.WriteCloser
}

func (s zippedStage) Write(p []byte) (int, error) {
	if _, err := s.gunzip.Write(p); err != nil {
		s.unread += len(p)
	}
	return s.dst.Write(p)
}

func (s zippedStage) Close() error {
	_ = s.gunzip.Close() // a fault is the client's to find
	return nil
}

// estimated returns how many records stand for the bytes in which none could be counted.
func (m *meter) estimated() int {
	size := m.unread
	if m.found == 0 && m.read > freeBytes {
		size += m.read // the body has a shape that the counter does not know
	}
	if size == 0 || m.isError && size <= freeBytes {
		return 0
	}
	media, _ := dialect.MediaOf(http.Header{"Content-Type": m.contentType}) // an unclear type counts as text
	switch kind, subtype, _ := strings.Cut(media.Type, "/"); {
	case kind == "image" || kind == "font" || subtype == "css" || subtype == "javascript":
		return 1
	case subtype == "pdf":
		return (size + pdfBytesPerRecord - 1) / pdfBytesPerRecord
	}
	return (size + dialect.BytesPerRecord - 1) / dialect.BytesPerRecord
}

// take counts all that has been read against the caller. If it fails, no more may go out.
// A nil meter has nothing to count.
func (m *meter) take() error {
	if m == nil {
		return nil
	}
	switch total := m.found + m.estimated(); {
	case total <= m.taken || m.refused != nil:
	case total <= m.records.Own:
		m.settle()
	default:
		if m.refused = m.pass.Take(total - m.taken); m.refused == nil {
			m.taken = total
		}
	}
	return m.refused
}

// settle is take for records that go out whatever the limit says.
func (m *meter) settle() {
	if total := m.found + m.estimated(); total > m.taken && m.refused == nil {
		m.pass.Add(total - m.taken)
		m.taken = total
	}
}

// pushMeter adds the stages that count the body, given the first stage so far.
func (r *reply) pushMeter() {
	header := r.x.w.Header()
	if !r.staysZipped {
		coding := header.Get("Content-Encoding")
		r.push(r.meter.open(r.body, r.client.status, header, coding == "" || r.zips))
		return
	}
	zipped := r.body
	r.push(r.meter.open(io.Discard, r.client.status, header, true))
	r.push(zippedStage{r.meter, zipped, newGunzip(r.body)})
}

// overLimit ends a reply for whose records the limit has no room. A write has been carried out by
// now, and a 429 would have it sent again. So it keeps its status, and loses only its body.
func (r *reply) overLimit() error {
	x := r.x
	if x.status != 0 || dialect.IsSafe(x.r.Method) || dialect.OnlyReads(x.call, x.r.Method) {
		return r.meter.refused
	}
	r.dropBody(r.meter.refused)
	header := x.w.Header()
	header.Set(ReasonHeader, string(refusal.RateLimited))
	for name := range header {
		if describesBytes(name) {
			delete(header, name)
		}
	}
	r.client.close()
	return nil
}

// noteRecords ends the count of a reply, however that has ended, and tells the log of it.
func (r *reply) noteRecords() {
	m, x := r.meter, r.x
	if m == nil || x.status == 0 {
		return
	}
	if r.staysZipped && r.droppedBody == nil {
		m.settle() // the unzipped copy lags behind
	}
	x.decision.Records, x.decision.RecordsEstimated = &m.taken, m.taken > 0 && m.estimated() > 0
}
