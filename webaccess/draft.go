package webaccess

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A Location is the place of one of a source's files.
type Location struct {
	Shortname string // in lower case; "" for the common file
	Path      string
}

// Read returns what is there now. It fails where the source would, but not for an empty file.
func (l Location) Read() ([]byte, error) {
	src, _, err := readFile(l.Path)
	return src, err
}

// Locations returns the files that are on disk or in force, the common file first.
func (s *Source) Locations() []Location {
	if s == nil {
		return nil
	}
	paths := map[string]string{}
	for _, file := range s.Files() {
		paths[file.shortname] = file.Path
	}
	onDisk, _ := s.locate() // a folder that cannot be read shows when its files are
	for shortname, l := range onDisk {
		paths[shortname] = l.path
	}
	var locations []Location
	for _, shortname := range slices.Sorted(maps.Keys(paths)) {
		locations = append(locations, Location{shortname, paths[shortname]})
	}
	return locations
}

// IsFolder reports whether the source is a CustomizationDir.
func (s *Source) IsFolder() bool { return s != nil && s.isDir }

var plainShortname = regexp.MustCompile(`^[\pL\pN_-]{1,64}$`)

// LocationFor returns where a CustomizationDir has a shortname's own file, or would have it.
// It fails for a single file, and for a name that is not letters, digits, '-' and '_'.
func (s *Source) LocationFor(shortname string) (Location, bool) {
	if !s.IsFolder() || !plainShortname.MatchString(shortname) {
		return Location{}, false
	}
	return s.place(fold(shortname)), true
}

// Places is [Source.Locations], and also has the place of a common file that does not exist.
func (s *Source) Places() []Location {
	locations := s.Locations()
	if s.IsFolder() && (len(locations) == 0 || locations[0].Shortname != "") {
		return slices.Insert(locations, 0, s.place(""))
	}
	return locations
}

// place takes a folded shortname, or "" for the common file.
func (s *Source) place(shortname string) Location {
	for _, l := range s.Locations() {
		if l.Shortname == shortname {
			return l
		}
	}
	// Folders that exist in another letter case are used, since a second spelling would be a fault.
	path := s.path
	for _, name := range []string{strings.TrimSuffix("Custom."+shortname, "."), "Definitions"} {
		if found := descend(path, fold(name)); len(found) > 0 && found[0].err == nil {
			path = found[0].path
		} else {
			path = filepath.Join(path, name)
		}
	}
	return Location{shortname, filepath.Join(path, "webaccess.ini")}
}

// Linked returns the other locations that symbolic links make the same file, so that a save at one
// is a save at all. A hard link is not among them, since it keeps the file that a save replaces.
func (s *Source) Linked(at Location) []Location {
	return slices.DeleteFunc(s.Locations(), func(other Location) bool { return other == at || !leadToOneName(at.Path, other.Path) })
}

func leadToOneName(a, b string) bool {
	a, errA := filepath.EvalSymlinks(a)
	b, errB := filepath.EvalSymlinks(b)
	return errA == nil && errB == nil && strings.EqualFold(filepath.Base(a), filepath.Base(b)) &&
		sameFile(a, b) && sameFile(filepath.Dir(a), filepath.Dir(b))
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// WithDraft returns the rules that would be in force if src were saved at a location, and the
// faults that would keep it out of force. The source is nil only if src does not parse. It is a
// snapshot, and must not be watched.
func (s *Source) WithDraft(at Location, src []byte) (*Source, Faults) {
	r := reading{location: location{path: at.Path}, src: src}
	if isEmpty(src) {
		r.err = errEmpty
	}
	rules, faults := r.parse()
	if faults != nil {
		return nil, faults
	}
	if s.check != nil {
		faults = s.check(rules)
	}
	rules.version = r.version().name()
	state := &sourceState{files: maps.Clone(s.state.Load().files)}
	for _, l := range append(s.Linked(at), at) {
		state.files[l.Shortname] = &File{Path: l.Path, Version: rules.version, Text: string(src), rules: rules, shortname: l.Shortname}
	}
	draft := &Source{path: s.path, isDir: s.isDir, check: s.check}
	draft.state.Store(state)
	return draft, faults
}

// VersionOf returns the version of a [File] with these bytes.
func VersionOf(src []byte) string { return reading{src: src}.version().name() }
