package gateway

import (
	"net/http"
	"net/url"
	"strings"

	"example.com/postern/internal/dialect"
)

// forward sends the request that was judged, and the reply through its filter.
func (x *exchange) forward() error {
	if err := x.refuseUncountedWebSocket(); err != nil {
		return err
	}
	x.forwarded = true
	reply := &x.reply
	reply.x, reply.client.x, reply.stages = x, x, reply.stageRoom[:0]

	path := string(x.target.Path)
	x.outgoingURL = url.URL{Path: dialect.Unescape(path), RawPath: path, RawQuery: x.target.Query}
	out := *x.r
	out.URL = &x.outgoingURL
	out.RequestURI = x.target.Label // only logs read this, and they get no keys
	out.Header, out.Trailer = x.outgoingHeader(), nil

	before := remember(make([]headerLine, 0, 8), x.w.Header())
	defer reply.free()
	err := reply.finish(reply.deliver(&out))
	if err != nil && x.status == 0 {
		restore(x.w.Header(), before)
	}
	return err
}

func (x *exchange) outgoingHeader() http.Header {
	header := x.outgoingHeaders
	for name, values := range x.r.Header {
		if !withheld(name, x.target.Guarded) {
			header[name] = values
		}
	}
	x.caller.Sign(header)
	restoreETags(header, "If-Match")
	x.setProxyHeaders(header)
	x.reply.allowWebSocket(header)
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
	case "Range", "If-Range", "Request-Range", "Accept-Charset":
		return guarded
	}
	return NamesCaller(name)
}

// NamesCaller reports whether a header is one in which proxies say who is calling, or from where.
// No client's value is passed on in those.
func NamesCaller(name string) bool {
	switch name {
	case "Forwarded", "Remote-User", "X-Remote-User":
		return true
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
	if x.r.TLS == nil {
		header["X-Forwarded-Proto"] = httpsProto // a trusted proxy has ended TLS
	}
}
