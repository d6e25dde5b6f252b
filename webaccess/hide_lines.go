package webaccess

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// editedLines are the lines of a file that parses. Its methods edit them as a person would, and
// count lines from 1.
type editedLines []string

// longLine is the width past which a list goes on in a new line.
const longLine = 100

// split cuts a line of d into what stands before its words, the words, and its backslash and comment.
func (l editedLines) split(d *definition, number int) (head, words, tail string) {
	line := l[number-1]
	start := 0
	if number == d.line {
		start = strings.IndexByte(line, '=') + 1
	}
	if value := line[start:]; !strings.HasPrefix(value, "#") {
		words = strings.TrimSpace(strings.TrimSuffix(stripComment(strings.TrimRightFunc(value, unicode.IsSpace)), `\`))
		start += strings.Index(value, words)
	}
	return line[:start], words, line[start+len(words):]
}

func continues(tail string) bool { return strings.HasPrefix(strings.TrimSpace(tail), `\`) }

func (l *editedLines) insertAfter(number int, lines ...string) {
	*l = slices.Insert(*l, number, lines...)
}

func (l *editedLines) appendWord(d *definition, text string) {
	head, words, tail := l.split(d, d.last)
	line := &(*l)[d.last-1]
	switch {
	case words == "":
		if strings.HasPrefix(tail, "#") {
			tail = " " + tail
		}
		*line = head + " " + text + tail
	case continues(tail), d.last == d.line && len(head+words+text) < longLine:
		*line = head + words + " " + text + tail
	default:
		*line = head + words + ` \` + tail
		l.insertAfter(d.last, blank(head)+text)
	}
}

// blank returns the white space that is as wide as text.
func blank(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '\t' {
			return r
		}
		return ' '
	}, text)
}

// replaceWord puts text in the place of a word of d. Without a text, a line that is left empty goes too.
func (l *editedLines) replaceWord(d *definition, w word, text string) {
	head, words, tail := l.split(d, w.line)
	start := 0
	for field := range strings.FieldsSeq(words) {
		start += strings.Index(words[start:], field)
		if field == w.text {
			break
		}
		start += len(field)
	}
	before, after := words[:start], words[start+len(w.text):]
	if text == "" {
		after = strings.TrimLeftFunc(after, unicode.IsSpace)
	}
	words = strings.TrimSpace(before + text + after)
	switch comment := strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(tail), `\`)); {
	case words != "":
		(*l)[w.line-1] = head + words + tail
	case w.line == d.line:
		(*l)[w.line-1] = strings.TrimRightFunc(head, unicode.IsSpace) + tail
	default:
		if w.line == d.last {
			l.endListBefore(d, w.line)
		}
		if (*l)[w.line-1] = head + comment; comment == "" {
			*l = slices.Delete(*l, w.line-1, w.line)
		}
	}
}

// endListBefore takes away the backslash that leads to a line.
func (l editedLines) endListBefore(d *definition, number int) {
	for number--; isComment(l[number-1]); {
		number--
	}
	head, words, tail := l.split(d, number)
	_, comment, _ := strings.Cut(tail, `\`)
	l[number-1] = head + words + comment
}

func isComment(line string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimSpace(line))
	return first == '#' || first == ';'
}

// addKey puts a key after the last one of a section. Its "=" lines up with the one above.
func (l *editedLines) addKey(r *Rules, s *section, key string, words [][]string) {
	next := r.headerAfter(s.line, len(*l)+1)
	after := s.line
	var lines []string
	head := key + " ="
	for _, d := range r.definitions {
		if s.line < d.line && d.line < next {
			after, lines = d.last, nil
			if _, _, tail := l.split(d, d.last); continues(tail) {
				lines = []string{""} // or the backslash would join the new key to that list
			}
			column := strings.IndexByte((*l)[d.line-1], '=')
			head = key + strings.Repeat(" ", max(column-len(key), 1)) + "="
		}
	}
	if after == 0 {
		after = l.endOfTextBefore(next)
	}
	for i, line := range words[:max(len(words)-1, 0)] {
		words[i] = append(line, `\`)
	}
	if len(words) == 0 {
		lines = append(lines, head)
	}
	for _, line := range words {
		lines, head = append(lines, head+" "+strings.Join(line, " ")), blank(head)
	}
	l.insertAfter(after, lines...)
}

// addSection starts a section before the expectations, which stand last.
func (l *editedLines) addSection(r *Rules, header string) {
	next := len(*l) + 1
	if len(r.expectHeaders) > 0 {
		next = r.expectHeaders[0].line
	}
	l.insertAfter(l.endOfTextBefore(next), "", header)
}

// endOfTextBefore returns the last line before a header, or before the end of the file, that is
// neither blank nor a comment on that header.
func (l editedLines) endOfTextBefore(header int) int {
	number := header - 1
	for header <= len(l) && number > 0 && isComment(l[number-1]) {
		number--
	}
	for number > 0 && strings.TrimSpace(l[number-1]) == "" {
		number--
	}
	return number
}

// headerAfter returns the line of the first header after a line, or else end.
func (r *Rules) headerAfter(line, end int) int {
	for _, s := range slices.Concat(r.groups, r.scopes) {
		if s.line > line {
			end = min(end, s.line)
		}
	}
	for _, h := range r.expectHeaders {
		if h.line > line {
			end = min(end, h.line)
		}
	}
	return end
}
