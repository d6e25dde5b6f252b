package history

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/zstd"

	"example.com/postern/internal/store"
)

// partBytes is how much of a text one record holds. Redis gets a second for each call, and
// serves no other while it takes one in.
const partBytes = 256 << 10

// Neither fails with these options.
var (
	encoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(partBytes))
		return e
	})
	decoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1))
		return d
	})
)

// compress cuts a text into parts, each of which is compressed by itself.
func compress(text string) (parts [][]byte, storedBytes int) {
	for plain := range slices.Chunk([]byte(text), partBytes) {
		part := slices.Clone(encoder().EncodeAll(plain, nil)) // without the spare capacity
		parts, storedBytes = append(parts, part), storedBytes+len(part)
	}
	return parts, storedBytes
}

func partKey(version string, number int) string { return fmt.Sprint(version, "-", number) }

func (e Entry) partCount() int { return (e.Bytes + partBytes - 1) / partBytes }

// writeText writes the parts that the store lacks.
func (h *History) writeText(ctx context.Context, version string, parts [][]byte) error {
	for i, part := range parts {
		err := h.parts.Update(ctx, partKey(version, i), func(stored *[]byte, found bool) (store.Change, error) {
			if found {
				return store.Leave, nil
			}
			*stored = part
			return store.Save, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// TextOf returns an entry's whole text or none, since it may be about to come into force.
func (h *History) TextOf(ctx context.Context, e Entry) ([]byte, error) {
	damaged := fmt.Errorf("the store has lost a part of version %s; `postern store import` can bring it back from an export", e.Version)
	text := make([]byte, 0, e.Bytes)
	for i := range e.partCount() {
		part, err := h.parts.Get(ctx, partKey(e.Version, i))
		if errors.Is(err, store.ErrNotFound) {
			return nil, damaged
		} else if err != nil {
			return nil, err
		}
		if text, err = decoder().DecodeAll(part, text); err != nil {
			return nil, damaged
		}
	}
	if !strings.HasPrefix(fmt.Sprintf("%x", sha256.Sum256(text)), e.Version) {
		return nil, damaged
	}
	return text, nil
}

func (h *History) removeText(ctx context.Context, e Entry) error {
	for i := range e.partCount() {
		if err := remove(ctx, h.parts, partKey(e.Version, i)); err != nil {
			return err
		}
	}
	return nil
}
