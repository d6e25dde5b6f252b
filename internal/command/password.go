package command

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"

	"example.com/postern/internal/textfile"
)

const maxPasswordInput = 1 << 16

var errNoPassword = errors.New("the password is empty; it is read from standard input")

// newPassword is password, but a terminal is asked twice.
func (c *call) newPassword() (string, error) {
	password, err := c.password("New password: ")
	if _, typed := c.keyboard(); err != nil || !typed {
		return password, err
	}
	again, err := c.password("Again: ")
	if err == nil && again != password {
		return "", errors.New("the two passwords differ")
	}
	return password, err
}

// password reads one from standard input. A terminal is prompted, and shows no echo.
func (c *call) password(prompt string) (string, error) {
	var input []byte
	var err error
	if fd, typed := c.keyboard(); typed {
		fmt.Fprint(c.cmd.ErrOrStderr(), prompt)
		input, err = readUnseen(fd)
		fmt.Fprintln(c.cmd.ErrOrStderr())
	} else {
		input, err = io.ReadAll(io.LimitReader(textfile.Decode(c.cmd.InOrStdin()), maxPasswordInput))
	}
	password := string(input)
	if line, ended := strings.CutSuffix(password, "\n"); ended {
		password = strings.TrimSuffix(line, "\r")
	}
	switch {
	case err != nil:
		return "", fmt.Errorf("reading the password: %w", err)
	case password == "":
		return "", errNoPassword
	case len(input) == maxPasswordInput || strings.ContainsAny(password, "\r\n"):
		return "", errors.New("standard input holds more than a password; give one line")
	case !utf8.ValidString(password):
		return "", errors.New("the password is not in UTF-8")
	}
	return password, nil
}

func (c *call) keyboard() (fd int, isTerminal bool) {
	file, isFile := c.cmd.InOrStdin().(*os.File)
	if !isFile {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

// readUnseen reads a line without echo, and gives the echo back even after Ctrl-C.
func readUnseen(fd int) ([]byte, error) {
	state, err := term.GetState(fd)
	if err != nil {
		return nil, err
	}
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt)
	defer signal.Stop(interrupted)

	var line []byte
	read := make(chan error, 1)
	go func() {
		var err error
		line, err = term.ReadPassword(fd)
		read <- err
	}()
	select {
	case err := <-read:
		return line, err
	case <-interrupted:
		return nil, errors.Join(errors.New("interrupted"), term.Restore(fd, state))
	}
}
