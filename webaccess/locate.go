package webaccess

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// A location is where the rules for one shortname are, or why that is unclear.
type location struct {
	path string
	err  error
}

// locate finds the rule files of a CustomizationDir, by folded shortname; the
// common file is under "". Names are compared as Windows does, ignoring case.
func locate(dir string) (map[string]location, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	found := make(map[string]location)
	for _, entry := range entries {
		stem, shortname, dotted := strings.Cut(fold(entry.Name()), ".")
		if stem != "custom" || dotted && shortname == "" {
			continue
		}
		for _, l := range descend(filepath.Join(dir, entry.Name()), "definitions", "webaccess.ini") {
			if other, ok := found[shortname]; ok {
				l.err = fmt.Errorf("%s differs only in letter case; remove one of them", other.path)
			}
			found[shortname] = l
		}
	}
	return found, nil
}

// descend returns every spelling of path/names... that exists. A folder that
// cannot be read may hold rules, so it is returned with its error.
func descend(path string, names ...string) []location {
	if len(names) == 0 {
		return []location{{path: path}}
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		if info, statErr := os.Stat(path); statErr == nil && !info.IsDir() {
			return nil
		}
		return []location{{path, err}}
	}
	var found []location
	for _, entry := range entries {
		if fold(entry.Name()) == names[0] {
			found = append(found, descend(filepath.Join(path, entry.Name()), names[1:]...)...)
		}
	}
	return found
}

// fileFault words err as a fault of the whole file.
func fileFault(path string, err error) Faults {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the fault names the path already
	}
	return Faults{{File: path, Message: err.Error()}}
}
