package webaccess

import (
	"slices"
	"strings"
	"unicode"
)

// A statement is a section header, or a key with the words of all its lines.
type statement struct {
	line   int
	last   int    // of a key: the last line that continues it
	header string // with its brackets; "" for a key
	key    string
	words  []word
	faulty bool // reported already; it only takes up the lines that continue it
}

type word struct {
	text string
	line int
}

// scan joins continued lines into statements and drops the comments.
func scan(lines []string, log *faultLog) []statement {
	var statements []statement
	continued := 0 // the line whose backslash asks for more
	for i, raw := range lines {
		line := i + 1
		raw = strings.TrimSpace(raw)
		if raw == "" {
			continued = 0
			continue
		}
		if raw[0] == '#' || raw[0] == ';' {
			continue // neither ends a list nor, with a backslash, goes on
		}
		text, continues := strings.CutSuffix(stripComment(raw), `\`)
		if continued != 0 && startsStatement(text) {
			log.add(continued, "the backslash joins line %d to this list, but that line starts a new key or section; remove the backslash", line)
			continued = 0
		}
		switch key, value, isKey := strings.Cut(text, "="); {
		case continued != 0:
			last := &statements[len(statements)-1]
			last.words, last.last = appendWords(last.words, text, line), line
		case raw[0] == '[':
			statements = append(statements, statement{line: line, header: stripComment(raw)})
			continues = false
		case isKey:
			if strings.HasPrefix(value, "#") {
				value, continues = "", false
			}
			statements = append(statements, statement{line: line, last: line, key: strings.TrimSpace(key), words: appendWords(nil, value, line)})
		default:
			log.add(line, `%s is not "key = patterns"; to continue a list, end the line before with a backslash, outside any comment`, quote(text))
			statements = append(statements, statement{line: line, faulty: true})
		}
		continued = 0
		if continues {
			continued = line
		}
	}
	return slices.DeleteFunc(statements, func(s statement) bool { return s.faulty })
}

// stripComment cuts a line at the first word that starts with '#'.
func stripComment(line string) string {
	previous := ' '
	for i, r := range line {
		if r == '#' && unicode.IsSpace(previous) {
			return strings.TrimSpace(line[:i])
		}
		previous = r
	}
	return line
}

// startsStatement reports whether text reads as a header or as "key =".
func startsStatement(text string) bool {
	if strings.HasPrefix(fold(text), "[group") {
		return true
	}
	if strings.HasPrefix(text, "[") {
		if _, err := parseHeader(strings.TrimSpace(text)); err == nil {
			return true
		}
	}
	key, _, found := strings.Cut(text, "=")
	return found && len(strings.Fields(key)) == 1 && key[0] != '/'
}

func appendWords(words []word, text string, line int) []word {
	for field := range strings.FieldsSeq(text) {
		words = append(words, word{field, line})
	}
	return words
}
