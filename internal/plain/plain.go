// Package plain rewords the errors of Go, the operating system and Caddy for an administrator:
// what is wrong comes first, and then what to do. It works on text, because Caddy and its admin
// API hand over nothing else. What it does not recognize stays as it is.
package plain

import "strings"

// Message rewords an error's text, and adds advice where it has some.
func Message(text string) string {
	what, advice := rewordSystem(rewordCaddy(text))
	if advice == "" {
		return what
	}
	return what + "; " + advice
}

// Cause is Message without the system's advice, for a caller that has better.
func Cause(text string) string {
	what, _ := rewordSystem(rewordCaddy(text))
	return strings.TrimSpace(what)
}
