package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.com/postern/internal/atomicfile"
)

// ReadSecret returns the secret in the file at path. If there is no such file, it returns a
// new random one and writes nothing: [KeepSecret] does, once the secret is put to use.
func ReadSecret(path string) (string, error) {
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return rand.Text() + rand.Text(), nil
	}
	if err != nil {
		return "", fmt.Errorf("reading the secret: %w", err)
	}
	secret := strings.TrimSpace(strings.TrimPrefix(string(content), "\uFEFF"))
	if err := CheckSecret(secret); err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return secret, nil
}

// KeepSecret makes sure that the file at path holds the secret, for its owner's eyes only.
// It never replaces another.
func KeepSecret(path, secret string) error {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := createOnce(path, secret+"\n"); err != nil {
			return fmt.Errorf("the store's folder cannot be written: %w", err)
		}
	}
	kept, err := ReadSecret(path)
	if err == nil && kept != secret {
		err = fmt.Errorf("another process has just written a secret of its own to %s", path)
	}
	return err
}

// createOnce makes a whole file appear at path, unless one is there first.
func createOnce(path, content string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return atomicfile.Create(path, []byte(content))
}
