package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// A reply takes what the backend sends, and passes on what the client may see:
//
//	gunzip → filter → meter → gzip → client
//
// It has no Unwrap and no ReadFrom, so nothing can go round its Write, and informational
// replies and trailers end here.
type reply struct {
	x      *exchange
	client clientWriter
	passage

	filter       dialect.Filter
	opened       blockFilter // the filter, once it is open
	strict       bool        // a body that the filter cannot read is withheld
	edits        bool        // the filter may change the body; if not, it reads for the log alone
	unzips, zips bool
	staysZipped  bool
	begun        bool
	body         io.Writer        // the first stage
	stages       []io.WriteCloser // the last stage first
	stageRoom    [4]io.WriteCloser
	meter        *meter // nil unless the caller's records are counted

	refused     error // what keeps the reply from the client
	unreadable  error // why its body cannot be passed on
	droppedBody error // why an error or a redirect has gone out without its body
}

// Header is the client's own until the status comes: copying it would cost a tenth of what
// the gateway adds to a request. A refusal puts it back as it was.
func (r *reply) Header() http.Header {
	if r.client.status != 0 {
		clear(r.x.trailers)
		return r.x.trailers // which go nowhere
	}
	return r.x.w.Header()
}

func (r *reply) WriteHeader(status int) {
	if r.client.status != 0 || status < http.StatusOK && (status != http.StatusSwitchingProtocols || !r.webSocket) {
		return
	}
	x, header := r.x, r.x.w.Header()
	r.client.status = status

	r.client.offerToken, r.refused = x.caller.Answered(status, header)
	if r.planStream(status, header) {
		return
	}
	r.planFilter(status, header)
	r.planCoding(status, header)
	r.client.holds = r.strict || r.edits && r.filter.Open != nil
	// A client that logs out is done once it has the whole reply, so that must come last.
	changes := r.client.holds || r.unzips || r.zips || x.who.LogsOut
	// A reply with too many records gets a clean 429, if it is not too long to wait for its end.
	r.client.holds = r.client.holds || r.meter != nil && !x.outsideAPI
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

var anyRule = []policy.Condition{policy.AnyRule}

func (r *reply) planFilter(status int, header http.Header) {
	x := r.x
	if r.filter = x.call.Filter(&x.context, status, header); !r.filters() {
		return
	}
	r.strict = r.filter.Always || x.context.Policy.Restricts(r.filter.Guards...)
	if r.filter.EditsIf == nil {
		r.filter.EditsIf = anyRule
	}
	r.edits = r.strict || x.context.Policy.Affects(r.filter.EditsIf...)
	if status == http.StatusPartialContent {
		r.cannotFilter(errors.New("it is only a part"))
	}
}

func (r *reply) filters() bool { return r.filter.Open != nil || r.filter.Unreadable != nil }

func (r *reply) cannotFilter(cause error) { r.filter.Open, r.filter.Unreadable = nil, cause }

func (r *reply) planCoding(status int, header http.Header) {
	wantsGzip := acceptsGzip(r.x.r.Header) && !r.x.server.MayReplace(status, header)
	switch coding := strings.ToLower(strings.Join(header["Content-Encoding"], ",")); {
	case coding == "" || coding == "identity":
	case (coding == "gzip" || coding == "x-gzip") && status != http.StatusPartialContent:
		r.unzips = !wantsGzip || r.edits && r.filter.Open != nil
		if !r.unzips {
			r.staysZipped = true
			return
		}
	default:
		if r.filter.Open != nil {
			r.cannotFilter(fmt.Errorf("its content coding is %q", refusal.Clip(coding)))
		}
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
	if !r.begun {
		r.begin()
	}
	if r.unreadable == nil {
		_, r.unreadable = r.body.Write(p)
	}
	if err := r.x.context.Policy.Err(); err != nil {
		return 0, err
	}
	if r.unreadable != nil && !r.mayDropBody() {
		return 0, r.unreadable
	}
	return len(p), nil
}

// begin sets up the stages. A reply without a body needs none.
func (r *reply) begin() {
	r.begun, r.body = true, &r.client
	if r.zips {
		r.x.w.Header()["Content-Encoding"] = []string{"gzip"}
		addVary(r.x.w.Header(), "Accept-Encoding")
		r.push(newGzip(r.body))
	}
	if r.meter != nil && !r.staysZipped {
		r.pushMeter()
	}
	switch {
	case !r.filters():
	case r.filter.Open == nil && r.strict:
		r.unreadable = r.filter.Unreadable
	case r.filter.Open == nil:
		r.noteUnreadable()
	case r.strict:
		r.push(r.openFilter(r.body))
	case r.edits:
		r.push(newLenient(r.body, r.openFilter, r.noteUnreadable))
	case r.staysZipped: // the filter reads an unzipped copy
		r.push(&observer{io.Discard, r.openFilter(io.Discard), r.noteUnreadable})
		r.push(&observer{&r.client, newGunzip(r.body), r.noteUnreadable})
	default:
		r.push(&observer{r.body, r.openFilter(io.Discard), r.noteUnreadable})
	}
	if r.unzips {
		r.push(newGunzip(r.body))
	}
	if r.meter != nil && r.staysZipped {
		r.pushMeter()
	}
}

// push puts a stage before the others.
func (r *reply) push(stage io.WriteCloser) { r.body, r.stages = stage, append(r.stages, stage) }

func (r *reply) openFilter(dst io.Writer) *blockFilter {
	r.opened = blockFilter{WriteCloser: r.filter.Open(dst), policy: r.x.context.Policy}
	return &r.opened
}

func (r *reply) isError() bool { return r.client.status >= http.StatusMultipleChoices }

// mayDropBody reports whether the reply is still of use without its body. A client acts on the
// status and the headers of an error or a redirect, and a balancer's page is not meant for it.
func (r *reply) mayDropBody() bool { return r.client.holds && r.isError() && r.x.status == 0 }

func (r *reply) noteUnreadable() (passes bool) {
	return r.x.context.Policy.Unreadable(r.isError(), r.filter.Guards)
}

// Flush passes on what the backend has sent so far, unless that is being filtered.
func (r *reply) Flush() {
	if !r.begun && r.answersEarly() {
		r.begin()
		r.client.open()
	}
	if r.client.holds || !r.begun {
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
	for len(r.stages) > 0 && broke == nil && r.unreadable == nil {
		r.unreadable = r.pop().Close()
	}
	if r.meter != nil && broke == nil && r.unreadable == nil && r.refused == nil && r.x.context.Policy.Err() == nil {
		_ = r.meter.take() // for what is still held; the meter keeps its error
	}
	isOverLimit := r.meter != nil && r.meter.refused != nil
	if r.unreadable != nil && r.strict && !r.client.lost && !isOverLimit {
		r.noteUnreadable()
	}
	switch timeout := r.x.context.Policy.Err(); {
	case r.refused != nil:
		return r.refused
	case timeout != nil:
		return timeout
	case isOverLimit:
		return r.overLimit()
	case r.client.lost || r.x.r.Context().Err() != nil && (broke != nil || !r.begun):
		return refusal.Because(refusal.ClientLeft, "The client left before the reply was complete.")
	case r.client.status == 0 || errors.Is(broke, backend.ErrNotRepeated) || broke != nil && r.unreadable == nil && r.delivery.InDoubt():
		return r.delivery.Failure(broke)
	case r.unreadable != nil && refusal.From(r.unreadable).Status == http.StatusForbidden:
		return r.unreadable // only the reply has shown what the request reaches
	case r.unreadable != nil && r.client.status == http.StatusServiceUnavailable:
		away := r.delivery.Failure(errors.New("it answered 503")) // a balancer does so also when its server dies in mid-request
		if wait := r.x.w.Header().Get("Retry-After"); wait != "" && !r.delivery.InDoubt() {
			return away.With("Retry-After", wait)
		}
		return away
	case r.unreadable != nil && r.mayDropBody():
		r.dropBody(r.unreadable)
	case r.unreadable != nil && r.delivery.FellBack:
		return r.delivery.Failure(fmt.Errorf("a proxy in handle_response answered in its place, and the reply could not be read: %w", r.unreadable))
	case r.unreadable != nil || broke != nil:
		return refusal.Because(refusal.UnreadableReply, "The server's reply could not be read, and so was withheld. An administrator can find the cause in the log.").
			CausedBy(fmt.Errorf("a reply with status %d: %w", r.client.status, cmp.Or(r.unreadable, broke)))
	}
	r.client.close()
	return nil
}

func (r *reply) dropBody(cause error) {
	r.droppedBody = cause
	r.client.free()
	delete(r.x.w.Header(), "Content-Type")
	delete(r.x.w.Header(), "Content-Encoding")
}

func (r *reply) pop() io.WriteCloser {
	last := len(r.stages) - 1
	stage := r.stages[last]
	r.stages = r.stages[:last]
	return stage
}

// free releases the stages of a reply that has failed. What they still hold goes nowhere.
func (r *reply) free() {
	r.client.free()
	for _, stage := range slices.Backward(r.stages) {
		_ = stage.Close()
	}
	r.noteRecords()
}
