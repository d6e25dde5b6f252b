package inquiry

import (
	"fmt"
	"strings"

	"example.com/postern/internal/spelling"
)

// Sentence never says that nobody saw the field, since a log cannot know that.
func (s *FieldSummary) Sentence() string {
	return fmt.Sprintf("The log shows the field as delivered in %s, masked in %d and hidden in %d.", spelling.Count(s.Delivered, "request"), s.Masked, s.Hidden)
}

// Notes says what the list leaves open, in sentences that start in lower case. It is told how many
// requests of format 1 the period has, and how many lines could not be read.
func (s *FieldSummary) Notes(format1, skipped int) (notes []string) {
	note := func(n int, noun, format string) {
		if n > 0 {
			notes = append(notes, fmt.Sprintf(format, spelling.Count(n, noun)))
		}
	}
	note(s.CannotTell, "more request", "the log cannot tell whether it was delivered in %s; the list says why.")
	note(format1, "request", "an earlier version of Postern logged %s in format 1, which does not record all of a reply. The log cannot tell all about those.")
	note(skipped, "line", "the log cannot tell what was in the %s that could not be read.")
	note(s.Withheld, "more request", "the reply had it in %s, but its whole body was withheld.")
	note(s.Named, "more request", "%s searched on it, sorted by it or wrote it, which can reveal its value too.")
	note(s.Uninspected, "request", "%s went to a service or an opened path. What those return, such as a printed file, is not inspected.")
	if len(s.Namesakes) > 0 {
		const most = 10
		names := strings.Join(s.Namesakes[:min(most, len(s.Namesakes))], ", ")
		if len(s.Namesakes) > most {
			names += " and others"
		}
		notes = append(notes, "a field of the same name was delivered as "+names+". Give the name alone to find all of them.")
	}
	if s.Delivered+s.Masked+s.Hidden+s.Withheld+s.Named+len(s.Namesakes) == 0 {
		notes = append(notes, "none of the requests that were searched has a field of that name. Check the spelling, or use * in it.")
	}
	return notes
}
