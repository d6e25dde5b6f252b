//go:build unix

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"
)

// lockForWriting goes without the lock on a file system that has none.
func lockForWriting(path string) (release func(), err error) {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	for range 100 {
		if !errors.Is(syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
			return func() { _ = f.Close() }, nil
		}
		time.Sleep(20 * time.Millisecond)
	}
	_ = f.Close()
	return nil, &fs.PathError{Op: "lock", Path: path, Err: errors.New("another program has locked it")}
}

// copyOwner does as much as it may: only root can give a file away, and others only to a group of theirs.
func copyOwner(path string, like fs.FileInfo) {
	if stat, ok := like.Sys().(*syscall.Stat_t); ok && os.Chown(path, int(stat.Uid), int(stat.Gid)) != nil {
		_ = os.Chown(path, -1, int(stat.Gid))
	}
}

func mayWrite(path string) error {
	const writeOK = 2 // W_OK
	return os.NewSyscallError("access", syscall.Access(path, writeOK))
}

// HardLinks returns how many other names a file has. They keep the old content after [Replace].
func HardLinks(path string) int {
	if info, err := os.Stat(path); err == nil {
		if stat, ok := info.Sys().(*syscall.Stat_t); ok {
			return int(stat.Nlink) - 1
		}
	}
	return 0
}
