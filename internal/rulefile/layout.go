package rulefile

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A Layout says where a site's rule files are. The zero value is that of a site without rules.
type Layout struct {
	Path     string            // of the one file, or of the folder
	IsFolder bool              // it is a CustomizationDir
	InForce  map[string]string // the paths of the files in force, keyed as by [Find]
}

// A Location is the place of one of a site's files.
type Location struct {
	Shortname string // in lower case; "" for the common file
	Path      string
}

// Locations returns the files that are on disk or in force, the common file first.
func (l Layout) Locations() []Location {
	if l.Path == "" {
		return nil
	}
	paths := map[string]string{}
	maps.Copy(paths, l.InForce)
	onDisk, _ := Find(l.Path, l.IsFolder) // a folder that cannot be read shows when its files are
	for shortname, found := range onDisk {
		paths[shortname] = found.Path
	}
	var locations []Location
	for _, shortname := range slices.Sorted(maps.Keys(paths)) {
		locations = append(locations, Location{shortname, paths[shortname]})
	}
	return locations
}

var plainShortname = regexp.MustCompile(`^[\pL\pN_-]{1,64}$`)

// LocationFor returns where a CustomizationDir has a shortname's own file, or would have it.
// It fails for a single file, and for a name that is not letters, digits, '-' and '_'.
func (l Layout) LocationFor(shortname string) (Location, bool) {
	if !l.IsFolder || !plainShortname.MatchString(shortname) {
		return Location{}, false
	}
	return l.place(Fold(shortname)), true
}

// Places is [Layout.Locations], and also has the place of a common file that does not exist.
func (l Layout) Places() []Location {
	locations := l.Locations()
	if l.IsFolder && (len(locations) == 0 || locations[0].Shortname != "") {
		return slices.Insert(locations, 0, l.place(""))
	}
	return locations
}

// place takes a folded shortname, or "" for the common file.
func (l Layout) place(shortname string) Location {
	for _, at := range l.Locations() {
		if at.Shortname == shortname {
			return at
		}
	}
	// Folders that exist in another letter case are used, since a second spelling would be a fault.
	path := l.Path
	for _, name := range []string{strings.TrimSuffix("Custom."+shortname, "."), "Definitions"} {
		if found := descend(path, Fold(name)); len(found) > 0 && found[0].Err == nil {
			path = found[0].Path
		} else {
			path = filepath.Join(path, name)
		}
	}
	return Location{shortname, filepath.Join(path, "webaccess.ini")}
}

// Linked returns the other locations that symbolic links make the same file, so that a save at one
// is a save at all. A hard link is not among them, since it keeps the file that a save replaces.
func (l Layout) Linked(at Location) []Location {
	return slices.DeleteFunc(l.Locations(), func(other Location) bool { return other == at || !leadToOneName(at.Path, other.Path) })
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
