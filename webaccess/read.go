package webaccess

import (
	"crypto/sha256"
	"errors"
	"io/fs"
	"os"

	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/textfile"
)

var errEmpty = errors.New("the file is empty; to have no rules, write a comment in it")

// A reading is what a file held at one moment.
type reading struct {
	rulefile.Finding
	info fs.FileInfo
	src  []byte
}

// A version tells readings apart without keeping their bytes.
type version struct {
	path, failure string
	sum           [sha256.Size]byte
}

func read(l rulefile.Finding) reading {
	r := reading{Finding: l}
	if r.Err == nil {
		r.src, r.info, r.Err = rulefile.Read(l.Path)
	}
	if r.Err == nil && isEmpty(r.src) {
		r.info, r.Err = nil, errEmpty
	}
	return r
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
	if r.Err != nil {
		return version{path: r.Path, failure: r.Err.Error()}
	}
	return version{path: r.Path, sum: sha256.Sum256(r.src)}
}

func (r reading) parse() (*Rules, Faults) {
	if r.Err != nil {
		return nil, fileFault(r.Path, r.Err)
	}
	return parse(r.Path, r.src)
}

// looksUnchanged reports whether path is still the file that old describes.
func looksUnchanged(path string, old fs.FileInfo) bool {
	info, err := os.Stat(path)
	return err == nil && old != nil && os.SameFile(old, info) && old.Size() == info.Size() &&
		old.ModTime().Equal(info.ModTime()) && changeTime(old) == changeTime(info)
}
