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
// where the system allows that, its owner. A new file gets those of the file at model, and its owner
// may write it. Without such a file, it gets its folder's, but not the right to run it.
//
// It calls check at the last moment, and writes nothing if that fails. Calls take turns, and on
// Unix so do those of other processes, so check may compare the file with what it should be.
func Replace(path, model string, content []byte, check func() error) error {
	replacing.Lock()
	defer replacing.Unlock()
	target, like, err := resolve(path)
	if err != nil {
		return err
	}
	mode := like.Mode().Perm()
	if like.IsDir() {
		mode &^= 0o111
		if other, err := os.Stat(model); err == nil {
			like, mode = other, other.Mode().Perm()|0o200
		}
	} else {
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

// CheckWritable tells beforehand what is likely to stop [Replace], and changes nothing.
// Of a path whose folders are yet to be made, it asks the nearest one that exists.
func CheckWritable(path string) error {
	target, like, err := resolve(path)
	switch dir := filepath.Dir(path); {
	case errors.Is(err, fs.ErrNotExist) && dir != path:
		if _, missing := os.Stat(dir); missing != nil {
			return CheckWritable(dir)
		}
		return err
	case err != nil:
		return err
	case !like.IsDir():
		if err := mayWrite(target); err != nil {
			return err
		}
	}
	return mayWrite(filepath.Dir(target))
}

// resolve returns the file that path leads to, and describes it or, if there is none, its folder.
// It fails for a file that is not to be replaced.
func resolve(path string) (target string, like fs.FileInfo, err error) {
	target, err = filepath.EvalSymlinks(path)
	if _, missing := os.Lstat(path); errors.Is(missing, fs.ErrNotExist) {
		like, err = os.Stat(filepath.Dir(path))
		return path, like, err
	} else if err != nil {
		return "", nil, err
	}
	switch like, err = os.Stat(target); {
	case err != nil:
	case !like.Mode().IsRegular():
		err = &fs.PathError{Op: "write", Path: path, Err: errors.New("not a regular file")}
	case like.Mode()&0o222 == 0: // a rename asks only the folder, and would get round this
		err = &fs.PathError{Op: "write", Path: path, Err: fs.ErrPermission}
	}
	return target, like, err
}
