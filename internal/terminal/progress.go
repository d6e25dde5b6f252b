package terminal

import (
	"fmt"
	"io"
	"time"
)

const (
	redrawEvery = 100 * time.Millisecond
	clearLine   = "\r\x1b[K"
)

// Progress returns a reader that shows how much of r has been read, and a function that wipes
// the display. The size is 0 if unknown. Only a terminal is shown anything.
func (s *Screen) Progress(label string, r io.Reader, size int64) (metered io.Reader, done func()) {
	if !s.live {
		return r, func() {}
	}
	return &meter{Reader: r, screen: s, label: Safe(label), size: size}, func() { s.write(clearLine) }
}

type meter struct {
	io.Reader
	screen     *Screen
	label      string
	size, read int64
	drawn      time.Time
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	m.read += int64(n)
	if time.Since(m.drawn) >= redrawEvery {
		m.drawn = time.Now()
		amount := fmt.Sprintf("%d MiB", m.read>>20)
		if m.size > 0 {
			amount = fmt.Sprintf("%d%%", min(100, 100*m.read/m.size)) // a live log grows meanwhile
		}
		m.screen.write(clearLine + m.label + ": " + amount)
	}
	return n, err
}
