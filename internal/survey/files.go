package survey

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/template"
)

// The files that a survey writes.
const (
	Caddyfile = "Caddyfile"
	RulesFile = "webaccess.ini"
	// caFile is only for a server with a private authority.
	caFile = "backend-ca.pem"
	// SavedRules has the rules of a packaged site, where its service can save them. RulesFile is then a link to it.
	SavedRules = packagedRules + "/" + RulesFile
)

//go:embed Caddyfile.tmpl
var caddyfileTemplate string

// Files returns the names of the files that the site needs.
func (s Site) Files() []string {
	names := []string{Caddyfile, RulesFile}
	if s.Packaged {
		names = append(names, SavedRules)
	}
	if s.CA != nil {
		names = append(names, caFile)
	}
	return names
}

// CheckRoom fails if one of the site's files exists, or cannot be made. It leaves nothing behind.
func (s Site) CheckRoom() error {
	for _, name := range s.Files() {
		if _, err := os.Lstat(s.Path(name)); err == nil {
			return fmt.Errorf("%s exists, and init overwrites nothing; move it away, or choose another folder with --output", s.Path(name))
		}
	}
	for dir := s.Dir; ; dir = filepath.Dir(dir) {
		trial, err := os.CreateTemp(dir, ".postern-init-")
		if err == nil {
			return errors.Join(trial.Close(), os.Remove(trial.Name()))
		}
		if !errors.Is(err, fs.ErrNotExist) || dir == filepath.Dir(dir) {
			return fmt.Errorf("cannot write to %s: %w; choose another folder with --output", s.Dir, errors.Unwrap(err))
		}
	}
}

// Write makes all of the site's files, or none. They hold no secret, and a service's own user
// must be able to read them.
func (s *Survey) Write() error {
	caddyfile, err := s.caddyfile()
	if err != nil {
		return err
	}
	rules := s.rules.text()
	return s.site.write(map[string][]byte{Caddyfile: caddyfile, RulesFile: rules, SavedRules: rules, caFile: s.site.CA})
}

func (s Site) write(contents map[string][]byte) error {
	var made []string
	for _, name := range s.Files() {
		if err := s.create(name, contents[name]); err != nil {
			for _, path := range made {
				err = errors.Join(err, os.Remove(path))
			}
			return err
		}
		made = append(made, s.Path(name))
	}
	return nil
}

// create leaves no file behind if it fails.
func (s Site) create(name string, content []byte) error {
	path := s.Path(name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if s.Packaged && name == RulesFile {
		return os.Symlink(SavedRules, path)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	if _, err = file.Write(content); err == nil && name == SavedRules {
		err = file.Chmod(0o664) // whatever the umask; the folder gives it the service's group
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

func (s *Survey) caddyfile() ([]byte, error) {
	settings := struct {
		Site
		Backend, Prefix, Rules, Trust, Relay, UserVariable string
		OwnPort, OwnHost, Passthrough, NamesUsers          bool
	}{
		Site: s.site, Backend: s.at.Origin, Prefix: s.at.Prefix, Rules: s.site.Path(RulesFile), Relay: strings.Join(s.relayed(), " "),
		OwnPort: hasPort(s.site.Host), OwnHost: s.ownHost, Passthrough: s.passthrough, UserVariable: userVariable, NamesUsers: s.namesUsers,
	}
	if s.site.CA != nil {
		settings.Trust = s.site.Path(caFile)
	}
	var text bytes.Buffer
	err := template.Must(template.New(Caddyfile).Parse(caddyfileTemplate)).Execute(&text, settings)
	return text.Bytes(), err
}
