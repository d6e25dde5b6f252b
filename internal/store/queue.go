package store

import (
	"context"
	"errors"
	"sync"
)

// keyQueues lets one caller at a time work on a key. Without it, n callers
// would spoil each other's swaps, and take n² tries between them.
type keyQueues struct {
	mu     sync.Mutex
	queues map[string]*keyQueue
}

type keyQueue struct {
	members int
	turn    chan struct{} // full while someone works
	failed  chan struct{} // closed once err is set
	err     error
}

// run calls work in its turn. If work finds the store away, all who wait behind
// it fail at once, instead of each sitting out a timeout after the other.
func (k *keyQueues) run(ctx context.Context, key string, work func() error) (err error) {
	q := k.join(key)
	defer k.leave(key, q)
	select {
	case q.turn <- struct{}{}:
	case <-q.failed:
		return q.err
	case <-ctx.Done():
		return unavailable(ctx.Err())
	}
	defer func() {
		if errors.Is(err, ErrUnavailable) && !errors.Is(err, context.Canceled) && !errors.Is(err, context.DeadlineExceeded) {
			k.fail(key, q, err)
		} else {
			<-q.turn
		}
	}()
	return work()
}

func (k *keyQueues) join(key string) *keyQueue {
	k.mu.Lock()
	defer k.mu.Unlock()
	q := k.queues[key]
	if q == nil {
		if k.queues == nil {
			k.queues = map[string]*keyQueue{}
		}
		q = &keyQueue{turn: make(chan struct{}, 1), failed: make(chan struct{})}
		k.queues[key] = q
	}
	q.members++
	return q
}

func (k *keyQueues) leave(key string, q *keyQueue) {
	k.mu.Lock()
	defer k.mu.Unlock()
	q.members--
	if q.members == 0 && k.queues[key] == q {
		delete(k.queues, key)
	}
}

// fail ends a queue. Whoever comes next starts a new one.
func (k *keyQueues) fail(key string, q *keyQueue, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	delete(k.queues, key)
	q.err = err
	close(q.failed)
}
