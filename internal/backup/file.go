// Package backup exports a store's lasting records to one sealed file, and imports them.
//
// The file has three parts:
//
//	postern-export 1 SUM    the version, and the SHA-256 of all that follows this line, in hex
//	{"taken":…}             a [Summary], as one line of JSON
//	sealed bytes            the records as JSON, sealed as the store seals a record
//
// The sum tells a damaged file from a wrong secret, and needs no secret. Against forgery
// there is the seal, which covers the summary too.
package backup

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"example.com/postern/internal/history"
	"example.com/postern/internal/store"
)

const (
	magic   = "postern-export"
	version = 1
	// MaxBytes bounds a file. It is enough for several hundred thousand users.
	MaxBytes = 256 << 20
)

// ErrUnusable is wrapped by every error that is the file's fault.
var ErrUnusable = errors.New("the file cannot be used")

// A Summary is what anybody can read of a file.
type Summary struct {
	Taken   time.Time      `json:"taken"`
	Records map[string]int `json:"records"` // how many, by table
	// RuleVersions counts the entries of the rules' history, which Records leaves out.
	RuleVersions int `json:"rule_versions,omitempty"`
}

type content struct {
	Origins []string       `json:"origins"`
	Records []store.Record `json:"records"`
}

// Export returns a file of all the records that never expire.
func Export(ctx context.Context, vault *store.Vault) ([]byte, error) {
	origins, err := vault.Origins(ctx)
	if err != nil {
		return nil, err
	}
	records, err := vault.Lasting(ctx)
	if err != nil {
		return nil, err
	}
	summary := Summary{Taken: time.Now().UTC().Truncate(time.Second), Records: map[string]int{}}
	for _, r := range records {
		if !r.IsHistory() {
			summary.Records[r.Table()]++
		} else if r.Table() == history.EntryTable {
			summary.RuleVersions++
		}
	}
	line, err := json.Marshal(summary)
	if err != nil {
		return nil, err
	}
	plain, err := json.Marshal(content{origins, records})
	if err != nil {
		return nil, err
	}
	rest := fmt.Appendf(nil, "%s\n%s", line, vault.SealFile(label(line), plain))
	return append([]byte(firstLine(rest)+"\n"), rest...), nil
}

func firstLine(rest []byte) string {
	return fmt.Sprintf("%s %d %x", magic, version, sha256.Sum256(rest))
}

func label(summary []byte) string { return fmt.Sprintf("%s %d %s", magic, version, summary) }

// Read reads a file, up to a byte past [MaxBytes], which is enough to refuse it.
func Read(r io.Reader) ([]byte, error) { return io.ReadAll(io.LimitReader(r, MaxBytes+1)) }

// Inspect returns a file's summary if the file is whole. It needs no secret.
func Inspect(file []byte) (Summary, error) {
	summary, _, _, err := split(file)
	return summary, err
}

// LooksLikeExport reports whether a file starts as an export does, whole or not.
func LooksLikeExport(file []byte) bool { return bytes.HasPrefix(file, []byte(magic+" ")) }

func split(file []byte) (summary Summary, line, sealed []byte, err error) {
	first, rest, _ := bytes.Cut(file, []byte("\n"))
	line, sealed, _ = bytes.Cut(rest, []byte("\n"))
	var written int
	_, err = fmt.Sscanf(string(first[:min(len(first), 100)]), magic+" %d", &written)
	switch {
	case err != nil || len(file) > MaxBytes:
		err = fmt.Errorf("%w: it is not an export; name a file that `postern store export` wrote", ErrUnusable)
	case written > version:
		err = fmt.Errorf("%w: it has version %d, and this Postern reads version %d; use a later release", ErrUnusable, written, version)
	case string(first) != firstLine(rest) || json.Unmarshal(line, &summary) != nil:
		err = fmt.Errorf("%w: it is cut short or damaged; copy it again, as a binary file, or use another export", ErrUnusable)
	}
	return summary, line, sealed, err
}

func open(vault *store.Vault, file []byte) (c content, err error) {
	_, line, sealed, err := split(file)
	if err != nil {
		return c, err
	}
	plain, ok := vault.OpenFile(label(line), sealed)
	if !ok {
		return c, fmt.Errorf("%w: it was sealed with another secret; give the gateway that one as `previous_secret`, and reload. "+
			"If the Caddyfile has no `secret` line, add one too: `secret {file.PATH}`, with the path of the file called secret beside this gateway's store", ErrUnusable)
	}
	if json.Unmarshal(plain, &c) != nil {
		return c, fmt.Errorf("%w: its records are not in a form that this Postern reads; use a later release", ErrUnusable)
	}
	return c, nil
}
