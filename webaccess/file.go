package webaccess

import (
	"slices"
	"strings"
)

// A File is a rule file as it was when it came into force. It never changes.
type File struct {
	Path string
	// Version is the first 12 hex digits of the SHA-256 of Text, so all nodes agree on it.
	Version string
	Text    string // the file's own bytes, in whatever encoding it was saved

	rules     *Rules
	shortname string // folded; "" for the common file
}

var noFile = new(File)

// file returns the one that holds [Source.Rules], or noFile.
func (s *Source) file(shortname string) *File {
	if s == nil {
		return noFile
	}
	files := s.state.Load().files
	if own, ok := lookupFolded(files, shortname); ok {
		return own
	}
	if common := files[""]; common != nil {
		return common
	}
	return noFile
}

// Origin returns the path and the version of the [File] that the view is of, if there is one.
func (v *View) Origin() (path, version string) {
	if v.rules == nil {
		return "", ""
	}
	return v.rules.file, v.rules.version
}

// Files returns each file that is in force, by path.
func (s *Source) Files() []*File {
	if s == nil {
		return nil
	}
	var files []*File
	for shortname, file := range s.state.Load().files {
		if file.shortname == shortname { // not one that stands in for a new file that is broken
			files = append(files, file)
		}
	}
	slices.SortFunc(files, func(a, b *File) int { return strings.Compare(a.Path, b.Path) })
	return files
}
