// Package ruleedit opens a rule file for editing, tells what a draft would expose, and saves it
// without overwriting what somebody else has saved.
package ruleedit

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"example.com/postern/internal/atomicfile"
	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/textfile"
	"example.com/postern/webaccess"
)

// The values of [File.Version] where there are no bytes to name.
const (
	Missing    = "missing"
	Unreadable = "unreadable"
)

// ErrChanged means that a file is no longer what it was when it was opened.
var ErrChanged = errors.New("the file has changed since it was opened")

// A File is one of a source's, as it was on disk when it was opened.
type File struct {
	rulefile.Location
	Version string
	// InForce is the version that judges the location's requests, which for a new shortname is
	// the common file's. It is nil if there is none.
	InForce *webaccess.File
	// Unusable says why the disk had no text to edit. The text is then that of InForce.
	Unusable error
	// Linked are the source's other locations that lead to this very file.
	Linked []rulefile.Location

	source   *webaccess.Source
	src      []byte
	document *textfile.Document
}

// Open reads one of the source's files.
func Open(source *webaccess.Source, at rulefile.Location) *File {
	f := &File{Location: at, Linked: source.Layout().Linked(at), source: source, document: new(textfile.Document)}
	path, _ := source.Rules(at.Shortname).For(nil).Origin()
	for _, file := range source.Files() {
		if file.Path == path {
			f.InForce = file
		}
	}
	if f.src, f.Version, f.Unusable = read(at); f.Unusable == nil {
		f.Unusable = f.take(f.src)
	}
	if f.Unusable != nil && f.InForce != nil {
		_ = f.take([]byte(f.InForce.Text)) // it was readable when it came into force
	}
	return f
}

func read(at rulefile.Location) (src []byte, version string, err error) {
	switch src, _, err = rulefile.Read(at.Path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, Missing, err
	case err != nil:
		return nil, Unreadable, err
	}
	return src, rulefile.Version(src), nil
}

func (f *File) take(src []byte) error {
	document, err := textfile.Parse(src)
	if err == nil {
		f.document = document
	}
	return err
}

// Text returns the text to edit, with "\n" between its lines.
func (f *File) Text() string { return f.document.Text() }

// Encoding returns the name of the encoding in which the file is saved.
func (f *File) Encoding() string { return f.document.Encoding() }

// IsInForce reports whether what is on disk is what judges requests.
func (f *File) IsInForce() bool { return !f.IsNew() && f.InForce.Version == f.Version }

// IsNew reports whether no version of the file has been in force.
func (f *File) IsNew() bool { return f.InForce == nil || f.InForce.Path != f.Path }

// Unreached returns the source's other files, which a save of this one leaves as they are. The
// common file is among them even if it does not exist.
func (f *File) Unreached() []rulefile.Location {
	return slices.DeleteFunc(f.source.Layout().Places(), func(at rulefile.Location) bool { return at == f.Location || slices.Contains(f.Linked, at) })
}

// Governs reports whether a save of the file would reach a folded shortname.
func (f *File) Governs(shortname string) bool {
	if shortname != f.Shortname && !slices.Contains(f.source.Shortnames(), shortname) {
		shortname = ""
	}
	return shortname == f.Shortname || slices.ContainsFunc(f.Linked, func(at rulefile.Location) bool { return at.Shortname == shortname })
}

// HardLinks returns how many other names the file has, which a save would leave with the old text.
func (f *File) HardLinks() int { return atomicfile.HardLinks(f.Path) }

// CheckWritable returns what is likely to stop a save.
func (f *File) CheckWritable() error { return atomicfile.CheckWritable(f.Path) }

// Fits reports whether a text is within the size limit of a rule file. It is quick for any text.
func (f *File) Fits(text string) bool { return f.document.SizeWith(text) <= rulefile.MaxSize }

// Present returns the rules that a draft is to be compared with: those on disk, which may be a
// second from coming into force, or the ones in force if those are broken.
func (f *File) Present() *webaccess.Source {
	if !f.IsInForce() && f.Unusable == nil {
		if rules, faults := f.source.WithDraft(f.Location, f.src); len(faults) == 0 {
			return rules
		}
	}
	return f.source
}

// A Draft is what a file may become.
type Draft struct {
	Text    string
	Bytes   []byte // nil if the file's encoding cannot hold the text
	Version string
	Rules   *webaccess.Source // with the draft in the file's place; nil if it does not parse
	Faults  webaccess.Faults  // a draft that has any is never saved
}

// Draft returns the file with another text, saved in the way that the file is.
func (f *File) Draft(text string) *Draft {
	if !f.Fits(text) {
		message := fmt.Sprintf("the file would be larger than %d MiB; shorten the text", rulefile.MaxSize>>20)
		return &Draft{Text: text, Faults: webaccess.Faults{{File: f.Path, Message: message}}}
	}
	src, err := f.document.Encode(text)
	if unfit, ok := errors.AsType[*textfile.Error](err); ok {
		return &Draft{Text: text, Faults: webaccess.Faults{{File: f.Path, Line: unfit.Line, Message: unfit.Message}}}
	}
	return f.DraftOf(src)
}

// DraftOf returns the file with other bytes, such as those of an earlier version.
func (f *File) DraftOf(src []byte) *Draft {
	d := &Draft{Bytes: src, Version: rulefile.Version(src)}
	if document, err := textfile.Parse(src); err == nil { // or else the draft has that as its fault
		d.Text = document.Text()
	}
	d.Rules, d.Faults = f.source.WithDraft(f.Location, src)
	return d
}

// Save puts a draft in the file's place, or fails with [ErrChanged] or the draft's faults.
// It calls prepare when nothing but that can stop it, and saves nothing if that fails.
func (f *File) Save(d *Draft, prepare func() error) error {
	switch {
	case len(d.Faults) > 0:
		return d.Faults
	case f.Version == Unreadable:
		return f.Unusable // nobody has seen what would be overwritten
	case f.Version == Missing && f.source.Layout().IsFolder:
		if err := makeFolder(filepath.Dir(f.Path)); err != nil {
			return err
		}
	}
	unchanged := func() error {
		if _, version, _ := read(f.Location); version != f.Version {
			return ErrChanged
		}
		return nil
	}
	var model string // for a new file's mode and owner
	if others := f.source.Layout().Locations(); len(others) > 0 {
		model = others[0].Path
	}
	return atomicfile.Replace(f.Path, model, d.Bytes, func() error {
		if err := unchanged(); err != nil {
			return err
		}
		if err := prepare(); err != nil {
			return err
		}
		return unchanged() // prepare may have taken a while
	})
}

// makeFolder gives new folders the mode of the one that they stand in.
func makeFolder(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	parent, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	if err := os.MkdirAll(path, parent.Mode().Perm()); err != nil {
		return err
	}
	return os.Chmod(path, parent.Mode()) // whatever the umask
}
