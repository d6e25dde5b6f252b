package textfile

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const dosEndOfFile = "\x1A"

// lineEnds starts with CRLF that was converted a second time.
var lineEnds = []string{"\r\r\n", "\r\n", "\n", "\r", "\u0085", "\u2028", "\u2029"}

// A Document is a whole file's lines, with all that it takes to save them as they were saved.
// Its zero value is a new file in UTF-8.
type Document struct {
	src        []byte
	wide       encoding.Encoding // nil but for UTF-16 and UTF-32
	unit       int               // the bytes in a unit of wide
	head, tail string            // a byte-order mark, and DOS's end of file
	lines      []line
}

type line struct {
	text     string // in UTF-8
	raw, end string // as saved; in a wide file, as UTF-8
}

// An Error says why a text cannot be read or saved.
type Error struct {
	Line    int // 0 for the whole file
	Message string
}

func (e *Error) Error() string { return e.Message }

// Parse reads src, however an editor saved it. The error is an [*Error].
func Parse(src []byte) (*Document, error) {
	d := &Document{src: src}
	if d.wide, d.unit = wideEncoding(src); d.wide != nil {
		decoded, err := d.wide.NewDecoder().Bytes(src)
		if err != nil || len(src)%d.unit != 0 {
			return nil, &Error{0, fmt.Sprintf("the file looks like UTF-%d but ends in the middle of a character", 8*d.unit)}
		}
		src = decoded
	}
	text, marked := strings.CutPrefix(string(src), Mark)
	if marked {
		d.head = Mark
	}
	if text, marked = strings.CutSuffix(text, dosEndOfFile); marked {
		d.tail = dosEndOfFile
	}
	d.lines = split(text)
	for i, l := range d.lines {
		if strings.Contains(l.raw, "\x00") {
			return nil, &Error{i + 1, "a zero byte: this is not a text file, or it mixes encodings; save it as UTF-8"}
		}
	}
	return d, nil
}

// split decodes line by line, because files get joined and edited with several editors.
func split(text string) (lines []line) {
	for {
		raw, end := cutLine(text)
		decoded := strings.TrimLeft(raw, Mark)
		if !utf8.ValidString(decoded) {
			decoded, _ = charmap.Windows1252.NewDecoder().String(decoded) // it takes any byte
		}
		lines = append(lines, line{decoded, raw, end})
		if end == "" {
			return lines
		}
		text = text[len(raw)+len(end):]
	}
}

func cutLine(text string) (raw, end string) {
	for i, r := range text {
		if r != '\r' && r != '\n' && r != '\u0085' && r != '\u2028' && r != '\u2029' {
			continue
		}
		for _, end := range lineEnds {
			if strings.HasPrefix(text[i:], end) {
				return text[:i], end
			}
		}
	}
	return text, ""
}

func textsOf(lines []line) []string {
	texts := make([]string, len(lines))
	for i, l := range lines {
		texts[i] = l.text
	}
	return texts
}

// Lines returns the lines in UTF-8, without their ends. After a final line end, the last is empty.
func (d *Document) Lines() []string { return textsOf(d.lines) }

// Text returns the lines with "\n" between them.
func (d *Document) Text() string { return strings.Join(d.Lines(), "\n") }

// Normalize returns text as [Document.Text] would, whatever its line ends.
func Normalize(text string) string { return strings.Join(textsOf(split(text)), "\n") }

// wideEncoding recognises UTF-16 and UTF-32, and returns the size of their unit.
// The encodings leave a byte-order mark in the text.
func wideEncoding(src []byte) (encoding.Encoding, int) {
	// Without a mark, the zero halves of ASCII characters give UTF-16 away.
	var zeros [2]int
	for i, b := range src {
		if b == 0 {
			zeros[i%2]++
		}
	}
	startsWith := func(mark string) bool { return bytes.HasPrefix(src, []byte(mark)) }
	switch {
	case startsWith("\xFF\xFE\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case startsWith("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case startsWith("\xFF\xFE"), !startsWith("\xFE\xFF") && zeros[1] > len(src)/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case startsWith("\xFE\xFF"), zeros[0] > len(src)/4:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 1
}
