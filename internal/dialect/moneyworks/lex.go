package moneyworks

import (
	"fmt"
	"strings"
)

// A token is a piece of a formula, as it was written. Its first byte tells its kind.
type token string

func (t token) isName() bool {
	return t != "" && (t[0] == '_' || 'a' <= t[0] && t[0] <= 'z')
}

func (t token) isText() bool { return t != "" && (t[0] == '"' || t[0] == '`') }

const (
	digits    = "0123456789"
	wordBytes = "abcdefghijklmnopqrstuvwxyz_" + digits
	signs     = "-+*/%^=<>!&|(),:[] \t\r\n"
)

// firstToken returns the token or the space that text starts with, or "" if there is none.
func firstToken(text string) string {
	// past returns where the run of these bytes ends that starts at from.
	past := func(from int, set string) int { return len(text) - len(strings.TrimLeft(text[from:], set)) }
	at := func(i int, set string) bool { return i < len(text) && strings.IndexByte(set, text[i]) >= 0 }
	end := 0
	switch {
	case at(0, signs):
		end = 1
	case at(0, digits) || at(0, ".") && at(1, digits):
		if end = past(0, digits); at(end, ".") {
			end = past(end+1, digits)
		}
	case at(0, "#") && at(1, digits+"abcdef"):
		end = past(1, digits+"abcdef")
	case at(0, wordBytes): // "field" or "table.field"
		if end = past(0, wordBytes); at(end, ".") && at(end+1, wordBytes) {
			end = past(end+1, wordBytes)
		}
	case at(0, "'"): // a date
		if last := past(1, wordBytes+"/.: -"); at(last, "'") {
			end = last + 1
		}
	case at(0, "\"`"):
		if inside, _, closed := strings.Cut(text[1:], text[:1]); closed && !strings.ContainsAny(inside, "“”") {
			end = len(inside) + 2
		}
	}
	return text[:end]
}

// lex splits a formula that is in lower case. It refuses whatever could make the server see
// a text begin or end elsewhere: a comment, an escaped quote, or a sign that it does not know.
func lex(formula string) ([]token, error) {
	var tokens []token
	for rest := formula; rest != ""; {
		t := token(firstToken(rest))
		switch {
		case strings.HasPrefix(rest, "/*") || strings.HasPrefix(rest, "//"):
			return nil, unfilterable("a formula with a comment")
		case t == "":
			return nil, unfilterable(fmt.Sprintf("a formula that it cannot read after byte %d", len(formula)-len(rest)))
		case t.isText() && t[len(t)-2] == '\\':
			return nil, unfilterable("a formula with a backslash before a quote. Enclose the text in the other kind of quotes")
		case strings.TrimSpace(string(t)) != "":
			tokens = append(tokens, t)
		}
		rest = rest[len(t):]
	}
	return tokens, nil
}
