package caddymodule

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/caddyserver/caddy/v2"

	"example.com/postern/internal/textfile"
)

// A settingError is about one word of the configuration, so that a Caddyfile can name its line.
type settingError struct{ word, fault string }

func (e settingError) Error() string { return e.word + ": " + e.fault }

// Other braces are text, as they may be in a password.
var placeholder = regexp.MustCompile(`\{(?:env|(?:` + regexp.QuoteMeta(shorthandPrefix) + `)?file)\.[^{}]+\}`)

// In a site's block, Caddy takes {file.NAME} for a shorthand of its own, unless NAME has a dot or
// a slash, and puts this before it.
const shorthandPrefix = "http.request.uri.path."

func hasPlaceholder(setting string) bool { return placeholder.MatchString(setting) }

// resolve replaces a setting's placeholders. One that comes out empty is an error:
// a variable that was forgotten must not turn into a default.
func resolve(word string, setting *string) (err error) {
	replacer := caddy.NewReplacer()
	*setting = placeholder.ReplaceAllStringFunc(*setting, func(name string) string {
		name = strings.TrimPrefix(strings.Trim(name, "{}"), shorthandPrefix)
		value, _ := replacer.GetString(name)
		text, _ := io.ReadAll(textfile.Decode(strings.NewReader(value))) // reading a string cannot fail
		if value = strings.TrimRight(string(text), "\r\n"); value == "" {
			err = settingError{word, fmt.Sprintf("{%s} is empty or missing; %s", name, howToFill(name))}
		}
		return value
	})
	return err
}

func howToFill(name string) string {
	if variable, ok := strings.CutPrefix(name, "env."); ok {
		return "set the environment variable " + variable + " before Postern starts, or in the file that --envfile names"
	}
	return "check the file's path, and that the account that runs Postern may read it"
}
