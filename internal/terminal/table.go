package terminal

import (
	"cmp"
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
func (s *Screen) Table(heading []string, rows []Row) {
	rows = append([]Row{{Bold, heading}}, rows...)
	widths := make([]int, len(heading))
	for _, row := range rows {
		for i, cell := range row.Cells {
			widths[i] = max(widths[i], columns(shown(cell)))
		}
	}
	for n, row := range rows {
		var line strings.Builder
		for i, cell := range row.Cells {
			cell = shown(cell)
			if i == 0 || n == 0 {
				line.WriteString(s.paint(row.Colour, cell))
			} else {
				line.WriteString(cell)
			}
			if i < len(row.Cells)-1 {
				line.WriteString(strings.Repeat(" ", widths[i]-columns(cell)+2))
			}
		}
		s.write(line.String() + "\n")
	}
}

func shown(cell string) string { return cmp.Or(Safe(cell), "-") }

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
