package webaccess

import (
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"example.com/postern/internal/textfile"
)

var (
	errTooLarge   = errors.New("the file is larger than 16 MiB")
	errNotRegular = errors.New("not a regular file")
	errEmpty      = errors.New("the file is empty; to have no rules, write a comment in it")
)

// A reading is what a location held at one moment.
type reading struct {
	location
	info fs.FileInfo
	src  []byte
}

// A version tells readings apart without keeping their bytes.
type version struct {
	path, failure string
	sum           [sha256.Size]byte
}

func read(l location) reading {
	r := reading{location: l}
	if r.err == nil {
		r.src, r.info, r.err = readFile(l.path)
	}
	if r.err == nil && isEmpty(r.src) {
		r.info, r.err = nil, errEmpty
	}
	return r
}

func readFile(path string) ([]byte, fs.FileInfo, error) {
	// Without O_NONBLOCK, opening a FIFO waits for a writer.
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, nil, err
	case !info.Mode().IsRegular():
		return nil, nil, errNotRegular
	case info.Size() > MaxFileSize:
		return nil, nil, errTooLarge
	}
	src, err := io.ReadAll(io.LimitReader(f, MaxFileSize+1))
	if err != nil {
		return nil, nil, err
	}
	return src, info, nil
}

// isEmpty reports whether src holds nothing, or only a byte-order mark.
func isEmpty(src []byte) bool {
	switch string(src) {
	case "", textfile.Mark, "\xFF\xFE", "\xFE\xFF", "\xFF\xFE\x00\x00", "\x00\x00\xFE\xFF":
		return true
	}
	return false
}

func (r reading) version() version {
	if r.err != nil {
		return version{path: r.path, failure: r.err.Error()}
	}
	return version{path: r.path, sum: sha256.Sum256(r.src)}
}

func (r reading) parse() (*Rules, Faults) {
	if r.err != nil {
		return nil, fileFault(r.path, r.err)
	}
	return parse(r.path, r.src)
}

// looksUnchanged reports whether path is still the file that old describes.
func looksUnchanged(path string, old fs.FileInfo) bool {
	info, err := os.Stat(path)
	return err == nil && old != nil && os.SameFile(old, info) && old.Size() == info.Size() &&
		old.ModTime().Equal(info.ModTime()) && changeTime(old) == changeTime(info)
}
