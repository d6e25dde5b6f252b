package apikey

import (
	"context"
	"time"

	"example.com/postern/internal/store"
)

const (
	// saveUseEvery is how often a node writes the last use of a key, however many requests it has.
	saveUseEvery = time.Minute
	useKept      = 400 * 24 * time.Hour
)

// A Use is a key's last request. It is not in the key's record, which only administrators change.
type Use struct {
	At      time.Time `json:"last_used,omitzero"`
	Address string    `json:"last_address,omitempty"`
}

type nodeUse struct {
	Use
	savedAt time.Time
}

// Used notes a request. The store is told in the background, and not of every one.
func (k *Keys) Used(m *Match, address string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	use := k.used[m.id]
	if use == nil {
		use = new(nodeUse)
		k.used[m.id] = use
	}
	use.Use = Use{m.at, address}
	if m.at.Sub(use.savedAt) >= saveUseEvery {
		use.savedAt = m.at
		go k.saveUse(m.id, use.Use)
	}
}

// saveUse also reads the key again, in case a node has died between changing it and telling of
// that. If the store is away, both wait for the next time.
func (k *Keys) saveUse(id string, use Use) {
	ctx := context.Background()
	_ = k.uses.Update(ctx, storeKey(id), func(last *Use, _ bool) (store.Change, error) {
		if last.At.After(use.At) {
			return store.Leave, nil
		}
		*last = use
		return store.SaveFor(useKept), nil
	})
	_, _ = k.read(ctx, id)
}

// lastUse returns the later of a stored use and this node's, unless that was of a revoked namesake.
func (k *Keys) lastUse(key *Key, last Use) Use {
	k.mu.Lock()
	defer k.mu.Unlock()
	if own := k.used[idOf(key.Name)]; own != nil && own.At.After(last.At) {
		last = own.Use
	}
	if last.At.Before(key.Created) {
		return Use{}
	}
	return Use{last.At.UTC(), last.Address}
}
