package textfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"example.com/postern/internal/textdiff"
)

// Encoding returns the name of the encoding in which new lines are saved.
func (d *Document) Encoding() string {
	switch {
	case d.wide != nil:
		return fmt.Sprint("UTF-", 8*d.unit)
	case d.head != "":
		return "UTF-8 with BOM"
	case d.isWindows1252():
		return "Windows-1252"
	}
	return "UTF-8"
}

// isWindows1252 is false for a file that also has lines in UTF-8, which can hold any character.
func (d *Document) isWindows1252() bool {
	isUTF8 := func(l line) bool { return utf8.ValidString(l.raw) && utf8.RuneCountInString(l.raw) < len(l.raw) }
	return d.head == "" && !slices.ContainsFunc(d.lines, isUTF8) &&
		slices.ContainsFunc(d.lines, func(l line) bool { return !utf8.ValidString(l.raw) })
}

// Encode returns the file with another text in it. Unchanged lines keep their bytes, and new ones
// get the file's encoding and its commonest line end. The file ends in a line end if it did before.
// The error is an [*Error].
func (d *Document) Encode(text string) ([]byte, error) {
	if text = Normalize(text); text == d.Text() {
		return d.src, nil
	}
	endsInNewline := len(d.lines) == 0 || d.lines[len(d.lines)-1].text == ""
	if !endsInNewline {
		text = strings.TrimRight(text, "\n")
	} else if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	lines, err := d.encodeLines(strings.Split(text, "\n"))
	if err != nil {
		return nil, err
	}
	src := d.join(lines)
	if again, err := Parse(src); err != nil || again.Text() != text {
		return nil, &Error{0, "the text would read otherwise once it is saved as " + d.Encoding() + "; look for control characters and damaged accents in what you have added"}
	}
	return src, nil
}

// SizeWith returns about how many bytes [Document.Encode] would, at a small part of its cost. It
// takes every line to be in the file's encoding, with its commonest line end.
func (d *Document) SizeWith(text string) int {
	size := len(text)
	if d.wide != nil || d.isWindows1252() {
		size = utf8.RuneCountInString(text)
	}
	size += strings.Count(text, "\n")*(len(d.usualEnd())-1) - strings.Count(text, "\r\n")
	return size * max(d.unit, 1)
}

// encodeLines leaves the ends of new lines empty.
func (d *Document) encodeLines(texts []string) (lines []line, err error) {
	byText := make(map[string]line, len(d.lines))
	for _, l := range d.lines {
		byText[l.text] = l
	}
	inWindows1252 := d.isWindows1252()
	for _, compared := range textdiff.Lines(d.Lines(), texts) {
		l, moved := byText[compared.Text]
		switch {
		case compared.After == 0:
			continue
		case compared.Before != 0:
			l = d.lines[compared.Before-1]
		case moved && compared.Text != "":
		case strings.Contains(compared.Text, "\x00"):
			return nil, &Error{compared.After, "the line holds a zero byte; type it again"}
		case inWindows1252:
			l = line{text: compared.Text}
			if l.raw, err = toWindows1252(compared.Text, compared.After); err != nil {
				return nil, err
			}
		default:
			l = line{text: compared.Text, raw: compared.Text}
		}
		lines = append(lines, l)
	}
	return lines, nil
}

func toWindows1252(text string, line int) (string, error) {
	var raw []byte
	for _, r := range text {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			return "", &Error{line, fmt.Sprintf("the file is in Windows-1252, which has no %#U; leave it out, or first save the file as UTF-8 in another editor", r)}
		}
		raw = append(raw, b)
	}
	return string(raw), nil
}

func (d *Document) join(lines []line) []byte {
	usual, previous := d.usualEnd(), ""
	src := []byte(d.head)
	for i, l := range lines {
		switch {
		case i == len(lines)-1:
			l.end = ""
		case previous == "\r" && l.raw == "":
			l.end = previous // with "\n" after it, the two would be one line end
		case l.end == "":
			l.end = usual
		}
		src, previous = append(append(src, l.raw...), l.end...), l.end
	}
	src = append(src, d.tail...)
	if d.wide != nil {
		src, _ = d.wide.NewEncoder().Bytes(src) // it takes any character
	}
	return src
}

func (d *Document) usualEnd() string {
	usual, counts := "\n", map[string]int{}
	for _, l := range d.lines {
		counts[l.end]++
		if l.end != "" && counts[l.end] > counts[usual] {
			usual = l.end
		}
	}
	return usual
}
