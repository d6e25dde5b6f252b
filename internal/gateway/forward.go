package gateway

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// forward sends the request that was judged, and the reply through its filter.
func (x *exchange) forward() error {
	path := string(x.target.Path)
	out := *x.r
	out.URL = &url.URL{Path: dialect.Unescape(path), RawPath: path, RawQuery: x.target.Query}
	out.RequestURI = x.target.Label // only logs read this, and they get no keys
	scratch := scratchHeaders.Get().(*headerPair)
	defer scratch.free()
	out.Header, out.Trailer = x.outgoingHeader(scratch.request), nil

	reply := &reply{x: x, header: scratch.reply, outlet: outlet{x: x}}
	defer reply.free()
	return reply.finish(sendOnce(x.server.Forward, reply, &out))
}

// A headerPair is reused: growing two maps was a tenth of what the gateway adds to a request.
type headerPair struct{ request, reply http.Header }

var scratchHeaders = sync.Pool{New: func() any { return &headerPair{http.Header{}, http.Header{}} }}

func (p *headerPair) free() {
	clear(p.request)
	clear(p.reply)
	scratchHeaders.Put(p)
}

func (x *exchange) outgoingHeader(header http.Header) http.Header {
	for name, values := range x.r.Header {
		if !withheld(name, x.target.Guarded) {
			header[name] = values
		}
	}
	if x.Auth != nil {
		x.Dialect.Present(header, x.caller.session.Ticket)
	}
	restoreETags(header, "If-Match")
	x.setProxyHeaders(header)
	return header
}

// withheld reports whether a client's header stays out of the backend's request.
func withheld(name string, guarded bool) bool {
	switch name = strings.ReplaceAll(name, "_", "-"); name {
	case "Connection": // it would have the proxy drop headers that were set or judged here
		return true
	case "Upgrade", "Http2-Settings", ":protocol", "Te", "Trailer", "Expect":
		return true
	case "X-Http-Method-Override", "X-Http-Method", "X-Method-Override", "X-Original-Url", "X-Original-Uri", "X-Rewrite-Url":
		return true // the backend must do what was judged
	case "Forwarded", "Remote-User", "X-Remote-User":
		return true
	case "Range", "If-Range", "Request-Range", "Accept-Charset":
		return guarded
	case "X-Forwarded-For":
		return false // the proxy keeps it only from a trusted one
	}
	return strings.HasPrefix(name, "X-Forwarded-") || strings.HasPrefix(name, "X-Auth-Request-")
}

// restoreETags undoes the suffix that Caddy's encode directive gives an ETag, which that
// takes off If-None-Match only.
func restoreETags(header http.Header, name string) {
	if values, ok := header[name]; ok {
		header[name] = []string{encodedETag.Replace(strings.Join(values, ", "))}
	}
}

var encodedETag = strings.NewReplacer(`-gzip"`, `"`, `-zstd"`, `"`, `-br"`, `"`)

var identityCoding, httpsProto = []string{"identity"}, []string{"https"}

func (x *exchange) setProxyHeaders(header http.Header) {
	header["Accept-Encoding"] = identityCoding
	header["X-Forwarded-Proto"] = httpsProto
	header["X-Forwarded-Host"] = []string{x.r.Host}
	if c := &x.caller; c.signedIn && !c.session.Identity.KnownToBackend() {
		header.Set("X-Forwarded-User", headerText(c.session.Identity.Name))
		if len(c.groups) > 0 {
			groups := make([]string, len(c.groups))
			for i, group := range c.groups {
				groups[i] = headerText(group)
			}
			header.Set("X-Forwarded-Groups", strings.Join(groups, ","))
		}
	}
	x.Dialect.Prepare(header, x.r, x.Auth == nil)
}

// headerText percent-encodes what would make a name two values, or another name.
func headerText(name string) string {
	var text strings.Builder
	for i, b := range []byte(name) {
		outerSpace := b == ' ' && (i == 0 || i == len(name)-1)
		if b < ' ' || b > '~' || b == '%' || b == ',' || b == '"' || outerSpace {
			fmt.Fprintf(&text, "%%%02X", b)
		} else {
			text.WriteByte(b)
		}
	}
	return text.String()
}

var (
	errConnectionLost = errors.New("the connection broke before a reply came")
	errReplyCutShort  = errors.New("the reply was cut short")
)

// sendOnce hands a request to the proxy. When a connection breaks before the reply, net/http
// and the proxy would send a GET again; but the backend may have carried it out.
func sendOnce(send func(http.ResponseWriter, *http.Request) error, w http.ResponseWriter, r *http.Request) (err error) {
	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	var sent atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		WroteHeaders: func() { sent.Store(true) },
		GotConn: func(info httptrace.GotConnInfo) {
			// HTTP/2 tries again only what the server says it has not begun.
			if conn, ok := info.Conn.(*tls.Conn); sent.Load() && (!ok || conn.ConnectionState().NegotiatedProtocol != "h2") {
				cancel(errConnectionLost)
				_ = info.Conn.Close()
			}
		},
	})
	defer func() {
		// The proxy panics when a body breaks off, on either side.
		if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // a panic's value is never wrapped
			err = errReplyCutShort
		} else if cause != nil {
			panic(cause)
		}
	}()
	err = send(w, r.WithContext(ctx))
	if cause := context.Cause(ctx); errors.Is(cause, errConnectionLost) {
		return cause
	}
	return err
}

func errBackendAway(cause error) *refusal.Refusal {
	if cause == nil {
		cause = errors.New("nothing after postern answered; is there a reverse_proxy?")
	}
	return refusal.Because(refusal.BackendUnavailable, "The server is unavailable.").CausedBy(cause)
}
