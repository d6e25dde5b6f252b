package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"example.com/postern/internal/terminal"
)

// findCaddyfile warns where Caddy would silently read another file than was meant, or none.
// It has a Caddyfile in UTF-16 read as such.
func findCaddyfile(cmd *cobra.Command, args []string) error {
	flags, notes := caddycmd.Flags{FlagSet: cmd.Flags()}, terminal.New(cmd.ErrOrStderr())
	named := flags.String("config")
	switch {
	case len(args) == 0:
	case cmd.Name() == "fmt":
		named = args[0]
	default:
		notes.Line(terminal.Yellow, "warning: %q is ignored; name a file with --config, in double quotes if its path has spaces", args[0])
	}
	if named == "" && cmd.Name() == "stop" {
		return nil
	}
	path := cmp.Or(named, "Caddyfile")
	info, err := os.Stat(path)
	if named == "" && errors.Is(err, os.ErrNotExist) {
		return withoutCaddyfile(cmd, notes)
	}
	if err != nil || !info.Mode().IsRegular() || !isUTF16(path) { // a pipe can be read only once
		return nil
	}
	if cmd.Name() == "fmt" || strings.EqualFold(filepath.Ext(path), ".json") {
		return fmt.Errorf("%s is saved as UTF-16, which Notepad also calls Unicode; save it as UTF-8", path)
	}
	if adapter := flags.String("adapter"); adapter != "" && adapter != "caddyfile" {
		return nil
	}
	return errors.Join(flags.Set("config", path), flags.Set("adapter", "caddyfile-utf16"))
}

// withoutCaddyfile lets the gateway start all the same, since the admin API may configure it later.
func withoutCaddyfile(cmd *cobra.Command, notes *terminal.Screen) error {
	advice := "go to the folder that has it, name it with --config, or have `postern init` write one"
	if _, err := os.Stat("Caddyfile.txt"); err == nil {
		advice = "rename Caddyfile.txt to Caddyfile. Notepad adds the .txt, and Windows may hide it"
	}
	switch resume, _ := cmd.Flags().GetBool("resume"); {
	case cmd.Name() == "start", resume: // start calls run, which warns
	case cmd.Name() == "run":
		notes.Line(terminal.Yellow, "warning: there is no Caddyfile in this folder, so nothing is served; %s", advice)
	default:
		return errors.New("there is no Caddyfile in this folder; " + advice)
	}
	return nil
}

func isUTF16(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false // the command reports it
	}
	defer file.Close()
	var mark [2]byte
	_, err = io.ReadFull(file, mark[:])
	return err == nil && (mark == [2]byte{0xff, 0xfe} || mark == [2]byte{0xfe, 0xff})
}
