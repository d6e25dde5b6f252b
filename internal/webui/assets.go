package webui

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"path"
)

//go:embed static
var shared embed.FS

// The types are not left to package mime, which on Windows takes them from the registry.
var contentTypes = map[string]string{
	".css": "text/css; charset=utf-8",
	".js":  "text/javascript; charset=utf-8",
	".svg": "image/svg+xml",
}

// Assets are style sheets, scripts and pictures, by their file names.
type Assets struct {
	prefix string
	files  map[string]asset
}

type asset struct {
	content []byte
	version string
}

// NewAssets returns base.css and icon.svg, with the files in the folder "static" of each file
// system given. They are to be served below prefix, which ends in a slash.
func NewAssets(prefix string, own ...embed.FS) *Assets {
	assets := &Assets{prefix, map[string]asset{}}
	for _, files := range append(own, shared) {
		names, _ := fs.Glob(files, "static/*") // fails only for a bad pattern
		for _, name := range names {
			content, _ := files.ReadFile(name) // it is embedded, and has just been listed
			assets.files[path.Base(name)] = asset{content, fmt.Sprintf("%.6x", sha256.Sum256(content))}
		}
	}
	return assets
}

// URL returns an asset's address, which changes with its content.
func (a *Assets) URL(name string) (string, error) {
	file, found := a.files[name]
	if !found {
		return "", fmt.Errorf("there is no asset %q", name)
	}
	return a.prefix + name + "?v=" + file.version, nil
}

// ServeHTTP serves the asset that the path ends in.
func (a *Assets) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	Secure(w.Header())
	name := path.Base(r.URL.Path)
	file, found := a.files[name]
	if !found {
		http.NotFound(w, r)
		return
	}
	if r.URL.Query().Get("v") == file.version {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	_, _ = w.Write(file.content)
}
