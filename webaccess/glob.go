package webaccess

import "strings"

// matchGlob reports whether glob matches all of name. Only '*' is special, so
// the leftmost place for each piece is the best, and nothing backtracks.
func matchGlob(glob, name string) bool {
	piece, glob, starred := strings.Cut(glob, "*")
	if !starred {
		return piece == name
	}
	name, found := strings.CutPrefix(name, piece)
	for found {
		if piece, glob, starred = strings.Cut(glob, "*"); !starred {
			return strings.HasSuffix(name, piece)
		}
		_, name, found = strings.Cut(name, piece)
	}
	return false
}

// globMeets reports whether glob matches some name that starts with prefix.
// After a prefix that ends in '/', a name holds no further '/' or ':'.
func globMeets(glob, prefix string) bool {
	if !strings.HasSuffix(prefix, "/") {
		head, _, starred := strings.Cut(glob, "*")
		return strings.HasPrefix(head, prefix) || starred && strings.HasPrefix(prefix, head)
	}
	// The prefix must use up every separator of glob, and so ends either on
	// the last of them or inside the next star.
	cut := strings.LastIndexAny(glob, "/:") + 1
	star := strings.IndexByte(glob[cut:], '*')
	return matchGlob(glob[:cut], prefix) || star >= 0 && matchGlob(glob[:cut+star+1], prefix)
}

// globCovers reports whether glob matches every name that starts with prefix.
func globCovers(glob, prefix string) bool {
	return strings.HasSuffix(glob, "*") && matchGlob(glob, prefix)
}

// globsOverlap reports whether some name matches both a and b.
func globsOverlap(a, b string) bool {
	firstA, firstB := strings.IndexByte(a, '*'), strings.IndexByte(b, '*')
	switch {
	case firstA < 0:
		return matchGlob(b, a)
	case firstB < 0:
		return matchGlob(a, b)
	}
	// The stars of each take up the middle of the other: only the ends can clash.
	head := min(firstA, firstB)
	tail := min(len(a)-strings.LastIndexByte(a, '*'), len(b)-strings.LastIndexByte(b, '*')) - 1
	return a[:head] == b[:head] && a[len(a)-tail:] == b[len(b)-tail:]
}
