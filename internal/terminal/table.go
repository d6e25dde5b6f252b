package terminal

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// A Row is one line of a table. Its colour goes to the first cell.
type Row struct {
	Colour Colour
	Cells  []string
}

// Table writes rows in aligned columns under a heading. An empty cell shows as "-".
func (s *Screen) Table(heading []string, rows []Row) { s.LongTable(heading, slices.Values(rows)) }

// LongTable is Table for rows that are made as they are needed. It goes through them twice.
func (s *Screen) LongTable(heading []string, rows iter.Seq[Row]) {
	widths := make([]int, len(heading))
	measure := func(row Row) {
		for i, cell := range row.Cells {
			_, width := shown(cell)
			widths[i] = max(widths[i], width)
		}
	}
	var line []byte
	write := func(row Row, isHeading bool) {
		line = line[:0]
		for i, cell := range row.Cells {
			cell, width := shown(cell)
			if i == 0 || isHeading {
				line = append(line, s.paint(row.Colour, cell)...)
			} else {
				line = append(line, cell...)
			}
			if i < len(row.Cells)-1 {
				line = append(line, strings.Repeat(" ", widths[i]-width+2)...)
			}
		}
		line = append(line, '\n')
		s.writeBytes(line)
	}
	measure(Row{Cells: heading})
	for row := range rows {
		measure(row)
	}
	write(Row{Bold, heading}, true)
	for row := range rows {
		write(row, false)
	}
}

// shown returns a cell as it is written, and the room that it takes.
func shown(cell string) (_ string, width int) {
	if cell = cmp.Or(cell, "-"); isPrintableASCII(cell) {
		return cell, len(cell)
	}
	cell = Safe(cell)
	return cell, columns(cell)
}

// columns returns the room that safe text takes on a terminal.
func columns(text string) int {
	total := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			total += 2
		default:
			total++
		}
	}
	return total
}
