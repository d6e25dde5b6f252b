package maconomy

import (
	"encoding/json"
	"net/http"
	"net/url"

	"example.com/postern/internal/dialect"
)

// InstallationLabel implements [dialect.Installations].
func (*Dialect) InstallationLabel() string { return "Shortname" }

// LoginPath implements [dialect.Installations].
func (d *Dialect) LoginPath(shortname string) string {
	return d.base + "/auth/" + url.PathEscape(shortname)
}

// ListInstallations implements [dialect.InstallationLister]. Version 1 of the API has no such list.
func (*Dialect) ListInstallations(backend dialect.Backend) (shortnames []string) {
	var root struct{ Installations []struct{ Shortname string } }
	reply, err := backend.Fetch(http.MethodGet, "/", acceptJSON(), nil)
	if err != nil || reply.Status != http.StatusOK || json.Unmarshal(reply.Body, &root) != nil {
		return nil
	}
	for _, installation := range root.Installations {
		if isName(installation.Shortname) {
			shortnames = append(shortnames, installation.Shortname)
		}
	}
	return shortnames
}

var (
	_ dialect.Installations      = (*Dialect)(nil)
	_ dialect.InstallationLister = (*Dialect)(nil)
)
