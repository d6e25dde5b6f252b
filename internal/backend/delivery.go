package backend

import (
	"context"
	"crypto/tls"
	"errors"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"

	"example.com/postern/internal/refusal"
)

var (
	// ErrNotRepeated says that a request may have been carried out, and so was not sent again.
	ErrNotRepeated = errors.New("the first attempt failed, and the request may not be sent twice")
	// ErrDiverted is why a request has failed that was [Affinity.Diverted].
	ErrDiverted = errors.New("the request went without the credential to a server in handle_response, or to one that did not say whether it is the backend's; " +
		"if it is, list it in backend_servers")
	errReplyCutShort = errors.New("the reply was cut short")
)

// A Transport hands a request to the site's reverse proxy.
type Transport func(http.ResponseWriter, *http.Request) error

// An Effect is what a request does at the backend, as far as sending it again is concerned.
type Effect int

// The zero Effect is the most careful one.
const (
	// Writes changes data. It is never repeated, and the client must be told if its fate is unknown.
	Writes Effect = iota
	// UsesUp changes no data, but works only once, as a login with a one-time code does.
	UsesUp
	// Reads is repeated whenever the proxy would repeat it without the gateway.
	Reads
)

// An Affinity keeps the requests of a backend's session at the upstream that has the session.
type Affinity struct {
	// Upstream is the address that the proxy is to use, or "" if it may choose. The proxy writes
	// its choice here, as it does when it has to turn to another.
	Upstream string
	// Issuer is the address that has given the request's credential, if that is known. No server of
	// another backend is sent the credential.
	Issuer string
	// IssuerCheckedUser says that the user is signed in on that server's word, which is no good at another backend.
	IssuerCheckedUser bool
	// Route and Place say where in the site's routes the session's upstream was, so that the session
	// can follow it to a new address. The proxy writes Place along with Upstream.
	Route, Place string
	// Installation is the one that the request's credential or login is for, or "" if it has none.
	Installation string
	// Strict is for a request that is of no use at another upstream, even if this one is down.
	Strict bool
	// Diverted is set by the proxy when it has asked a server without the credential, after setting the
	// backend's answer aside or failing to learn whose the server is. Its answer says nothing about the credential.
	Diverted bool
	// WrongBackend is set by the proxy when it has stopped a request on its way to another backend than the issuer's.
	WrongBackend bool
}

// A Delivery is one request's way through the proxy, in one attempt or several.
type Delivery struct {
	Effect   Effect
	Affinity *Affinity // nil if any upstream will do
	// ClientPath is set on a request of the gateway's own that is made for a client's request to
	// the API. It is the path of that request as judged, and both go to the same backend.
	ClientPath string
	// Opened is set on a client's request for a path outside the API, and Guarded on one that may reach records.
	Opened, Guarded bool
	// SignsNobodyIn is set on a request of the gateway's own if no user is signed in by the backend's
	// yes to it. Only then may the site's routes put another account in its Authorization.
	SignsNobodyIn bool
	// OneAttempt says that no proxy on the way is set to try again.
	OneAttempt bool
	// FellBack is set by a proxy that answers in the place of another, often with an error page.
	FellBack bool

	trace    httptrace.ClientTrace
	cancel   context.CancelFunc
	attempts int
	refused  *refusal.Refusal // see [Delivery.Stop]
	// The HTTP transport's own goroutines use these.
	aside, connected, http2, sent, stopped atomic.Bool
}

type deliveryKey struct{}

// DeliveryOf returns the delivery that a request in the proxy belongs to, or nil.
func DeliveryOf(r *http.Request) *Delivery {
	delivery, _ := r.Context().Value(deliveryKey{}).(*Delivery)
	return delivery
}

// Send hands a request to the proxy.
func (d *Delivery) Send(transport Transport, w http.ResponseWriter, r *http.Request) (err error) {
	ctx := r.Context()
	if d.Effect != Reads {
		ctx, d.cancel = context.WithCancel(ctx)
		defer d.cancel()
		d.trace.GetConn, d.trace.WroteHeaders = d.wantsConnection, d.wroteHeaders
	}
	defer func() {
		// The proxy panics when a body breaks off, on either side.
		if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // a panic's value is never wrapped
			err = errReplyCutShort
		} else if cause != nil {
			panic(cause)
		}
		if d.stopped.Load() {
			err = ErrNotRepeated
		} else if d.refused != nil {
			err = d.refused
		}
	}()
	ctx = context.WithValue(ctx, deliveryKey{}, d)
	if d.Effect != Reads || !d.OneAttempt { // a read is traced only for the sake of the next attempt
		d.trace.GotConn = d.gotConnection
		ctx = httptrace.WithClientTrace(ctx, &d.trace)
	}
	return transport(w, r.WithContext(ctx))
}

// BeginAttempt is for the proxy to call before each attempt. It reports whether the upstream of the
// attempts so far is worth another: it took a connection, and has failed only once. If the request
// may not be sent again, it ends the delivery in the way that net/http has for ending a handler.
func (d *Delivery) BeginAttempt() (sameUpstream bool) {
	if d.sent.Load() {
		d.stopped.Store(true)
		panic(http.ErrAbortHandler)
	}
	d.aside.Store(false)
	d.attempts++
	connected := d.connected.Swap(false)
	return d.attempts == 1 || d.attempts == 2 && connected
}

// Stop is for the proxy to call in place of an attempt that must not be made. It does not return.
func (d *Delivery) Stop(why *refusal.Refusal) {
	d.refused = why
	panic(http.ErrAbortHandler)
}

// BeginAside is for a proxy that asks another service about the request. What it sends is no attempt.
func (d *Delivery) BeginAside() { d.aside.Store(true) }

// Attempted reports whether a proxy has tried to reach the backend.
func (d *Delivery) Attempted() bool { return d.attempts > 0 }

func (d *Delivery) wroteHeaders() {
	if !d.aside.Load() {
		d.sent.Store(true)
	}
}

// wantsConnection stops net/http's own second attempt. When a connection that it has used before
// breaks, it sends a GET again, or anything with an Idempotency-Key, and tells no proxy of that.
// The attempt must end as cancelled, since the proxy holds any other error against the upstream.
func (d *Delivery) wantsConnection(string) {
	if !d.aside.Load() {
		d.stopIfSent()
	}
}

// stopIfSent cancels an attempt at a request that has gone out before, and reports whether it did.
func (d *Delivery) stopIfSent() bool {
	// HTTP/2 tries again only what the server says it has not begun.
	if !d.sent.Load() || d.http2.Load() {
		return false
	}
	d.stopped.Store(true)
	d.cancel()
	return true
}

// gotConnection closes a connection that a second attempt has got in spite of being cancelled.
func (d *Delivery) gotConnection(info httptrace.GotConnInfo) {
	if d.aside.Load() {
		return
	}
	// A connection from the pool may be to a server that has gone since.
	d.connected.Store(!info.Reused)
	if d.Effect == Reads {
		return
	}
	conn, secure := info.Conn.(*tls.Conn)
	d.http2.Store(secure && conn.ConnectionState().NegotiatedProtocol == "h2")
	if d.stopIfSent() {
		_ = info.Conn.Close()
	}
}

// InDoubt reports whether the request is a write that has gone out. Without a whole answer,
// nobody knows whether it was carried out.
func (d *Delivery) InDoubt() bool { return d.Effect == Writes && d.sent.Load() }

// Failure is the refusal for a delivery that has brought no whole answer. The cause may be nil.
func (d *Delivery) Failure(cause error) *refusal.Refusal {
	if d.refused != nil {
		return d.refused
	}
	if d.InDoubt() {
		return refusal.Because(refusal.OutcomeUnknown,
			"The request was sent to the server, and no whole answer came. It may have been carried out: look before you send it again.").CausedBy(cause)
	}
	return Unavailable(cause)
}

// Unavailable is the refusal for a backend that has not answered. The cause may be nil.
func Unavailable(cause error) *refusal.Refusal {
	if cause == nil {
		cause = errors.New("nothing after postern answered; is there a reverse_proxy for this path?")
	}
	return refusal.Because(refusal.BackendUnavailable, "The server is unavailable.").CausedBy(cause)
}
