package caddymodule

import (
	"bytes"
	"io"

	"github.com/caddyserver/caddy/v2/caddyconfig"

	"example.com/postern/internal/textfile"
)

// Caddy's own adapter takes only UTF-8, and cannot be replaced. The postern command chooses this
// one for a Caddyfile that Notepad or PowerShell has saved as UTF-16.
func init() { caddyconfig.RegisterAdapter("caddyfile-utf16", decodingAdapter{}) }

// A decodingAdapter reads a Caddyfile in UTF-8 or UTF-16.
type decodingAdapter struct{}

func (decodingAdapter) Adapt(saved []byte, options map[string]any) ([]byte, []caddyconfig.Warning, error) {
	text, err := io.ReadAll(textfile.Decode(bytes.NewReader(saved)))
	if err != nil {
		return nil, nil, err
	}
	return caddyconfig.GetAdapter("caddyfile").Adapt(text, options)
}
