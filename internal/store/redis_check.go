package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/redis/go-redis/v9"
)

func (s *redisStore) Check(ctx context.Context) ([]string, error) {
	// The probe key never exists, so nothing is written. The swap shows that
	// scripts may run; the SET below, that there is memory for a write.
	if _, err := s.Swap(ctx, "probe", nil, nil, 0); err != nil {
		return nil, err
	}
	masters, err := s.masters(ctx)
	if err != nil {
		return nil, err
	}
	var warnings []string
	err = s.call(ctx, func(ctx context.Context) error {
		if err := s.client.SetXX(ctx, redisPrefix+"probe", "", 0).Err(); err != nil {
			return err
		}
		for _, master := range masters {
			found, err := inspectRedis(ctx, master)
			if err != nil {
				return err
			}
			warnings = append(warnings, found...)
		}
		return nil
	})
	slices.Sort(warnings)
	return slices.Compact(warnings), err
}

// inspectRedis reads INFO, because hosted servers seldom allow CONFIG.
func inspectRedis(ctx context.Context, master *redis.Client) (warnings []string, err error) {
	info := master.InfoMap(ctx)
	if err := info.Err(); redis.IsPermissionError(err) || redis.HasErrorPrefix(err, "unknown command") {
		return []string{"Redis refuses INFO, so it is not known whether it persists or may evict records"}, nil
	} else if err != nil {
		return nil, err
	}
	policy := info.Item("Memory", "maxmemory_policy")
	if info.Item("Memory", "maxmemory") != "0" && policy != "noeviction" {
		warnings = append(warnings, fmt.Sprintf("Redis may evict records (maxmemory-policy %s): set it to noeviction", policy))
	}
	if info.Item("Persistence", "aof_enabled") != "1" {
		warnings = append(warnings, "Redis does not persist each write, so a restart can lose enrolments and undo logouts: set appendonly to yes")
	}
	return warnings, nil
}
