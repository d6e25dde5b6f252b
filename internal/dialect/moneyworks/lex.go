package moneyworks

import (
	"fmt"
	"regexp"
	"strings"
)

// A token is a piece of a formula, as it was written. Its first byte tells its kind.
type token string

func (t token) isName() bool {
	return t != "" && (t[0] == '_' || 'a' <= t[0] && t[0] <= 'z')
}

func (t token) isText() bool { return t != "" && (t[0] == '"' || t[0] == '`') }

var nextToken = regexp.MustCompile(`^(?:` + strings.Join([]string{
	`[a-z_]\w*(?:\.\w+)?`,               // a name
	`\d+(?:\.\d*)?|\.\d+|#[\da-f]+`,     // a number
	`'[\w/.: -]*'`,                      // a date
	"\"[^\"“”]*\"|`[^`“”]*`",            // a text
	`[-+*/%^=<>!&|(),:\[\]]|[ \t\r\n]+`, // a sign, or space
}, "|") + `)`)

// lex splits a formula that is in lower case. It refuses whatever could make the server see
// a text begin or end elsewhere: a comment, an escaped quote, or a sign that it does not know.
func lex(formula string) ([]token, error) {
	var tokens []token
	for rest := formula; rest != ""; {
		t := token(nextToken.FindString(rest))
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
