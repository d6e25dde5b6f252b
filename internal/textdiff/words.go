package textdiff

import (
	"slices"
	"strings"
)

// A Piece is a part of a line.
type Piece struct {
	Text    string
	Changed bool
}

// Words cuts two versions of a line into pieces, of which the changed ones are the words that the
// other version lacks. It returns nil for lines that have no word in common.
func Words(before, after string) (ofBefore, ofAfter []Piece) {
	words := Lines(strings.Fields(before), strings.Fields(after))
	if !slices.ContainsFunc(words, func(word Line) bool { return !word.isChange() }) {
		return nil, nil
	}
	wordsBefore := slices.DeleteFunc(slices.Clone(words), func(word Line) bool { return word.Before == 0 })
	wordsAfter := slices.DeleteFunc(words, func(word Line) bool { return word.After == 0 })
	return pieces(before, wordsBefore), pieces(after, wordsAfter)
}

// pieces takes a line, and all its words in order.
func pieces(line string, words []Line) (all []Piece) {
	taken, end := 0, 0
	for _, word := range words {
		start := end + strings.Index(line[end:], word.Text)
		if end = start + len(word.Text); word.isChange() {
			all, taken = append(all, Piece{line[taken:start], false}, Piece{word.Text, true}), end
		}
	}
	return append(all, Piece{line[taken:], false})
}
