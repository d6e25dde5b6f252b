package audit

import (
	"io"

	"example.com/postern/internal/textfile"
)

// Text returns a log's lines as a [Reader] sees them: decompressed, and in UTF-8.
func Text(log io.Reader) (io.ReadCloser, error) {
	plain, err := decompressed(log)
	if err != nil {
		return nil, err
	}
	return struct {
		io.Reader
		io.Closer
	}{textfile.Decode(plain), plain}, nil
}
