//go:build !linux

package webaccess

import "io/fs"

// changeTime returns 0 for "not known", so files are read again now and then.
func changeTime(fs.FileInfo) int64 { return 0 }
