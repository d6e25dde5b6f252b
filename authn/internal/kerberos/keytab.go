package kerberos

import (
	"bytes"
	"fmt"
	"os"
	"sync"

	"github.com/jcmturner/gokrb5/v8/keytab"
)

// A keytabFile follows the file on disk, as MIT's acceptor does, so that new keys need no reload.
type keytabFile struct {
	path string
	warn func(message string)

	mu      sync.Mutex
	content []byte
	keys    *keytab.Keytab
	failing bool
}

// current returns the file's keys. While the file is missing or damaged, as it may be for a moment
// when it is replaced, the last good keys stay in use.
func (f *keytabFile) current() *keytab.Keytab {
	f.mu.Lock()
	defer f.mu.Unlock()
	err := f.read()
	if err != nil && !f.failing && f.warn != nil {
		f.warn(fmt.Sprintf("Kerberos goes on with the keys that it last read: %v.", err))
	}
	f.failing = err != nil
	return f.keys
}

// read compares content, since a copy can keep the size and the time of the file that it replaces.
func (f *keytabFile) read() error {
	content, err := os.ReadFile(f.path)
	if err != nil {
		return fmt.Errorf("the keytab cannot be read: %w", err)
	}
	if f.keys != nil && bytes.Equal(content, f.content) {
		return nil
	}
	keys := keytab.New()
	// The parser's error is dropped because it can quote the whole file.
	if guarded(func() error { return keys.Unmarshal(content) }) != nil {
		return fmt.Errorf("%s is not a keytab, or is damaged; make it again with ktpass or ktutil, and copy it as a binary file", f.path)
	}
	if len(keys.Entries) == 0 {
		return fmt.Errorf("the keytab %s holds no key", f.path)
	}
	f.content, f.keys = content, keys
	return nil
}
