package webaccess

import (
	"errors"
	"maps"
	"os"
	"slices"
	"sync/atomic"

	"example.com/postern/internal/rulefile"
)

// A Source holds the rules in force from a file or a CustomizationDir.
// A nil *Source has no rules.
type Source struct {
	path  string
	isDir bool
	check func(*Rules) Faults // nil for none
	state atomic.Pointer[sourceState]

	turn  chan struct{}           // held by the Watch that may touch files
	files map[string]*watchedFile // by folded shortname; "" for the common file
}

type sourceState struct {
	files   map[string]*File // keyed as Source.files
	inForce bool
}

var errNoRuleFile = errors.New("the folder holds neither Custom/Definitions/webaccess.ini nor Custom.<shortname>/Definitions/webaccess.ini")

// Open loads path, a rule file or a CustomizationDir. The error, if there is
// one, is of type [Faults] and lists the faults of all files.
func Open(path string) (*Source, error) { return OpenChecked(path, nil) }

// OpenChecked is [Open] with a check of each file that parses, now and after every save. A file
// in which check finds a fault is a broken one, and never comes into force.
func OpenChecked(path string, check func(*Rules) Faults) (*Source, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fileFault(path, err)
	}
	s := &Source{path: path, isDir: info.IsDir(), check: check, turn: make(chan struct{}, 1), files: make(map[string]*watchedFile)}
	locations, err := rulefile.Find(s.path, s.isDir)
	if err != nil {
		return nil, fileFault(path, err)
	}
	if len(locations) == 0 {
		return nil, fileFault(path, errNoRuleFile)
	}
	var faults Faults
	for _, shortname := range slices.Sorted(maps.Keys(locations)) {
		r := read(locations[shortname])
		f := &watchedFile{shortname: shortname, seen: r.version(), info: r.info}
		faults = append(faults, f.load(r, check)...)
		s.files[shortname] = f
	}
	if faults != nil {
		return nil, faults
	}
	s.publish()
	return s, nil
}

// publish puts the last good rules of all files in force, in one step.
func (s *Source) publish() {
	state := &sourceState{files: make(map[string]*File), inForce: true}
	for shortname, f := range s.files {
		if f.good != noFile {
			state.files[shortname] = f.good
		}
		state.inForce = state.inForce && f.seen == f.loaded
	}
	s.state.Store(state)
}

// Rules returns the rules for a shortname, in any letter case: those of its own
// file, or else those of the common file, or else nil.
func (s *Source) Rules(shortname string) *Rules { return s.file(shortname).rules }

// Shortnames returns those that have a file of their own, sorted, in lower case.
func (s *Source) Shortnames() []string {
	if s == nil {
		return nil
	}
	names := slices.Sorted(maps.Keys(s.state.Load().files))
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// InForce reports whether the rules in force are those that were on disk when
// [Source.Watch] last looked.
func (s *Source) InForce() bool { return s == nil || s.state.Load().inForce }
