package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// A reply takes what the backend sends, and passes on what the client may see:
//
//	gunzip → filter → gzip → outlet
//
// It has no Unwrap and no ReadFrom, so nothing can go round its Write, and informational
// replies and trailers end here.
type reply struct {
	x      *exchange
	outlet outlet

	filter           dialect.Filter
	unzips, zips     bool
	body             io.Writer        // the first stage, once a body has begun
	stages           []io.WriteCloser // the last stage first
	refused, unclear error            // what keeps the reply from the client; why its body cannot be read
}

// Header is the client's own until the status comes: copying it would cost a tenth of what
// the gateway adds to a request. A refusal puts it back as it was.
func (r *reply) Header() http.Header {
	if r.outlet.status != 0 {
		return http.Header{} // for trailers
	}
	return r.x.w.Header()
}

func (r *reply) WriteHeader(status int) {
	if r.outlet.status != 0 || status < http.StatusOK {
		return
	}
	x, header := r.x, r.x.w.Header()
	r.outlet.status = status

	if x.Auth != nil {
		ticket := x.Dialect.Collect(header)
		x.keepTicket(ticket)
		r.outlet.offerToken = ticket != ""
		if status == http.StatusUnauthorized {
			r.refused = x.explain401()
		}
	}
	r.planFilter(status, header)
	r.planCoding(status, header)
	// A client that logs out is done once it has the whole reply, so that must come last.
	changes := r.outlet.holds || r.unzips || r.zips || x.caller.LogOut
	ruled := x.target.Guarded && x.Rules != nil
	for name := range header {
		if name == "Trailer" || changes && describesBytes(name) || ruled && overridesCacheControl(name) {
			delete(header, name)
		}
	}
}

func describesBytes(name string) bool {
	switch name {
	case "Content-Length", "Content-Md5", "Digest", "Content-Digest", "Repr-Digest", "Accept-Ranges":
		return true
	}
	return false
}

func overridesCacheControl(name string) bool {
	return name == "Cdn-Cache-Control" || name == "Surrogate-Control" || name == "X-Accel-Expires"
}

func (r *reply) planFilter(status int, header http.Header) {
	x := r.x
	switch rules := x.scene.Policy; {
	case !x.target.Guarded || rules.Enforcing():
		r.filter = x.call.Filter(&x.scene, status, header)
		r.outlet.holds = r.filter != nil
		if r.filter != nil && status == http.StatusPartialContent {
			r.filter = dialect.Unreadable(errors.New("it is only a part"))
		}
	case !rules.Idle():
		r.filter = dialect.Observing(x.call.Filter(&x.scene, status, header.Clone()))
	}
}

func (r *reply) planCoding(status int, header http.Header) {
	wantsGzip := acceptsGzip(r.x.r.Header)
	switch coding := strings.ToLower(strings.Join(header["Content-Encoding"], ",")); {
	case coding == "" || coding == "identity":
	case (coding == "gzip" || coding == "x-gzip") && (r.filter != nil || !wantsGzip) && status != http.StatusPartialContent:
		r.unzips = true
	case r.outlet.holds:
		r.filter = dialect.Unreadable(fmt.Errorf("its content coding is %q", refusal.Clip(coding)))
	default:
		r.filter = nil
		return
	}
	delete(header, "Content-Encoding")
	r.zips = wantsGzip && compressible(status, header)
}

func (r *reply) Write(p []byte) (int, error) {
	r.WriteHeader(http.StatusOK)
	if len(p) == 0 || r.refused != nil {
		return len(p), nil
	}
	if r.body == nil {
		r.begin()
	}
	if r.unclear == nil {
		_, r.unclear = r.body.Write(p)
	}
	if err := cmp.Or(r.x.scene.Policy.Err(), r.unclear); err != nil {
		return 0, err
	}
	return len(p), nil
}

// begin sets up the stages. A reply without a body needs none.
func (r *reply) begin() {
	r.body = &r.outlet
	push := func(stage io.WriteCloser) { r.body, r.stages = stage, append(r.stages, stage) }
	if r.zips {
		r.x.w.Header()["Content-Encoding"] = []string{"gzip"}
		addVary(r.x.w.Header(), "Accept-Encoding")
		push(newGzip(r.body))
	}
	if r.filter != nil {
		push(r.filter(r.body))
	}
	if r.unzips {
		push(newGunzip(r.body))
	}
}

// Flush passes on what the backend has sent so far, unless that is being filtered.
func (r *reply) Flush() {
	if r.outlet.holds || r.body == nil {
		return
	}
	if r.zips {
		_ = r.stages[0].(gzipStage).Flush() // an error comes back at the next Write
	}
	_ = http.NewResponseController(r.x.w).Flush()
}

// finish ends the reply, given how the backend's side ended. Its error is why the client
// does not get all of it.
func (r *reply) finish(broke error) error {
	for len(r.stages) > 0 && broke == nil && r.unclear == nil {
		r.unclear = r.pop().Close()
	}
	switch timeout := r.x.scene.Policy.Err(); {
	case r.refused != nil:
		return r.refused
	case timeout != nil:
		return timeout
	case r.outlet.lost || r.x.r.Context().Err() != nil && (broke != nil || r.body == nil):
		return refusal.Because(refusal.ClientLeft, "The client left before the reply was complete.")
	case r.outlet.status == 0 || errors.Is(broke, errConnectionLost):
		return errBackendAway(broke)
	case r.unclear != nil && refusal.From(r.unclear).Status == http.StatusForbidden:
		return r.unclear // only the reply has shown what the request reaches
	case r.unclear != nil && r.outlet.status == http.StatusServiceUnavailable:
		return errBackendAway(errors.New("it answered 503"))
	case r.unclear != nil || broke != nil:
		return refusal.Because(refusal.UnreadableReply, "The server's reply could not be read, and so was withheld.").
			CausedBy(fmt.Errorf("a reply with status %d: %w", r.outlet.status, cmp.Or(r.unclear, broke)))
	}
	r.outlet.close()
	return nil
}

func (r *reply) pop() io.WriteCloser {
	last := len(r.stages) - 1
	stage := r.stages[last]
	r.stages = r.stages[:last]
	return stage
}

// free releases the stages of a reply that has failed. What they still hold goes nowhere.
func (r *reply) free() {
	r.outlet.free()
	for _, stage := range slices.Backward(r.stages) {
		_ = stage.Close()
	}
}
