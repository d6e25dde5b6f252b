// Package textfile reads text as Windows and its editors save it.
package textfile

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding/unicode"
)

// Mark is the byte-order mark, in UTF-8.
const Mark = "\uFEFF"

// Decode returns r without a leading byte-order mark, and turns UTF-16 into UTF-8.
// Any other bytes stay as they are.
func Decode(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(4) // a failing reader fails again
	// Without a mark, the zero halves of ASCII characters give UTF-16 away.
	zeros := func(first int) bool { return len(head) == 4 && head[first] == 0 && head[first+2] == 0 }
	switch {
	case bytes.HasPrefix(head, []byte(Mark)):
		_, _ = buffered.Discard(len(Mark)) // they are in the buffer
	case bytes.HasPrefix(head, []byte{0xFF, 0xFE}), zeros(1) && !zeros(0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(buffered)
	case bytes.HasPrefix(head, []byte{0xFE, 0xFF}), zeros(0) && !zeros(1):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(buffered)
	}
	return buffered
}
