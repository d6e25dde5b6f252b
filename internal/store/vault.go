package store

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// Vault seals what its Tables write to a Store. It is safe for concurrent use.
type Vault struct {
	store     observedStore
	keys      keyring
	digesters sync.Pool
	updates   keyQueues

	now          func() time.Time
	trustedUntil atomic.Pointer[time.Time] // nil unless the canary opened last time
}

// NewVault returns a Vault that seals with secret, and opens with it or with
// any of previous. Each has at least 32 characters. It does not touch the store.
func NewVault(s Store, secret string, previous ...string) (*Vault, error) {
	keys, err := newKeyring(append([]string{secret}, previous...))
	if err != nil {
		return nil, err
	}
	digestKey, err := deriveKey(secret, "postern digest")
	if err != nil {
		return nil, err
	}
	return &Vault{
		store:     observedStore{Store: s},
		keys:      keys,
		digesters: sync.Pool{New: func() any { return newDigester(digestKey) }},
		now:       time.Now,
	}, nil
}

// Check is the Store's Check, and also fails with ErrWrongSecret if the store
// was written with a secret that the Vault does not have.
func (v *Vault) Check(ctx context.Context) (warnings []string, err error) {
	if warnings, err = v.store.Check(ctx); err != nil {
		return warnings, err
	}
	return warnings, v.verifySecret(ctx)
}

// Reseal rewrites with the current secret each record that has a previous one,
// keeps its expiry, and returns how many it rewrote. It is safe beside live
// traffic, and safe to repeat. Once every node seals with the current secret and
// Reseal has succeeded, the previous ones are no longer needed.
//
// A record that cannot be opened does not stop the others from being resealed,
// but it is an error.
func (v *Vault) Reseal(ctx context.Context) (int, error) {
	if err := v.verifySecret(ctx); err != nil {
		return 0, err
	}
	var resealed, unreadable int
	var example error
	err := v.store.Scan(ctx, "", func(key string, value []byte) error {
		if key == canaryKey {
			return nil
		}
		rewrote, err := v.reseal(ctx, key, value)
		switch {
		case errors.Is(err, ErrUnavailable):
			return err
		case err != nil:
			unreadable, example = unreadable+1, err
		case rewrote:
			resealed++
		}
		return nil
	})
	if err != nil {
		return resealed, err
	}
	// The canary goes last, so that the current secret alone is refused until
	// it opens everything that the previous ones did.
	canary, err := v.read(ctx, canaryKey)
	if err == nil {
		_, err = v.reseal(ctx, canaryKey, canary)
	}
	if err == nil && unreadable > 0 {
		err = fmt.Errorf("records left as they were: %d: %w", unreadable, example)
	}
	return resealed, err
}

func (v *Vault) reseal(ctx context.Context, key string, value []byte) (rewrote bool, err error) {
	for value != nil {
		plain, outdated, err := v.keys.open(key, value)
		if err != nil || !outdated {
			return false, err
		}
		if swapped, err := v.store.Swap(ctx, key, value, v.keys.seal(key, plain), KeepTTL); swapped || err != nil {
			return swapped, err
		}
		if value, err = v.read(ctx, key); err != nil {
			return false, err
		}
	}
	return false, nil
}

// read returns nil for an absent key, which is how Swap spells it.
func (v *Vault) read(ctx context.Context, key string) ([]byte, error) {
	value, err := v.store.Get(ctx, key)
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	return value, err
}

// Close closes the Store.
func (v *Vault) Close() error { return v.store.Close() }
