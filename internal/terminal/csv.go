package terminal

import (
	"bufio"
	"encoding/csv"
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/postern/internal/textfile"
)

// CSV writes rows for a spreadsheet. The byte-order mark makes Excel read them as UTF-8.
func (s *Screen) CSV(separator rune, heading []string, rows iter.Seq[[]string]) {
	s.write(textfile.Mark)
	buffer := bufio.NewWriter(s.w)
	out := csv.NewWriter(buffer) // which takes the buffer for its own
	out.Comma, out.UseCRLF = separator, true
	var cells []string
	write := func(row []string) {
		if line, isPlain := appendPlainRow(buffer.AvailableBuffer(), row, separator); isPlain && s.err == nil {
			_, s.err = buffer.Write(line)
			return
		}
		cells = cells[:0]
		for _, cell := range row {
			cells = append(cells, withoutFormula(Safe(cell)))
		}
		if s.err == nil {
			s.err = out.Write(cells)
		}
	}
	write(heading)
	for row := range rows {
		write(row)
	}
	if out.Flush(); s.err == nil {
		s.err = out.Error()
	}
}

// appendPlainRow appends a row whose cells need no quotes, escapes or apostrophes, as nearly all do.
func appendPlainRow(line []byte, row []string, separator rune) (_ []byte, isPlain bool) {
	for i, cell := range row {
		if i > 0 {
			line = utf8.AppendRune(line, separator)
		}
		if cell == "" {
			continue
		}
		if cell[0] == ' ' || cell[0] == '-' || cell[0] == '@' {
			return nil, false
		}
		for i := range len(cell) {
			if !plainBytes[cell[i]] {
				return nil, false
			}
		}
		line = append(line, cell...)
	}
	return append(line, "\r\n"...), true
}

var plainBytes = func() (plain [256]bool) {
	for c := ' '; c <= '~'; c++ {
		plain[c] = !strings.ContainsRune(`",;\=+`, c)
	}
	return plain
}()

// withoutFormula puts an apostrophe before what a spreadsheet would compute. Excel divides a line
// by the separator of the user's region, whatever the file has, so a cell may also start after
// any comma or semicolon.
func withoutFormula(cell string) string {
	for start := 0; ; {
		rest := strings.TrimLeftFunc(cell[start:], func(r rune) bool { return r == '"' || unicode.IsSpace(r) })
		if first, _ := utf8.DecodeRuneInString(rest); strings.ContainsRune("=+-@＝＋－＠", first) {
			cell = cell[:start] + "'" + cell[start:]
		}
		next := strings.IndexAny(cell[start:], ",;")
		if next < 0 {
			return cell
		}
		start += next + 1
	}
}
