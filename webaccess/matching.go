package webaccess

import "encoding/binary"

// Matching returns a text that stands for the set of the file's patterns that match a container, a
// field or an action. [View.Decide] gives two names with the same text the same verdict.
func (r *Rules) Matching(name string) string {
	if r == nil {
		return ""
	}
	var matching []byte
	s := newSubject(name)
	for _, id := range r.index.candidates(s.folded) {
		switch matched, err := r.index.patterns[id].match(s); {
		case err != nil: // a match that has run out of time refuses the name, in any list
			matching = binary.AppendVarint(matching, -int64(id+1))
		case matched:
			matching = binary.AppendVarint(matching, int64(id+1))
		}
	}
	return string(matching)
}
