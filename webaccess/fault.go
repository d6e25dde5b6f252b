package webaccess

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"example.com/postern/internal/spelling"
)

// A Fault is one thing that is wrong, or likely wrong, in a rule file.
type Fault struct {
	File    string
	Line    int // 0 for a fault of the whole file
	Message string
}

// String returns "FILE:LINE: message", with control characters escaped.
func (f Fault) String() string {
	return printable(place(f.File, f.Line) + ": " + f.Message)
}

// Faults is an error that lists every fault, file by file, in line order.
type Faults []Fault

// Error returns one line for each fault.
func (fs Faults) Error() string {
	lines := make([]string, len(fs))
	for i, f := range fs {
		lines[i] = f.String()
	}
	return strings.Join(lines, "\n")
}

func place(file string, line int) string {
	if line == 0 {
		return file
	}
	return fmt.Sprintf("%s:%d", file, line)
}

// A faultLog collects the faults of one file.
type faultLog struct {
	file   string
	faults Faults
}

func (l *faultLog) add(line int, format string, args ...any) {
	l.faults = append(l.faults, Fault{l.file, line, fmt.Sprintf(format, args...)})
}

// didYouMean returns a clause for a message, or "". A search is slow, so a
// flood of faults or of names goes without.
func (l *faultLog) didYouMean(word string, known []string) string {
	const maxSearches, maxKnown = 100, 10_000
	if len(l.faults) < maxSearches && len(known) <= maxKnown {
		if near := spelling.Nearest(word, known); near != "" {
			return "; did you mean " + quote(near) + "?"
		}
	}
	return ""
}

// sorted returns the faults in line order, each once.
func (l *faultLog) sorted() Faults {
	seen := make(map[Fault]bool)
	faults := slices.DeleteFunc(l.faults, func(f Fault) bool {
		repeated := seen[f]
		seen[f] = true
		return repeated
	})
	slices.SortStableFunc(faults, func(a, b Fault) int { return cmp.Compare(a.Line, b.Line) })
	return faults
}

// fileFault words err as a fault of the whole file.
func fileFault(path string, err error) Faults {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the fault names the path already
	}
	return Faults{{File: path, Message: err.Error()}}
}
