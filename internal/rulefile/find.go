package rulefile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A Finding is where the rules for one shortname are, or why that is unclear.
type Finding struct {
	Path string
	Err  error
}

// Find returns the rule files that are on disk, by folded shortname; the common
// file is under "". Names are compared as Windows does, ignoring case.
func Find(path string, isFolder bool) (map[string]Finding, error) {
	if !isFolder {
		return map[string]Finding{"": {Path: path}}, nil
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	found := make(map[string]Finding)
	for _, entry := range entries {
		stem, shortname, dotted := strings.Cut(Fold(entry.Name()), ".")
		if stem != "custom" || dotted && shortname == "" {
			continue
		}
		for _, f := range descend(filepath.Join(path, entry.Name()), "definitions", "webaccess.ini") {
			if other, ok := found[shortname]; ok {
				f.Err = fmt.Errorf("%s differs only in letter case; remove one of them", other.Path)
			}
			found[shortname] = f
		}
	}
	return found, nil
}

// descend returns every spelling of path/names... that exists. A folder that
// cannot be read may hold rules, so it is returned with its error.
func descend(path string, names ...string) []Finding {
	if len(names) == 0 {
		return []Finding{{Path: path}}
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		if info, statErr := os.Stat(path); statErr == nil && !info.IsDir() {
			return nil
		}
		return []Finding{{path, err}}
	}
	var found []Finding
	for _, entry := range entries {
		if Fold(entry.Name()) == names[0] {
			found = append(found, descend(filepath.Join(path, entry.Name()), names[1:]...)...)
		}
	}
	return found
}
