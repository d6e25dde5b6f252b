package dialect

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"example.com/postern/internal/refusal"
)

// Limits on a request's body that is to be inspected.
const (
	MaxBody  = 8 << 20
	MaxDepth = 64
)

// A Body is a request's document, decompressed and in UTF-8.
type Body struct {
	Format Format // OtherFormat if the request has no document
	Text   []byte
}

// ReadBody is [ReadDocument] for a backend that goes by the Content-Type. A servlet, for one,
// reads a form's body as more query parameters, even if it is also JSON.
func ReadBody(r *http.Request) (Body, error) {
	body, err := ReadDocument(r)
	media, _ := MediaOf(r.Header)
	if err == nil && body.Format != OtherFormat && media.Format != body.Format && media.Type != "" && media.Type != "text/plain" {
		return Body{}, Malformed(fmt.Errorf("it is sent as %q; send JSON as application/json, or XML as application/xml", refusal.Clip(media.Type)))
	}
	return body, err
}

// ReadDocument reads a request's body for inspection, and puts the same bytes back for the
// backend. It refuses a coding or a charset that it cannot read.
func ReadDocument(r *http.Request) (Body, error) {
	sent, err := takeBody(r)
	if err != nil || len(sent) == 0 {
		return Body{}, err
	}
	text, err := decompress(sent, r.Header["Content-Encoding"])
	if err != nil {
		return Body{}, err
	}
	media, err := MediaOf(r.Header)
	switch {
	case err != nil:
		return Body{}, Malformed(err)
	case media.IsLatin1():
		text, _ = charmap.ISO8859_1.NewDecoder().Bytes(text) // every byte is a character
	case !media.IsUTF8():
		return Body{}, Malformed(fmt.Errorf("its charset is %q; send UTF-8", refusal.Clip(media.Charset)))
	}
	if !utf8.Valid(text) {
		return Body{}, Malformed(errors.New("it is not UTF-8"))
	}
	text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\uFEFF")))
	if len(text) == 0 {
		return Body{}, nil
	}
	if text[0] == '<' {
		return Body{XML, text}, nil
	}
	return Body{JSON, text}, nil
}

// takeBody reads the body as it was sent. Even if that fails, the request still has all of it.
func takeBody(r *http.Request) ([]byte, error) {
	if r.Body == nil || r.ContentLength == 0 {
		return nil, nil
	}
	if r.ContentLength > MaxBody {
		return nil, errTooLarge()
	}
	sent, err := readAtMost(r.Body)
	if err != nil {
		r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(sent), r.Body))
		return nil, err
	}
	r.Body, r.ContentLength, r.TransferEncoding = io.NopCloser(bytes.NewReader(sent)), int64(len(sent)), nil
	return sent, nil
}

func decompress(sent []byte, codings []string) ([]byte, error) {
	switch coding := strings.ToLower(strings.Join(codings, ",")); coding {
	case "", "identity":
		return sent, nil
	case "gzip", "x-gzip":
		reader, err := gzip.NewReader(bytes.NewReader(sent))
		if err != nil {
			return nil, Malformed(err)
		}
		return readAtMost(reader)
	default:
		return nil, Malformed(fmt.Errorf("its content coding is %q; send it plain, or with gzip", refusal.Clip(coding)))
	}
}

func readAtMost(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxBody+1))
	switch {
	case len(data) > MaxBody:
		return data, errTooLarge()
	case err != nil:
		return data, Malformed(errors.New("it was cut short"))
	}
	return data, nil
}

// Malformed refuses a body. The cause is shown to the client and logged: it must quote no value.
func Malformed(cause error) *refusal.Refusal {
	return refusal.Because(refusal.MalformedBody, "The request body cannot be read: "+cause.Error()+".")
}

// TooDeep refuses a body that nests more than [MaxDepth] levels.
func TooDeep() *refusal.Refusal {
	return refusal.Because(refusal.BodyTooLarge, fmt.Sprintf("The request body nests more than %d levels.", MaxDepth))
}

func errTooLarge() *refusal.Refusal {
	return refusal.Because(refusal.BodyTooLarge, fmt.Sprintf("The request body is over %d MiB.", MaxBody>>20))
}
