// Package spelling helps with the words of messages: plurals, times, and the word that a mistyped one was meant to be.
package spelling

import "strings"

// Nearest returns the known word that word is most likely a slip for, or "". Letter case does not
// count. A short word may have one slip, and a long one up to three.
func Nearest(word string, known []string) (best string) {
	const maxLength = 64
	typed := []rune(strings.ToLower(word))
	if len(typed) > maxLength {
		return ""
	}
	most := min(1+len(typed)/6, len(typed)/2, 3)
	for _, candidate := range known {
		letters := []rune(strings.ToLower(candidate))
		if max(len(typed)-len(letters), len(letters)-len(typed)) > most {
			continue
		}
		if slips := editDistance(typed, letters); slips <= most {
			best, most = candidate, slips-1
		}
	}
	return best
}

// editDistance counts the letters to add, drop, change or swap to turn a into b.
func editDistance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			cost := previous[j]
			if a[i] != b[j] {
				cost++
			}
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				cost = min(cost, older[j-1]+1)
			}
			row[j+1] = min(cost, row[j]+1, previous[j+1]+1)
		}
	}
	return row[len(b)]
}
