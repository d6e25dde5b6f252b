package webaccess

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	byteOrderMark = "\uFEFF"
	dosEndOfFile  = "\x1A"
)

var lineEnds = strings.NewReplacer(
	"\r\r\n", "\n", // CRLF that was converted a second time
	"\r\n", "\n", "\r", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n",
)

// decodeLines returns the lines of src in UTF-8, however an editor saved them.
func decodeLines(src []byte, log *faultLog) []string {
	if wide, unit := wideEncoding(src); wide != nil {
		decoded, err := wide.NewDecoder().Bytes(src)
		if err != nil || len(src)%unit != 0 {
			log.add(0, "the file looks like UTF-%d but ends in the middle of a character", 8*unit)
			return nil
		}
		src = decoded
	}
	lines := strings.Split(lineEnds.Replace(strings.TrimSuffix(string(src), dosEndOfFile)), "\n")
	if i := slices.IndexFunc(lines, func(s string) bool { return strings.Contains(s, "\x00") }); i >= 0 {
		log.add(i+1, "a zero byte: this is not a text file, or it mixes encodings; save it as UTF-8")
		return nil
	}
	// Line by line, because files get joined and edited with several editors.
	for i, line := range lines {
		line = strings.TrimLeft(line, byteOrderMark)
		if !utf8.ValidString(line) {
			line = fromWindows1252(line)
		}
		lines[i] = line
	}
	return lines
}

func fromWindows1252(s string) string {
	var b strings.Builder
	for i := range len(s) {
		b.WriteRune(charmap.Windows1252.DecodeByte(s[i]))
	}
	return b.String()
}

// wideEncoding recognises UTF-16 and UTF-32, and returns the size of their unit.
func wideEncoding(src []byte) (encoding.Encoding, int) {
	// Without a mark, the zero halves of ASCII characters give UTF-16 away.
	var zeros [2]int
	for i, b := range src {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(src, []byte{0xFF, 0xFE, 0, 0}), bytes.HasPrefix(src, []byte{0, 0, 0xFE, 0xFF}):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), 4
	case bytes.HasPrefix(src, []byte{0xFF, 0xFE}), bytes.HasPrefix(src, []byte{0xFE, 0xFF}):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), 2
	case zeros[1] > len(src)/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case zeros[0] > len(src)/4:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 1
}
