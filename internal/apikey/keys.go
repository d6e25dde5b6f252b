package apikey

import (
	"context"
	"errors"
	"sync"
	"time"

	"example.com/postern/internal/store"
)

// Keys are all the keys in one store. A node reads a key's record once, and from then on hears of
// changes to it through a feed.
type Keys struct {
	records  store.Table[record]
	uses     store.Table[Use]
	feed     *store.Feed[struct{}] // an entry says that some record has changed
	follower *store.Follower[struct{}]

	mu      sync.Mutex
	cached  map[string]*record // by id. Only records that exist are here, and none is ever changed
	changes int                // goes up with each change, which voids the reads under way
	used    map[string]*nodeUse
}

// New returns the keys in a store. It does not touch the store.
func New(vault *store.Vault) *Keys {
	k := &Keys{
		records: store.NewTable[record](vault, Table), uses: store.NewTable[Use](vault, "key-use"),
		feed: store.NewFeed[struct{}](vault, "key-feed"), cached: map[string]*record{}, used: map[string]*nodeUse{},
	}
	k.follower = k.feed.Follow(func([]struct{}, bool) { k.forget() })
	return k
}

// storeKey keeps even the part of a key that is no secret out of the store's plain text.
func storeKey(id string) string { return digest(id, 32) }

// known returns this node's copy of a record, or nil.
func (k *Keys) known(id string) *record {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.cached[id]
}

// read returns the record as the store has it now, or nil.
func (k *Keys) read(ctx context.Context, id string) (*record, error) {
	k.mu.Lock()
	changes := k.changes
	k.mu.Unlock()
	stored, err := k.records.Get(ctx, storeKey(id))
	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case errors.Is(err, store.ErrNotFound):
		delete(k.cached, id)
		return nil, nil
	case err != nil:
		return nil, err
	case changes == k.changes:
		k.cached[id] = &stored
	}
	return &stored, nil
}

// forget drops every record, since changes are rare and keys are few.
func (k *Keys) forget() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.changes++
	clear(k.cached)
}

// Changed has this node read the records again at once, and all others within a second.
func (k *Keys) Changed(ctx context.Context) error {
	k.forget()
	err := k.feed.Append(ctx)
	if errors.Is(err, store.ErrFull) {
		return k.feed.Break(ctx)
	}
	return err
}

// change writes a name's record, and tells the other nodes.
func (k *Keys) change(ctx context.Context, name string, edit func(r *record, found bool, now time.Time) error) (changed record, err error) {
	err = k.records.Update(ctx, storeKey(idOf(name)), func(r *record, found bool) (store.Change, error) {
		err := edit(r, found, time.Now().UTC())
		changed = *r
		return store.Save, err
	})
	if err == nil {
		err = k.Changed(ctx)
	} else if errors.Is(err, store.ErrUnavailable) {
		k.forget() // the write may have been made
	}
	return changed, err
}
