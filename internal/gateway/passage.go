package gateway

import (
	"context"
	"net/http"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// A passage is how a request goes through the proxy.
type passage struct {
	delivery  *backend.Delivery
	webSocket bool // the backend is asked for one

	stream      context.Context // of a request outside the API, which closeStream ends
	closeStream context.CancelFunc
}

// deliver hands the request to the proxy, with what that must know to choose an upstream and to try again.
func (r *reply) deliver(out *http.Request) error {
	x := r.x
	r.delivery = x.caller.Delivery(r.webSocket || dialect.OnlyReads(x.call, out.Method))
	r.delivery.Opened, r.delivery.Guarded = x.opened && !x.target.Guarded, x.target.Guarded
	r.delivery.OneAttempt = x.server.TriesOnce()
	if !x.outsideAPI {
		return r.delivery.Send(x.server.Forward, r, out)
	}
	r.stream, r.closeStream = context.WithCancel(out.Context())
	defer r.closeStream()
	err := r.delivery.Send(x.server.Forward, r, out.WithContext(r.stream))
	if r.stream.Err() != nil && out.Context().Err() == nil {
		r.refused = refusal.Because(refusal.SessionEnded, "The stream was closed, since its session has ended or cannot be checked.")
	}
	return err
}
