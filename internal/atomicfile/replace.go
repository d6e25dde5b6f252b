package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

var replacing sync.Mutex

// Replace saves a file that people keep. It follows symbolic links, and keeps the file's mode and,
// where the system allows that, its owner. A new file gets its folder's mode, without the right to run it.
//
// It calls check at the last moment, and writes nothing if that fails. Calls take turns, and on
// Unix so do those of other processes, so check may compare the file with what it should be.
func Replace(path string, content []byte, check func() error) error {
	replacing.Lock()
	defer replacing.Unlock()
	target, like, err := resolve(path)
	if err != nil {
		return err
	}
	mode := like.Mode().Perm()
	if like.IsDir() {
		mode &^= 0o111
	} else {
		// A rename asks only the folder, and would get round a file that is meant to stay as it is.
		if mode&0o222 == 0 {
			return &fs.PathError{Op: "write", Path: path, Err: fs.ErrPermission}
		}
		release, err := lockForWriting(target)
		if err != nil {
			return err
		}
		defer release()
	}
	return put(target, content, func(draft, target string) error {
		copyOwner(draft, like)
		if err := os.Chmod(draft, mode); err != nil {
			return err
		}
		if err := check(); err != nil {
			return err
		}
		return os.Rename(draft, target)
	})
}

// resolve returns the file that path leads to, and describes it or, if there is none, its folder.
func resolve(path string) (target string, like fs.FileInfo, err error) {
	target, err = filepath.EvalSymlinks(path)
	if _, missing := os.Lstat(path); errors.Is(missing, fs.ErrNotExist) {
		like, err = os.Stat(filepath.Dir(path))
		return path, like, err
	} else if err != nil {
		return "", nil, err
	}
	if like, err = os.Stat(target); err == nil && !like.Mode().IsRegular() {
		err = &fs.PathError{Op: "write", Path: path, Err: errors.New("not a regular file")}
	}
	return target, like, err
}
