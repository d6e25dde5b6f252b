package webaccess

import (
	"maps"

	"example.com/postern/internal/rulefile"
)

// The methods in this file serve Postern's own rule editor. They work with internal types, which
// may change in any release.

// Layout returns where the source's files are.
func (s *Source) Layout() rulefile.Layout {
	if s == nil {
		return rulefile.Layout{}
	}
	inForce := map[string]string{}
	for _, file := range s.Files() {
		inForce[file.shortname] = file.Path
	}
	return rulefile.Layout{Path: s.path, IsFolder: s.isDir, InForce: inForce}
}

// WithDraft returns the rules that would be in force if src were saved at a location, and the
// faults that would keep it out of force. The source is nil only if src does not parse. It is a
// snapshot, and must not be watched.
func (s *Source) WithDraft(at rulefile.Location, src []byte) (*Source, Faults) {
	r := reading{Finding: rulefile.Finding{Path: at.Path}, src: src}
	if isEmpty(src) {
		r.Err = errEmpty
	}
	rules, faults := r.parse()
	if faults != nil {
		return nil, faults
	}
	if s.check != nil {
		faults = s.check(rules)
	}
	rules.version = rulefile.Version(src)
	state := &sourceState{files: maps.Clone(s.state.Load().files)}
	for _, l := range append(s.Layout().Linked(at), at) {
		state.files[l.Shortname] = &File{Path: l.Path, Version: rules.version, Text: string(src), rules: rules, shortname: l.Shortname}
	}
	draft := &Source{path: s.path, isDir: s.isDir, check: s.check}
	draft.state.Store(state)
	return draft, faults
}
