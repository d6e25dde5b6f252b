package traffic

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"example.com/postern/internal/audit"
)

// A stream is the text of one log file, under whatever name. It is known by how it starts and by
// how the part that has been read ends. So it is still the same when it has been renamed, copied or
// compressed, and another when its file has been emptied and written again.
type stream struct {
	head, tail []byte
	length     int64       // of the text that has been read
	file       fs.FileInfo // that it was last read from
	rank       int32
}

// markLength is enough to hold a line's time and request id.
const markLength = 1024

var errRewritten = errors.New("lines that have been read are no longer in the file")

func (s *stream) took(lines []byte) {
	s.length += int64(len(lines))
	s.head = append(s.head, lines[:min(len(lines), markLength-len(s.head))]...)
	s.tail = append(s.tail, lines[max(0, len(lines)-markLength):]...)
	s.tail = s.tail[max(0, len(s.tail)-markLength):]
}

// readFile reads what is new in a file.
func (f *follower) readFile(ctx context.Context, listed listedFile) error {
	file, err := openShared(listed.path)
	if err != nil {
		return err
	}
	defer file.Close()
	text := &fileText{file: file}
	defer text.close()
	s, err := f.streamOf(text, listed.rank)
	if err == nil && s != nil {
		start := f.hasRead
		lines := &wholeLines{ctx: ctx, from: text, took: func(lines []byte) {
			s.took(lines)
			position, _ := file.Seek(0, io.SeekCurrent) // only the progress depends on it
			f.hasRead = start + position
			f.progress()
		}}
		var skipped audit.Summary
		skipped, err = f.reader.Read(lines, func(r *audit.Request) { f.add(r, s.rank) })
		f.status.Damaged += skipped.Damaged.Lines + skipped.TooLong.Lines
		f.status.Foreign += skipped.Foreign.Lines
	}
	if err != nil {
		return fmt.Errorf("cannot read %s to its end: %w", listed.path, err)
	}
	return nil
}

// streamOf finds the stream that a file holds, and leaves the text at the first byte that has not
// been read. It returns nil for a file that holds only the start of a stream, as a copy may.
func (f *follower) streamOf(text *fileText, rank int32) (*stream, error) {
	info, err := text.file.Stat()
	if err != nil {
		return nil, err
	}
	head, err := text.readAt(0, markLength)
	if err != nil || len(head) == 0 {
		return nil, err
	}
	partial := false
	for _, s := range f.streams {
		if len(s.head) == 0 || !bytes.HasPrefix(head, s.head) && !bytes.HasPrefix(s.head, head) {
			continue
		}
		tail, err := text.readAt(s.length-int64(len(s.tail)), len(s.tail))
		switch {
		case err != nil:
			return nil, err
		case bytes.Equal(tail, s.tail):
			s.file = info
			return s, nil
		case os.SameFile(info, s.file) && bytes.HasPrefix(head, s.head):
			return nil, errRewritten
		}
		partial = partial || len(tail) < len(s.tail)
	}
	if partial {
		return nil, nil
	}
	if last := len(f.streams) - 1; last >= 0 && f.streams[last].length == 0 {
		f.streams = f.streams[:last] // its first line was not whole yet
	}
	s := &stream{file: info, rank: rank}
	f.streams = append(f.streams, s)
	_, err = text.readAt(0, 0)
	return s, err
}

// A fileText reads a file as [audit.Text] does, from any position.
type fileText struct {
	io.Reader
	file    *os.File
	decoder io.Closer
}

// readAt returns up to n bytes. Read goes on after them.
func (t *fileText) readAt(position int64, n int) ([]byte, error) {
	err := t.seek(position)
	if errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(t, int64(n)))
}

func (t *fileText) seek(position int64) error {
	t.close()
	if _, err := t.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	decoded, err := audit.Text(t.file)
	if err != nil {
		return err
	}
	t.Reader, t.decoder = decoded, decoded
	// A file that starts as its text does is plain, and need not be read up to the position.
	var stored, text [4]byte
	if n, _ := t.file.ReadAt(stored[:], 0); n == len(stored) && position >= int64(len(text)) {
		if _, err := io.ReadFull(decoded, text[:]); err != nil {
			return err
		}
		if stored == text {
			t.Reader = t.file
			_, err = t.file.Seek(position, io.SeekStart)
			return err
		}
		position -= int64(len(text))
	}
	_, err = io.CopyN(io.Discard, decoded, position)
	return err
}

func (t *fileText) close() {
	if t.decoder != nil {
		_ = t.decoder.Close() // it only lets go of memory
		t.decoder = nil
	}
}
