package console

import (
	"errors"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
	"example.com/postern/internal/webui"
	"example.com/postern/webaccess"
)

// sentence words an error that a command would print, for a page.
func sentence(err error) string {
	text := err.Error()
	if errors.Is(err, store.ErrUnavailable) {
		text = "The store does not answer, so the change may have been made in part or not at all. Send the form again when the store is back."
	} else if refused, ok := errors.AsType[*refusal.Refusal](err); ok && !refused.Quoted {
		text = refused.Error()
	}
	return asSentence(inConsoleWords.Replace(text))
}

// inConsoleWords replaces the flags and commands in a message by what the pages have for them.
var inConsoleWords = strings.NewReplacer(
	"with --site", "under “Host name”",
	"with `postern keys set`", "on its page, under “Backend user”",
	"with `postern users import`", "under “Import users”",
	"`postern keys list`", "the list of keys",
	"`postern users list`", "the list of users",
	"run `postern users reset-otp`", "reset the second factor",
	`"users add"`, "“Add an account”",
	"`backend_account`", "“backend_account”",
)

func asSentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(text[size:], ".") + "."
}

// statusOfDeclined is that of a form which comes back with an error.
func statusOfDeclined(err error) int {
	if errors.Is(err, store.ErrUnavailable) {
		return http.StatusServiceUnavailable
	}
	return http.StatusUnprocessableEntity
}

// declinedLines has a line for each of a file's first faults, or else the one sentence.
func declinedLines(err error) []string {
	faults, isFaults := errors.AsType[webaccess.Faults](err)
	if !isFaults {
		return []string{sentence(err)}
	}
	lines := []string{"Nothing was imported."}
	for _, fault := range faults {
		lines = append(lines, inConsoleWords.Replace(fault.String()))
	}
	return firstLines(lines)
}

func firstLines(lines []string) []string {
	const most = 50
	if len(lines) > most {
		return append(lines[:most], "… and "+webui.Number(len(lines)-most)+" more.")
	}
	return lines
}
