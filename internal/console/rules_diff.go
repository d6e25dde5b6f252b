package console

import (
	"fmt"
	"strings"
	"unicode"

	"example.com/postern/internal/textdiff"
)

// A shownDiff is as much of a change as a page can hold.
type shownDiff struct {
	Hunks                   [][]shownLine
	Added, Removed, LeftOut int
}

type shownLine struct {
	textdiff.Line
	Pieces []textdiff.Piece // nil unless only some of its words have changed
}

func compareTexts(before, after string) shownDiff {
	room := 20_000
	whole := textdiff.Compare(before, after)
	d := shownDiff{Added: whole.Added, Removed: whole.Removed}
	for _, hunk := range whole.Hunks {
		fits := min(len(hunk), room)
		d.LeftOut, room = d.LeftOut+len(hunk)-fits, room-fits
		if fits > 0 {
			d.Hunks = append(d.Hunks, showHunk(hunk[:fits]))
		}
	}
	return d
}

// showHunk pairs the added lines with the removed ones before them, in order, and marks the words that differ.
func showHunk(hunk []textdiff.Line) []shownLine {
	lines := make([]shownLine, len(hunk))
	var removed []*shownLine
	for i := range hunk {
		line := &lines[i]
		line.Line = hunk[i]
		line.Text = spellOutControls(line.Text)
		switch {
		case line.After == 0:
			removed = append(removed, line)
		case line.Before != 0:
			removed = nil
		case len(removed) > 0:
			removed[0].Pieces, line.Pieces = textdiff.Words(removed[0].Text, line.Text)
			removed = removed[1:]
		}
	}
	return lines
}

// spellOutControls keeps a line from reading otherwise than it is written.
func spellOutControls(text string) string {
	var b strings.Builder
	for _, r := range text {
		if r != '\t' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			fmt.Fprintf(&b, "‹%U›", r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
