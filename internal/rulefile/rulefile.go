// Package rulefile finds and reads rule files on disk, for package webaccess and for the console's
// editor. It knows nothing of what is in them.
package rulefile

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"unicode"
	"unicode/utf8"
)

// MaxSize is the size in bytes of the largest rule file.
const MaxSize = 16 << 20

// ErrTooLarge is the error for a file of more than [MaxSize].
var ErrTooLarge = errors.New("the file is larger than 16 MiB")

var errNotRegular = errors.New("not a regular file")

// Read returns what a regular file holds.
func Read(path string) ([]byte, fs.FileInfo, error) {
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
	case info.Size() > MaxSize:
		return nil, nil, ErrTooLarge
	}
	src, err := io.ReadAll(io.LimitReader(f, MaxSize+1))
	if err != nil {
		return nil, nil, err
	}
	return src, info, nil
}

// Version names a file with these bytes, by the first 12 hex digits of their SHA-256.
func Version(src []byte) string {
	sum := sha256.Sum256(src)
	return hex.EncodeToString(sum[:6])
}

// Fold returns the form that all spellings of a name in other letter cases share.
func Fold(name string) string { return strings.Map(FoldRune, name) }

// FoldRune goes through upper case, as Java's equalsIgnoreCase does, so that
// letters with two lower-case forms meet.
func FoldRune(r rune) rune {
	if r >= utf8.RuneSelf {
		r = unicode.ToUpper(r)
	}
	return unicode.ToLower(r)
}
