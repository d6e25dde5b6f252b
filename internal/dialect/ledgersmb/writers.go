package ledgersmb

import (
	"bytes"
	"io"
	"net/http"
	"slices"

	"example.com/postern/internal/redact"
)

// maxLenient is how much of a reply is held to see whether it is JSON.
const maxLenient = 1 << 20

// lenient filters a reply in which only links are at stake. A short one that turns out not
// to be JSON passes as it is; a long one streams.
type lenient struct {
	dst    io.Writer
	root   redact.Step
	held   []byte
	stream io.WriteCloser
}

func (l *lenient) Write(p []byte) (int, error) {
	if l.stream != nil {
		return l.stream.Write(p)
	}
	if l.held = append(l.held, p...); len(l.held) <= maxLenient {
		return len(p), nil
	}
	l.stream = redact.JSON(l.dst, l.root)
	_, err := l.stream.Write(l.held)
	l.held = nil
	return len(p), err
}

func (l *lenient) Close() error {
	if l.stream != nil {
		return l.stream.Close()
	}
	var filtered bytes.Buffer
	filter, body := redact.JSON(&filtered, l.root), l.held
	_, err := filter.Write(body)
	if filter.Close() == nil && err == nil {
		body = filtered.Bytes()
	}
	_, err = l.dst.Write(body)
	return err
}

// fixedErrors are the texts that LedgerSMB sends whatever the data.
var fixedErrors = []string{"Not found", "Credentials invalid or session expired"}

// errorText lets the client have the status of an error that is not JSON, and no data with it.
type errorText struct {
	dst    io.Writer
	status int
	start  []byte
}

func (e *errorText) Write(p []byte) (int, error) {
	const longerThanAnyFixed = 64
	e.start = append(e.start, p[:min(len(p), longerThanAnyFixed-len(e.start))]...)
	return len(p), nil
}

func (e *errorText) Close() error {
	text := string(e.start)
	if !slices.Contains(fixedErrors, text) {
		text = http.StatusText(e.status)
	}
	_, err := io.WriteString(e.dst, text)
	return err
}
