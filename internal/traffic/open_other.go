//go:build !windows

package traffic

import "os"

func openShared(path string) (*os.File, error) { return os.Open(path) }
