package redact

import "encoding/binary"

// A SteadyRule is a [Rule] that always gives a name the same step, [Keep], [Drop] or [Mask], and
// need not hear of a name twice. A filter then recognises the names of one record in the next
// without asking, which halves its work. The rule must be comparable, as a pointer is.
type SteadyRule interface {
	Rule
	Steady()
}

// maxKnownBytes bounds what a filter remembers of names.
const maxKnownBytes = 64 << 10

// knownMembers are the members of the last object that a steady rule has judged, in their order.
type knownMembers struct {
	rule    Rule
	members []knownMember
	text    []byte // of them all
	next    int    // the one that is expected
}

// A knownMember's text runs from the comma before its name to the start of its value.
type knownMember struct {
	start, end int32
	action     action
	// words are the text's first bytes, which is all of most texts. Masks have the bits that count.
	words, masks [headWords]uint64
}

const headWords = 3

// A head is as much of a text as is compared a word at a time.
type head [8 * headWords]byte

func (h *head) word(n int) uint64 { return binary.LittleEndian.Uint64(h[8*n:]) }

func newKnownMember(text []byte, start int, step action) (m knownMember) {
	m.start, m.end, m.action = int32(start), int32(start+len(text)), step
	var padded head
	size := copy(padded[:], text)
	for n := range headWords {
		m.words[n], m.masks[n] = padded.word(n), 1<<(8*max(size-8*n, 0))-1
	}
	return m
}

// open is called as an object opens.
func (k *knownMembers) open(rule Rule) {
	k.next = 0
	if k.rule != rule {
		k.rule, k.members, k.text = rule, k.members[:0], k.text[:0]
	}
}

// note is told of a member that the rule has judged. Unless that is the expected one, it takes the
// place of that and of all that follow.
func (k *knownMembers) note(text []byte, step action) {
	if k.next < len(k.members) {
		if expected := &k.members[k.next]; string(text) == string(k.text[expected.start:expected.end]) {
			k.next++
			return
		}
		k.members, k.text = k.members[:k.next], k.text[:k.members[k.next].start]
	}
	if start := len(k.text); start+len(text) <= maxKnownBytes {
		k.text = append(k.text, text...)
		k.members = append(k.members, newKnownMember(text, start, step))
		k.next++
	}
}

// expects reports whether p starts with the expected member or with the one after it, which it
// then expects. A member is passed over when it lies across two chunks.
func (k *knownMembers) expects(p []byte) bool {
	for next := k.next; next < min(k.next+2, len(k.members)); next++ {
		if text := k.text[k.members[next].start:k.members[next].end]; len(p) > len(text) && string(p[:len(text)]) == string(text) {
			k.next = next
			return true
		}
	}
	return false
}

// skipKnown runs over the members that come as expected and have a simple scalar.
func (f *jsonFilter) skipKnown(p []byte, i int) int {
	k := &f.known
	members, next := k.members, k.next
	for ; next < len(members); next++ {
		member := &members[next]
		rest, size := p[i:], int(member.end-member.start)
		if len(rest) <= max(size, len(head{})) {
			break
		}
		h := (*head)(rest)
		if (h.word(0)^member.words[0])&member.masks[0]|(h.word(1)^member.words[1])&member.masks[1]|(h.word(2)^member.words[2])&member.masks[2] != 0 ||
			size > len(h) && string(rest[:size]) != string(k.text[member.start:member.end]) {
			break
		}
		value := i + size
		var end int
		if rest[size] == '"' { // most values are, and this spares them a call
			if end = skipWords(p, value+1) + 1; !at(p, end-1, '"') {
				break
			}
		} else if end = plainScalar(p, value); end == 0 {
			break
		}
		if member.action != keep {
			if member.action == mask {
				f.out.mask(value, end)
			} else {
				f.out.omit(i, end)
			}
		}
		i = end
	}
	k.next = next
	return i
}
