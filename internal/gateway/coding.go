package gateway

import (
	"errors"
	"io"
	"iter"
	"net/http"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"example.com/postern/internal/dialect"
)

// The backend is asked for plain bytes, and marks its replies no-transform, which makes Caddy's
// encode directive leave them alone. So the client's gzip is the gateway's to give.

func acceptsGzip(header http.Header) bool {
	accepted := false
	for _, choice := range dialect.Choices(header["Accept-Encoding"]) {
		switch choice.Name {
		case "gzip", "x-gzip":
			return choice.Weight > 0
		case "*":
			accepted = choice.Weight > 0
		}
	}
	return accepted
}

// compressible leaves out images, PDFs and archives, which are compressed already.
func compressible(status int, header http.Header) bool {
	media, _ := dialect.MediaOf(header)
	return status != http.StatusPartialContent && (media.Format != dialect.OtherFormat || strings.HasPrefix(media.Type, "text/"))
}

var gzipWriters = sync.Pool{New: func() any {
	writer, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // fails only for a level that is none
	return writer
}}

type gzipStage struct{ *gzip.Writer }

func newGzip(dst io.Writer) io.WriteCloser {
	writer := gzipWriters.Get().(*gzip.Writer)
	writer.Reset(dst)
	return gzipStage{writer}
}

func (g gzipStage) Close() error {
	defer gzipWriters.Put(g.Writer)
	return g.Writer.Close()
}

// A gunzipStage decompresses what is written to it. A gzip reader pulls and a proxy pushes,
// so the reader runs as a coroutine that yields whenever it has used up its input.
type gunzipStage struct {
	input  []byte
	yield  func(struct{}) bool
	resume func() (struct{}, bool)
	stop   func()
	err    error
}

func newGunzip(dst io.Writer) io.WriteCloser {
	g := &gunzipStage{}
	g.resume, g.stop = iter.Pull(func(yield func(struct{}) bool) {
		g.yield = yield
		var reader *gzip.Reader
		if reader, g.err = gzip.NewReader(g); g.err == nil {
			_, g.err = io.Copy(dst, reader)
		}
	})
	return g
}

func (g *gunzipStage) Read(p []byte) (int, error) {
	if len(g.input) == 0 && !g.yield(struct{}{}) {
		return 0, io.EOF
	}
	n := copy(p, g.input)
	g.input = g.input[n:]
	return n, nil
}

func (g *gunzipStage) Write(p []byte) (int, error) {
	g.input = p
	if _, hungry := g.resume(); !hungry {
		return 0, errors.Join(errors.New("its gzip stream has ended"), g.err)
	}
	return len(p), nil
}

func (g *gunzipStage) Close() error {
	g.stop()
	return g.err
}
