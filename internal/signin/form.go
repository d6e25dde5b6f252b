package signin

import (
	"net/http"
	"net/url"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// This file is what the login forms of the account page and the console share.

// IsStraySecret reports whether a form's field holds an API key or a link to a console. Such a text
// must reach neither the backend nor a log, and is not shown again.
func IsStraySecret(typed string) bool {
	return apikey.Resembles(strings.TrimSpace(typed)) || authn.HoldsLinkSecret(typed)
}

// LoginAt returns the target of a login at an installation whose name was typed into a form. It
// refuses a name that the dialect would not read from a client's path just as it was typed.
func LoginAt(d dialect.Installations, typed string) (*dialect.Target, error) {
	login, err := TargetOf(d, d.LoginPath(typed))
	if err != nil || typed == "" || login.Installation != typed || IsStraySecret(typed) {
		return nil, refusal.Because(refusal.UnknownInstallation, "Check the "+strings.ToLower(d.InstallationLabel())+". Your administrator knows it.")
	}
	return login, nil
}

// TargetOf returns what the dialect makes of a GET of an escaped path.
func TargetOf(d dialect.Dialect, path string) (*dialect.Target, error) {
	parsed, err := url.ParseRequestURI(path)
	if err != nil {
		return nil, err
	}
	call, err := d.Classify(&http.Request{Method: http.MethodGet, URL: parsed, RequestURI: path, Header: http.Header{}})
	if err != nil {
		return nil, err
	}
	return call.Target(), nil
}
