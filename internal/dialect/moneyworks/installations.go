package moneyworks

import (
	"net/url"

	"example.com/postern/internal/dialect"
)

// InstallationLabel implements [dialect.Installations].
func (*Dialect) InstallationLabel() string { return "Document" }

// LoginPath implements [dialect.Installations].
func (d *Dialect) LoginPath(document string) string {
	return d.base + "/" + escapesAsDocumented.Replace(url.QueryEscape(document)) + "/export"
}

var _ dialect.Installations = (*Dialect)(nil)
