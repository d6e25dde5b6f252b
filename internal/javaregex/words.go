package javaregex

import (
	"slices"
	"strings"
)

// mostWords keeps the search for them quicker than a match.
const mostWords = 64

// neededWords returns lower-case ASCII words, of which every match of n holds one when it is put in
// lower case. It returns nil if it knows none.
func neededWords(n *node) (words []string) {
	switch r, single := n.set.soleASCII(); {
	case n.op == opSet && single:
		return []string{string(r)}
	case n.op == opCapture, n.op == opRepeat && n.min > 0:
		return neededWords(n.subs[0])
	case n.op == opSequence:
		return wordsOfSequence(n.subs)
	case n.op == opChoice:
		for _, sub := range n.subs {
			more := neededWords(sub)
			if words = append(words, more...); more == nil || len(words) > mostWords {
				return nil
			}
		}
	}
	return words
}

// wordsOfSequence picks, among its parts and its runs of plain characters, the one that needs the longest words.
func wordsOfSequence(parts []*node) (best []string) {
	consider := func(words []string) {
		if shortest(words) >= max(1, shortest(best)) { // of equals the later, since names differ most at their ends
			best = words
		}
	}
	var run strings.Builder
	for _, part := range parts {
		if r, single := part.set.soleASCII(); part.op == opSet && single {
			run.WriteRune(r)
			consider([]string{run.String()})
		} else {
			run.Reset()
			consider(neededWords(part))
		}
	}
	return best
}

func shortest(words []string) int {
	if words == nil {
		return 0
	}
	return len(slices.MinFunc(words, func(a, b string) int { return len(a) - len(b) }))
}

// lacksAll is false if there are no words.
func lacksAll(name string, words []string) bool {
	name = strings.ToLower(name)
	return words != nil && !slices.ContainsFunc(words, func(word string) bool { return strings.Contains(name, word) })
}
