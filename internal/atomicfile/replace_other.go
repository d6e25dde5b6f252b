//go:build !unix

package atomicfile

import (
	"io/fs"
	"os"
)

// lockForWriting only finds out whether the file may be written, since Windows replaces none that is open.
func lockForWriting(path string) (release func(), err error) {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	return func() {}, f.Close()
}

// copyOwner has nothing to do where a new file inherits its folder's rights.
func copyOwner(string, fs.FileInfo) {}

// mayWrite passes any folder, since only writing to one would tell.
func mayWrite(path string) error {
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		return err
	}
	_, err := lockForWriting(path)
	return err
}

// HardLinks finds none, since a file's description has no count of them here.
func HardLinks(string) int { return 0 }
