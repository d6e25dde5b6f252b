package store

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

// Observe has observer told of each call to the Store: "get", "swap", "scan" or
// "check". Its err is nil unless the store itself failed; a missing record is no
// failure. Observe replaces the observer before it, at any time. Nil removes it.
func (v *Vault) Observe(observer func(op string, took time.Duration, err error)) {
	v.store.observer.Store(&observer)
}

type observedStore struct {
	Store
	observer atomic.Pointer[func(op string, took time.Duration, err error)]
}

func (s *observedStore) Get(ctx context.Context, key string) ([]byte, error) {
	start := time.Now()
	value, err := s.Store.Get(ctx, key)
	s.report("get", start, err)
	return value, err
}

func (s *observedStore) Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error) {
	start := time.Now()
	swapped, err := s.Store.Swap(ctx, key, old, next, ttl)
	s.report("swap", start, err)
	return swapped, err
}

func (s *observedStore) Scan(ctx context.Context, prefix string, visit func(string, []byte) error) error {
	start := time.Now()
	err := s.Store.Scan(ctx, prefix, visit)
	s.report("scan", start, err)
	return err
}

func (s *observedStore) Check(ctx context.Context) ([]string, error) {
	start := time.Now()
	warnings, err := s.Store.Check(ctx)
	s.report("check", start, err)
	return warnings, err
}

func (s *observedStore) report(op string, start time.Time, err error) {
	observer := s.observer.Load()
	if observer == nil || *observer == nil {
		return
	}
	if !errors.Is(err, ErrUnavailable) || errors.Is(err, context.Canceled) {
		err = nil
	}
	(*observer)(op, time.Since(start), err)
}
