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

// Progress is a line that is drawn over and over. Only a terminal is shown it.
type Progress struct {
	screen *Screen
	drawn  time.Time
}

// Progress starts one. End it before anything else is written.
func (s *Screen) Progress() *Progress { return &Progress{screen: s} }

// Show replaces the line, unless it was drawn a moment ago.
func (p *Progress) Show(format string, args ...any) {
	if p.screen.live && time.Since(p.drawn) >= redrawEvery {
		p.drawn = time.Now()
		p.screen.write(clearLine + Safe(fmt.Sprintf(format, args...)))
	}
}

// End wipes the line.
func (p *Progress) End() {
	if !p.drawn.IsZero() {
		p.screen.write(clearLine)
	}
}

// Reader shows how much of r has been read. The size is 0 if unknown.
func (p *Progress) Reader(label string, r io.Reader, size int64) io.Reader {
	return &meter{Reader: r, progress: p, label: label, size: size}
}

type meter struct {
	io.Reader
	progress   *Progress
	label      string
	size, read int64
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if m.read += int64(n); m.size > 0 {
		m.progress.Show("%s: %d%%", m.label, min(100, 100*m.read/m.size)) // a live log grows meanwhile
	} else {
		m.progress.Show("%s: %d MiB", m.label, m.read>>20)
	}
	return n, err
}
