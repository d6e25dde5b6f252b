package catalog

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/postern/internal/store"
)

const (
	// The records expire, so that they are in no export: they can be read again.
	keepFor = 400 * 24 * time.Hour
	// partBytes is how much one record holds. Redis serves no other call while it takes one in.
	partBytes = 256 << 10
)

// A storedReading leads to its containers, which are gzipped JSON in several parts.
type storedReading struct {
	Result
	ID    string `json:"id"`
	Parts int    `json:"parts"`
}

func (r storedReading) partKey(i int) string { return fmt.Sprint(r.ID, "-", i) }

// readings has a record for each site, with its readings by installation.
func (c *Catalog) readings() store.Table[map[string]storedReading] {
	return store.NewTable[map[string]storedReading](c.Vault, "catalog")
}

func (c *Catalog) parts() store.Table[[]byte] { return store.NewTable[[]byte](c.Vault, "catalog-part") }

// save writes the parts before the record that leads to them, so that no node finds half a reading.
func (c *Catalog) save(name string, result Result, containers []Container) error {
	if c.Vault == nil {
		return nil
	}
	ctx := context.WithoutCancel(c.lifetime)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_ = errors.Join(json.NewEncoder(packer).Encode(containers), packer.Close()) // strings into memory cannot fail
	reading := storedReading{Result: result, ID: rand.Text()}
	for part := range slices.Chunk(packed.Bytes(), partBytes) {
		if err := c.parts().Put(ctx, reading.partKey(reading.Parts), part, keepFor); err != nil {
			return errNotKept(err)
		}
		reading.Parts++
	}
	var replaced storedReading
	err := c.readings().Update(ctx, c.ID, func(stored *map[string]storedReading, found bool) (store.Change, error) {
		if !found {
			*stored = map[string]storedReading{}
		}
		replaced, (*stored)[name] = (*stored)[name], reading
		return store.SaveFor(keepFor), nil
	})
	if err != nil {
		return errNotKept(err)
	}
	for i := range replaced.Parts {
		_, _ = c.parts().Take(ctx, replaced.partKey(i)) // or else it expires
	}
	return nil
}

func errNotKept(err error) error {
	return fmt.Errorf("the names in the backend's specifications could not be kept in the store: %w", err)
}

// load takes over the readings that are newer than this node's.
func (c *Catalog) load() error {
	if c.Vault == nil {
		return nil
	}
	stored, err := c.readings().Get(c.lifetime, c.ID)
	for name, reading := range stored {
		var isNewer bool
		c.update(name, func(known *installation) { isNewer = reading.At.After(known.At) })
		if !isNewer {
			continue
		}
		var containers []Container
		if containers, err = c.loadParts(reading); err == nil {
			c.adopt(name, reading.Result, containers)
		} else if !errors.Is(err, store.ErrNotFound) {
			break
		}
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return fmt.Errorf("the names in the backend's specifications could not be read from the store: %w", err)
	}
	return nil
}

func (c *Catalog) loadParts(reading storedReading) (containers []Container, err error) {
	var packed bytes.Buffer
	for i := range reading.Parts {
		part, err := c.parts().Get(c.lifetime, reading.partKey(i))
		if err != nil {
			return nil, err
		}
		packed.Write(part)
	}
	unpacker, err := gzip.NewReader(&packed)
	if err != nil {
		return nil, err
	}
	err = json.NewDecoder(unpacker).Decode(&containers)
	return containers, err
}
