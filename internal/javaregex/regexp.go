// Package javaregex matches patterns as java.util.regex does.
package javaregex

import (
	"errors"
	"time"
)

// TimeLimit is how long one match may run.
const TimeLimit = 250 * time.Millisecond

// A Regexp is a compiled Java pattern.
type Regexp struct{}

var errUntranslated = errors.New("Java patterns are not translated yet")

// Compile refuses every pattern until the translation is in place.
func Compile(string) (*Regexp, error) { return nil, errUntranslated }

// Match reports whether re matches all of name.
func (re *Regexp) Match(string, time.Time) (bool, error) { return false, errUntranslated }

// Outline returns a wildcard that matches at least the names that re matches.
func (re *Regexp) Outline() string { return "*" }

// Admits reports whether a name that re matches may hold r.
func (re *Regexp) Admits(rune) bool { return true }
