package main

import (
	"io"
	"strings"

	"example.com/postern/internal/command"
	"example.com/postern/internal/plain"
	"example.com/postern/internal/terminal"
)

// report prints a command's error. Caddy words a failed call of the admin API as text alone.
func report(w io.Writer, err error) {
	text := err.Error()
	calledGateway := strings.HasPrefix(text, "sending configuration to instance: ") || strings.HasPrefix(text, "performing request: ") ||
		strings.HasPrefix(text, "invalid admin address ") || strings.HasPrefix(text, "caddy responded with error: ")
	if calledGateway {
		text = command.AdminError(err).Error()
	}
	screen := terminal.New(w)
	for line := range strings.SplitSeq("error: "+strings.TrimSpace(plain.Message(text)), "\n") {
		screen.Line(terminal.Red, "%s", strings.ReplaceAll(line, "\t", "  "))
	}
	if calledGateway && strings.HasPrefix(text, "loading config: ") {
		screen.Line(terminal.Plain, "The gateway goes on with the configuration that it had.")
	}
}
