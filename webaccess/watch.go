package webaccess

import (
	"cmp"
	"context"
	"io/fs"
	"maps"
	"slices"
	"time"

	"example.com/postern/internal/rulefile"
)

const (
	// A save is read on one tick and confirmed on the next. Where only a
	// second reading can reveal it, it waits one more: 1.2 s at most.
	pollInterval = 400 * time.Millisecond
	// For so many ticks after a change, a coarse file clock could hide another.
	doubtfulTicks = 8
)

// A Change says that a rule file has been saved, broken, mended or removed.
type Change struct {
	File string
	// Err is nil if what is on disk is now in force. Otherwise it is of type
	// [Faults], and the last good rules stay.
	Err error
}

// Watch keeps s up to date until ctx ends, and calls report once for each
// change. A saved file is in force within two seconds, but only after it has
// read the same twice, since an editor may still be writing.
//
// If several calls overlap, one works and the others wait for it to end.
func (s *Source) Watch(ctx context.Context, report func(Change)) {
	if s == nil {
		<-ctx.Done()
		return
	}
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return
	}
	timer := time.NewTimer(pollInterval)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		}
		for _, change := range s.poll() {
			report(change)
		}
		// Counted from here, so that a slow round cannot shorten the next wait.
		timer.Reset(pollInterval)
	}
}

// poll looks at every file once.
func (s *Source) poll() []Change {
	locations, dirErr := rulefile.Find(s.path, s.isDir)
	for shortname := range locations {
		if s.files[shortname] == nil {
			// Until a new file loads, its shortname keeps the rules it has, even
			// if they are meanwhile moved out of the common file.
			s.files[shortname] = &watchedFile{shortname: shortname, good: s.file(shortname)}
		}
	}
	var changes []Change
	for _, shortname := range slices.Sorted(maps.Keys(s.files)) {
		f := s.files[shortname]
		l, found := locations[shortname]
		if !found && dirErr == nil && f.loaded == (version{}) {
			// A new file that never loaded is gone again: all is as it was.
			delete(s.files, shortname)
			if f.settled != (version{}) {
				changes = append(changes, Change{File: f.seen.path})
			}
			continue
		}
		if !found {
			l = rulefile.Finding{Path: f.seen.path, Err: cmp.Or(dirErr, fs.ErrNotExist)}
		}
		if change, changed := f.poll(l, s.check); changed {
			changes = append(changes, change)
		}
	}
	s.publish()
	return changes
}

type watchedFile struct {
	shortname string // folded

	seen    version // at the last reading
	settled version // read twice, and reported
	loaded  version // what good came from
	good    *File   // the last that could be used

	info      fs.FileInfo // at the last reading
	idleTicks int         // since info changed
}

func (f *watchedFile) poll(l rulefile.Finding, check func(*Rules) Faults) (Change, bool) {
	if !f.needsReading(l) {
		return Change{}, false
	}
	r := read(l)
	previous := f.seen
	f.seen, f.info = r.version(), r.info
	if f.seen != previous || f.seen == f.settled {
		return Change{}, false
	}
	if faults := f.load(r, check); faults != nil {
		return Change{l.Path, faults}, true
	}
	return Change{File: l.Path}, true
}

// needsReading spares a file that has been left alone.
func (f *watchedFile) needsReading(l rulefile.Finding) bool {
	if l.Err != nil || l.Path != f.seen.path || f.seen != f.settled || !looksUnchanged(l.Path, f.info) {
		f.idleTicks = 0
		return true
	}
	f.idleTicks++
	return f.idleTicks%2 == 0 && (f.idleTicks <= doubtfulTicks || changeTime(f.info) == 0)
}

// load settles on r, the reading last seen, and takes its rules if they are good.
func (f *watchedFile) load(r reading, check func(*Rules) Faults) Faults {
	f.settled = f.seen
	if f.seen == f.loaded {
		return nil
	}
	rules, faults := r.parse()
	if faults == nil && check != nil {
		faults = check(rules)
	}
	if len(faults) > 0 {
		return faults
	}
	f.loaded, rules.version = f.seen, rulefile.Version(r.src)
	f.good = &File{Path: r.Path, Version: rules.version, Text: string(r.src), rules: rules, shortname: f.shortname}
	return nil
}
