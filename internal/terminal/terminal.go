// Package terminal writes for people: lines, tables and progress. All text passes through
// [Safe], since much of it comes from logs and from clients.
package terminal

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
	"golang.org/x/term"

	"example.com/postern/internal/textfile"
)

// A Colour is the parameter of an SGR escape code.
type Colour string

// The colours.
const (
	Plain  Colour = ""
	Bold   Colour = "1"
	Red    Colour = "31"
	Green  Colour = "32"
	Yellow Colour = "33"
)

// A Screen is standard output or standard error. After a failed write it writes no more.
type Screen struct {
	w      io.Writer
	live   bool // a terminal that takes escape codes
	colour bool
	err    error
}

// New returns the screen for w. It uses colour only on a terminal, and not under NO_COLOR.
func New(w io.Writer) *Screen {
	file, isFile := w.(*os.File)
	live := isFile && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
	return &Screen{w: w, live: live, colour: live && os.Getenv("NO_COLOR") == ""}
}

// IsTerminal reports whether the screen shows a [Progress].
func (s *Screen) IsTerminal() bool { return s.live }

// Err returns the error of the write that failed, if one did.
func (s *Screen) Err() error { return s.err }

// Line writes one line, whatever the arguments hold.
func (s *Screen) Line(colour Colour, format string, args ...any) {
	s.write(s.paint(colour, Safe(fmt.Sprintf(format, args...))) + "\n")
}

// Buffered runs output with fewer and larger writes, for a list that may be long.
func (s *Screen) Buffered(output func()) {
	direct := s.w
	buffer := bufio.NewWriterSize(direct, 1<<16)
	s.w = buffer
	output()
	if s.w = direct; s.err == nil {
		s.err = buffer.Flush()
	}
}

// File writes a file's own bytes, unless they go to a terminal. That gets its lines, made safe.
func (s *Screen) File(content []byte) {
	if !s.live {
		s.write(string(content))
		return
	}
	text, _ := io.ReadAll(textfile.Decode(bytes.NewReader(content))) // what cannot be decoded is replaced
	for line := range strings.Lines(string(text)) {
		s.Line(Plain, "%s", strings.ReplaceAll(strings.TrimRight(line, "\r\n"), "\t", "    "))
	}
}

// JSON streams a value, indented. It escapes more than JSON must: all that [Safe] does.
func JSON[T any](s *Screen, value T) {
	if s.err == nil {
		s.err = json.MarshalWrite(escaper{s.w}, value, jsonOptions)
	}
	s.write("\n")
}

var jsonOptions = json.JoinOptions(jsontext.WithIndent("  "), jsontext.AllowInvalidUTF8(true), jsonv1.OmitEmptyWithLegacySemantics(true))

// EncodeJSON returns a value as [JSON] writes it where its lines start with the indent. It is for
// a document that is too long to be encoded anew in all its parts. An error is kept as the screen's.
func EncodeJSON[T any](s *Screen, value T, indent string) []byte {
	var encoded bytes.Buffer
	if s.err == nil {
		s.err = json.MarshalWrite(escaper{&encoded}, value, jsonOptions, jsontext.WithIndentPrefix(indent))
	}
	return encoded.Bytes()
}

// AppendJSONText is [EncodeJSON] for a text.
func (s *Screen) AppendJSONText(dst []byte, text string) []byte {
	if !isPrintableASCII(text) || strings.Contains(text, `"`) || strings.Contains(text, `\`) {
		return append(dst, EncodeJSON(s, text, "")...)
	}
	return append(append(append(dst, '"'), text...), '"')
}

// EncodedJSON writes a piece of a document that is made with [EncodeJSON].
func (s *Screen) EncodedJSON(piece []byte) { s.writeBytes(piece) }

// An escaper takes JSON in whole tokens.
type escaper struct{ w io.Writer }

func (e escaper) Write(tokens []byte) (int, error) {
	// Of ASCII's control characters, JSON leaves only DEL as it is.
	if !slices.ContainsFunc(tokens, func(c byte) bool { return c > '~' }) {
		return e.w.Write(tokens)
	}
	escaped := make([]byte, 0, len(tokens))
	for _, r := range string(tokens) {
		if r == '\n' || visible(r) {
			escaped = utf8.AppendRune(escaped, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	if _, err := e.w.Write(escaped); err != nil {
		return 0, err
	}
	return len(tokens), nil
}

func (s *Screen) write(text string) {
	if s.err == nil {
		_, s.err = io.WriteString(s.w, text)
	}
}

func (s *Screen) writeBytes(text []byte) {
	if s.err == nil {
		_, s.err = s.w.Write(text)
	}
}

func (s *Screen) paint(colour Colour, text string) string {
	if !s.colour || colour == Plain {
		return text
	}
	return "\x1b[" + string(colour) + "m" + text + "\x1b[0m"
}

// Safe spells out what a terminal would act on or would not show: control characters, line
// ends, marks that reorder text, and bytes that are not UTF-8.
func Safe(text string) string {
	if isPrintableASCII(text) {
		return text
	}
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if visible(r) && (r != utf8.RuneError || size > 1) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		}
		text = text[size:]
	}
	return out.String()
}

func isPrintableASCII(text string) bool {
	for i := range len(text) {
		if text[i] < ' ' || text[i] > '~' {
			return false
		}
	}
	return true
}

func visible(r rune) bool {
	return ' ' <= r && r <= '~' || unicode.IsPrint(r) && !unicode.Is(unicode.Other_Default_Ignorable_Code_Point, r)
}
