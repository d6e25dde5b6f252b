package gateway

import (
	"errors"
	"strconv"
	"sync"
)

// holdBack is how much of a filtered reply waits for its end. If a reply within it turns out
// unreadable, the client gets a clean 502 rather than a broken connection.
const holdBack = 256 << 10

var (
	heldBodies = sync.Pool{New: func() any { return new([holdBack]byte) }}
	errFreed   = errors.New("the reply has been given up")
)

// An outlet sends a reply to the client.
type outlet struct {
	x          *exchange
	status     int
	offerToken bool // the backend sent its token, so the client gets ours
	holds      bool

	held  *[holdBack]byte
	size  int
	lost  bool // the client no longer listens
	freed bool
}

func (o *outlet) Write(p []byte) (int, error) {
	switch {
	case o.freed:
		return 0, errFreed
	case o.x.status != 0:
	case o.holds && o.size+len(p) <= holdBack:
		if o.held == nil {
			o.held = heldBodies.Get().(*[holdBack]byte)
		}
		o.size += copy(o.held[o.size:], p)
		return len(p), nil
	default:
		o.open()
	}
	return o.send(p)
}

func (o *outlet) open() {
	o.x.writeHeader(o.status, o.offerToken)
	if o.size > 0 {
		_, _ = o.send(o.held[:o.size]) // a failure shows again at the next write
	}
}

func (o *outlet) send(p []byte) (int, error) {
	n, err := o.x.w.Write(p)
	o.lost = o.lost || err != nil
	return n, err
}

// close sends what is still held, whose length is now known.
func (o *outlet) close() {
	if o.x.status != 0 {
		return
	}
	if o.size > 0 && !o.x.caller.LogOut {
		o.x.w.Header()["Content-Length"] = []string{strconv.Itoa(o.size)}
	}
	o.open()
}

func (o *outlet) free() {
	if o.held != nil {
		heldBodies.Put(o.held)
	}
	o.held, o.size, o.freed = nil, 0, true
}
