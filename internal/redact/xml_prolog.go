package redact

import (
	"bytes"
	"errors"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

var errEncoding = errors.New("the encoding is not UTF-8, US-ASCII, ISO-8859-1 or windows-1252")

// declaration matches an XML declaration, and captures its encoding with the
// quotes. A space in the pattern stands for XML's white space.
var declaration = regexp.MustCompile(strings.ReplaceAll(
	`^<\?xml +version *= *(?:"1\.[01]"|'1\.[01]')`+
		`(?: +encoding *= *("[\w.-]+"|'[\w.-]+'))?`+
		`(?: +standalone *= *(?:"yes"|'yes'|"no"|'no'))? *\?>$`,
	" ", `[ \t\r\n]`))

// parseInstruction checks a whole processing instruction. If it is the XML
// declaration, which must come first, it sets the charset.
func (t *tagParser) parseInstruction(p []byte, first, hasByteOrderMark bool) error {
	t.decoded = t.decoded[:0]
	_, end, err := t.parseName(p, len("<?"))
	if err != nil {
		return err
	}
	if !isSpace(p[end]) && end != len(p)-len("?>") {
		return errInstruction
	}
	if !bytes.EqualFold(p[:end], []byte("<?xml")) {
		return nil
	}
	match := declaration.FindSubmatch(p)
	if !first || match == nil {
		return errDeclaration
	}
	switch strings.ToLower(string(bytes.Trim(match[1], `"'`))) {
	case "", "utf-8", "us-ascii":
		return nil
	case "iso-8859-1":
		t.charset = latin1
	case "windows-1252":
		t.charset = windows1252
	default:
		return errEncoding
	}
	if hasByteOrderMark {
		return errDeclaration // the two disagree, and readers differ on which wins
	}
	return nil
}

var (
	latin1      = newCharset(charmap.ISO8859_1)
	windows1252 = newCharset(charmap.Windows1252)
)
