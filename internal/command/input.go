package command

import (
	"io"
	"os"
)

// An input is a file that the command line names, or standard input.
type input struct {
	io.ReadCloser
	name string
	size int64 // 0 if unknown
}

// open takes "-" for standard input.
func (c *call) open(path string) (input, error) {
	if path == "-" {
		return input{io.NopCloser(c.cmd.InOrStdin()), "standard input", 0}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return input{}, err
	}
	in := input{file, path, 0}
	if info, err := file.Stat(); err == nil {
		in.size = info.Size()
	}
	return in, nil
}
