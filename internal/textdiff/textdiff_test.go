package textdiff

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestLinesSpellOutBothTexts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func() (lines []string) {
		for range random.IntN(300) {
			lines = append(lines, fmt.Sprint(random.IntN(40)))
		}
		return lines
	}
	for range 200 {
		before, after := text(), text()
		var gotBefore, gotAfter []string
		for _, line := range Lines(before, after) {
			if line.Before == len(gotBefore)+1 {
				gotBefore = append(gotBefore, line.Text)
			}
			if line.After == len(gotAfter)+1 {
				gotAfter = append(gotAfter, line.Text)
			}
		}
		if !slices.Equal(gotBefore, before) || !slices.Equal(gotAfter, after) {
			t.Fatalf("%q and %q came back as %q and %q", before, after, gotBefore, gotAfter)
		}
	}
}

func TestManyChangesLeaveTheOtherLinesUnchanged(t *testing.T) {
	var before, after strings.Builder
	for i := range 10_000 {
		fmt.Fprintln(&before, i)
		fmt.Fprintln(&after, i, strings.Repeat("changed", 1-min(i%20, 1)))
	}
	diff := Compare(before.String(), strings.ReplaceAll(after.String(), " \n", "\n"))
	if diff.Added != 500 || diff.Removed != 500 || len(diff.Hunks) != 500 || len(diff.Hunks[1]) != 8 {
		t.Errorf("%d added and %d removed, in %d hunks", diff.Added, diff.Removed, len(diff.Hunks))
	}
}

func TestMerge(t *testing.T) {
	for _, c := range []struct{ theirs, mine, want string }{
		{"A\nb\nc", "a\nb\nc\nd", "A\nb\nc\nd\n"},
		{"a\nc", "a\nc", "a\nc\n"},
		{"a\nb\nc\nx", "a\nb\nc\ny", "a\nb\nc\nx\ny\n"},
		{"a\nX\nc", "a\nY\nc", ""},
		{"a\nX\nc", "c", ""},
	} {
		if got, ok := Merge("a\nb\nc", c.theirs, c.mine); got != c.want || ok != (c.want != "") {
			t.Errorf("%q and %q: %q, %v", c.theirs, c.mine, got, ok)
		}
	}
}

func TestWords(t *testing.T) {
	marked := func(pieces []Piece) (line string) {
		for _, piece := range pieces {
			if piece.Changed {
				piece.Text = "[" + piece.Text + "]"
			}
			line += piece.Text
		}
		return line
	}
	for _, c := range [][3]string{
		{"k = a", "k = a b", "k = a|k = a [b]"},
		{" k =  ab a\tb ", "k = ab x b", " k =  ab [a]\tb |k = ab [x] b"},
		{"a b", "c", "|"},
	} {
		if before, after := Words(c[0], c[1]); marked(before)+"|"+marked(after) != c[2] {
			t.Errorf("%q to %q: %q and %q", c[0], c[1], marked(before), marked(after))
		}
	}
}
