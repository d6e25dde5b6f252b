package webaccess

import (
	"io/fs"
	"syscall"
)

// changeTime returns a time that every write moves and no program can set back.
func changeTime(info fs.FileInfo) int64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat.Ctim.Nano()
	}
	return 0
}
