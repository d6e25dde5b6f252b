package store

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// canaryKey has no slash, so it is in no Table.
const canaryKey = "canary"

// trustFor is how long an opened canary is believed. It is not for ever, as
// Redis may be emptied, or the secret rotated, under a running node.
const trustFor = 5 * time.Second

var errFoundOne = errors.New("found a record")

// requireSecret is verifySecret, unless that has lately succeeded.
func (v *Vault) requireSecret(ctx context.Context) error {
	if until := v.trustedUntil.Load(); until != nil && v.now().Before(*until) {
		return nil
	}
	return v.verifySecret(ctx)
}

func (v *Vault) verifySecret(ctx context.Context) error {
	err := v.openCanary(ctx)
	if err == nil {
		v.trustedUntil.Store(new(v.now().Add(trustFor)))
	} else if !errors.Is(err, ErrUnavailable) {
		v.trustedUntil.Store(nil)
	}
	if errors.Is(err, ErrWrongSecret) {
		return fmt.Errorf("%w: give that one as `secret` or `previous_secret` in the Caddyfile. "+
			"If there was no `secret`, it is in the file called secret, beside the store", ErrWrongSecret)
	}
	return err
}

// openCanary opens the canary, or writes it if there is none.
func (v *Vault) openCanary(ctx context.Context) error {
	for {
		canary, err := v.read(ctx, canaryKey)
		if err != nil {
			return err
		}
		if canary != nil {
			_, _, err := v.keys.open(canaryKey, canary)
			return err
		}
		if err := v.openAnyRecord(ctx); err != nil {
			return err
		}
		if swapped, err := v.store.Swap(ctx, canaryKey, nil, v.keys.seal(canaryKey, []byte(canaryWithFeeds)), 0); swapped || err != nil {
			return err
		}
	}
}

// openAnyRecord keeps a node with the wrong secret from claiming a store that
// has lost only its canary, which would shut out the nodes with the right one.
func (v *Vault) openAnyRecord(ctx context.Context) error {
	err := v.store.Scan(ctx, "", func(key string, value []byte) error {
		if _, _, err := v.keys.open(key, value); err != nil {
			return err
		}
		return errFoundOne
	})
	if errors.Is(err, errFoundOne) {
		return nil
	}
	return err
}
