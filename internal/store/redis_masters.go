package store

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/redis/go-redis/v9"
)

// masters returns a client for each server that holds a share of the keys.
func (s *redisStore) masters(ctx context.Context) (masters []*redis.Client, err error) {
	cluster, ok := s.client.(*redis.ClusterClient)
	if !ok {
		return []*redis.Client{s.client.(*redis.Client)}, nil
	}
	err = s.call(ctx, func(ctx context.Context) (err error) {
		masters, err = slotOwners(ctx, cluster)
		return err
	})
	return masters, err
}

// slotOwners leaves out the masters without slots: after a failover, the client
// goes on listing the dead one until it returns or the cluster forgets it.
func slotOwners(ctx context.Context, cluster *redis.ClusterClient) ([]*redis.Client, error) {
	var mu sync.Mutex
	listed := map[string]*redis.Client{}
	err := cluster.ForEachMaster(ctx, func(_ context.Context, master *redis.Client) error {
		mu.Lock()
		defer mu.Unlock()
		listed[cmp.Or(master.Options().NodeAddress, master.Options().Addr)] = master
		return nil
	})
	if err != nil {
		return nil, err
	}
	slots, err := cluster.ClusterSlots(ctx).Result() //nolint:staticcheck // Redis 6 has no CLUSTER SHARDS
	if err != nil {
		return nil, err
	}
	owners := map[string]*redis.Client{}
	for _, slot := range slots {
		if len(slot.Nodes) == 0 || listed[slot.Nodes[0].Addr] == nil {
			// The two lists spell an address differently. Ask too many, not too few.
			return slices.Collect(maps.Values(listed)), nil
		}
		owners[slot.Nodes[0].Addr] = listed[slot.Nodes[0].Addr]
	}
	return slices.Collect(maps.Values(owners)), nil
}
