// Package textdiff compares and merges texts, line by line.
package textdiff

import (
	"slices"
	"strings"

	udiff "github.com/aymanbagabas/go-udiff"
	"github.com/aymanbagabas/go-udiff/lcs"
)

// A Line is one of either text, or of both. Its numbers start at 1, and are 0 in a text that lacks it.
type Line struct {
	Before, After int
	Text          string
}

func (l Line) isChange() bool { return l.Before == 0 || l.After == 0 }

// Lines returns every line of the two texts, in order.
func Lines(before, after []string) []Line {
	// The search gives up after a hundred differences, so it is spared the lines that only one text has.
	sharedBefore, placesBefore := shared(before, after)
	sharedAfter, placesAfter := shared(after, before)
	var lines []Line
	i, j := 0, 0
	changesUpTo := func(nextBefore, nextAfter int) {
		for ; i < nextBefore; i++ {
			lines = append(lines, Line{Before: i + 1, Text: before[i]})
		}
		for ; j < nextAfter; j++ {
			lines = append(lines, Line{After: j + 1, Text: after[j]})
		}
	}
	a, b := 0, 0
	for _, change := range append(lcs.DiffLines(sharedBefore, sharedAfter), lcs.Diff{Start: len(sharedBefore)}) {
		for ; a < change.Start; a, b = a+1, b+1 {
			changesUpTo(placesBefore[a], placesAfter[b])
			lines = append(lines, Line{i + 1, j + 1, before[i]})
			i, j = i+1, j+1
		}
		a, b = change.End, change.ReplEnd
	}
	changesUpTo(len(before), len(after))
	return lines
}

// shared returns the lines that the other text has too, and where they stand.
func shared(lines, other []string) (kept []string, places []int) {
	has := make(map[string]bool, len(other))
	for _, line := range other {
		has[line] = true
	}
	for i, line := range lines {
		if has[line] {
			kept, places = append(kept, line), append(places, i)
		}
	}
	return kept, places
}

func compare(before, after string) []Line {
	return Lines(slices.Collect(strings.Lines(before)), slices.Collect(strings.Lines(after)))
}

// A Diff is the lines that differ, in runs, each with a few unchanged lines around it.
type Diff struct {
	Hunks          [][]Line
	Added, Removed int
}

// Compare returns what has changed from one text to another. Its lines are without their ends.
func Compare(before, after string) (diff Diff) {
	const context = 3
	lines := compare(endLastLine(before), endLastLine(after))
	last := -2
	for i, line := range lines {
		if line.Before == 0 {
			diff.Added++
		} else if line.After == 0 {
			diff.Removed++
		}
		if !slices.ContainsFunc(lines[max(i-context, 0):min(i+context+1, len(lines))], Line.isChange) {
			continue
		}
		if i > last+1 {
			diff.Hunks = append(diff.Hunks, nil)
		}
		hunk := &diff.Hunks[len(diff.Hunks)-1]
		line.Text = strings.TrimSuffix(line.Text, "\n")
		*hunk, last = append(*hunk, line), i
	}
	return diff
}

// Merge returns base with both sets of changes, unless they are to the same lines.
func Merge(base, theirs, mine string) (merged string, ok bool) {
	base = endLastLine(base)
	both, ok := udiff.Merge(edits(base, endLastLine(theirs)), edits(base, endLastLine(mine)))
	if !ok {
		return "", false
	}
	merged, err := udiff.Apply(base, both)
	return merged, err == nil
}

func edits(before, after string) (all []udiff.Edit) {
	var start, end int
	var added strings.Builder
	for _, line := range append(compare(before, after), Line{Before: 1, After: 1}) { // an unchanged line ends the last edit
		switch {
		case line.Before == 0:
			added.WriteString(line.Text)
		case line.After == 0:
			end += len(line.Text)
		default:
			if end > start || added.Len() > 0 {
				all = append(all, udiff.Edit{Start: start, End: end, New: added.String()})
			}
			end += len(line.Text)
			start = end
			added.Reset()
		}
	}
	return all
}

// endLastLine keeps a last line from seeming changed because another now follows it.
func endLastLine(text string) string {
	if text == "" || strings.HasSuffix(text, "\n") {
		return text
	}
	return text + "\n"
}
