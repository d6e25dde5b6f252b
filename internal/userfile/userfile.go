// Package userfile imports users from the files that administrators have: mail addresses from a
// CSV file, and accounts from an htpasswd file.
package userfile

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/textfile"
	"example.com/postern/internal/webui"
	"example.com/postern/webaccess"
)

const maxBytes = 16 << 20

// An Importer makes the changes that a file asks for.
type Importer struct {
	// Change carries out one request. Its error is [authn.ErrExists] where the admin API answers 409.
	Change func(admin.UserRequest) error
	// Replace gives the accounts that exist the file's address or password.
	Replace bool
	// ReplaceOption is what a note calls the way to set Replace.
	ReplaceOption string
	// Note is told what was left out or assumed.
	Note func(string)
}

// Import reads the whole file before it changes anything. If any line is bad, the error is of type
// [webaccess.Faults]. The summary says what was done, also if a change has failed.
func (im Importer) Import(file string, content io.Reader) (summary string, err error) {
	text, err := io.ReadAll(io.LimitReader(textfile.Decode(content), maxBytes+1))
	switch {
	case err != nil:
		return "", err
	case len(text) > maxBytes:
		return "", webaccess.Faults{{File: file, Message: "the file is larger than 16 MiB"}}
	case isCSV(file, string(text)):
		return im.importAddresses(file, string(text))
	}
	return im.importAccounts(file, string(text))
}

// isCSV goes by the content where the name does not tell: each hash of an htpasswd file starts with $.
func isCSV(file, text string) bool {
	return slices.Contains([]string{".csv", ".tsv", ".xlsx", ".xls"}, strings.ToLower(filepath.Ext(file))) ||
		strings.Contains(text, "@") && strings.ContainsAny(text, separators) && !strings.Contains(text, ":$")
}

func (im Importer) importAddresses(file, text string) (summary string, err error) {
	list, err := readAddresses(file, text)
	for _, note := range list.notes {
		im.Note(note)
	}
	if err != nil {
		return "", err
	}
	var stored, skipped int
	defer func() {
		summary = fmt.Sprintf("Stored the mail address of %s, skipped %d.", webui.Count(stored, "user"), skipped)
	}()
	for _, row := range list.rows {
		request := admin.UserRequest{Action: admin.Add, Name: row.name, Change: authn.Change{Email: row.email}}
		count, err := &stored, im.Change(request)
		if errors.Is(err, authn.ErrExists) {
			request.Action, request.KeepEmail = admin.Set, !im.Replace
			err = im.Change(request)
		}
		if errors.Is(err, authn.ErrExists) {
			count, err = &skipped, nil
			im.Note(fmt.Sprintf("%s:%d: skipped %s, who has another address; %s sets this one", file, row.line, row.name, im.ReplaceOption))
		}
		if err != nil {
			return "", fmt.Errorf("stopped at %s:%d: %w", file, row.line, err)
		}
		*count++
	}
	return "", nil
}

func (im Importer) importAccounts(file, text string) (summary string, err error) {
	accounts, err := readHtpasswd(file, text)
	if err != nil {
		return "", err
	}
	var added, replaced, skipped int
	defer func() { summary = fmt.Sprintf("Added %d, replaced %d, skipped %d.", added, replaced, skipped) }()
	for _, a := range accounts {
		request := admin.UserRequest{Action: admin.Add, Name: a.name, Change: authn.Change{Bcrypt: a.hash}}
		count, err := &added, im.Change(request)
		switch exists := errors.Is(err, authn.ErrExists); {
		case exists && im.Replace:
			request.Action = admin.Set
			count, err = &replaced, im.Change(request)
		case exists:
			count, err = &skipped, nil
			im.Note(fmt.Sprintf("%s:%d: skipped %s, whose account exists; %s sets its password", file, a.line, a.name, im.ReplaceOption))
		}
		if err != nil {
			return "", fmt.Errorf("stopped at %s:%d: %w", file, a.line, err)
		}
		*count++
	}
	return "", nil
}
