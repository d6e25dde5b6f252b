package gateway

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// MaxURL is the longest path and query that the gateway reads.
const MaxURL = 64 << 10

const maxHost = 253 + len(":65535")

// admit refuses what need not be read any further.
func (x *exchange) admit() error {
	switch r := x.r; {
	case !x.server.Secure():
		return refusal.Because(refusal.PlainHTTP, "This service is available over HTTPS only.")
	case len(r.RequestURI) > MaxURL:
		return refusal.Because(refusal.URLTooLong, fmt.Sprintf("The URL is over %d KiB. Send the parameters in the body.", MaxURL>>10))
	case len(r.Host) > maxHost:
		return refusal.Because(refusal.URLTooLong, "The host name is too long.")
	case r.TLS != nil && !r.TLS.HandshakeComplete && r.Method != http.MethodGet:
		return refusal.Because(refusal.TooEarly, "TLS early data can be replayed. Send the request again after the handshake.")
	}
	return nil
}

// classify has the dialect read the request, and settles who may ask for its path.
func (x *exchange) classify() error {
	request := x.r
	if connectsWebSocket(request) {
		request = new(*request)
		request.Method = http.MethodGet // as the backend will get it
	}
	call, err := x.Dialect.Classify(request)
	if err != nil {
		return err
	}
	x.call, x.target = call, call.Target()
	unknown := x.target.Access == dialect.Unknown
	x.outsideAPI = unknown && !x.target.Guarded && x.target.AnySession
	switch target := x.target; {
	case connectsWebSocket(x.r) && !x.outsideAPI:
		return refusal.Because(refusal.UnknownPath, "WebSockets are passed on only where no rules apply.")
	case (!target.Guarded || target.NoRecords) && x.PublicPaths.match(target.Path):
		target.Access = dialect.Anyone
	case target.Access != dialect.Unknown:
	case x.AllowPaths.match(target.Path):
		target.Access = dialect.SignedIn
	default:
		return refusal.Because(refusal.UnknownPath, "The gateway does not know this path with this method. Check both, or ask an administrator to open the path.")
	}
	if x.target.Access == dialect.Anyone && x.target.AnySession {
		x.target.Access = dialect.Public
	}
	x.opened = unknown && x.target.Access != dialect.Public
	return nil
}

// Knows reports whether the dialect knows a request's path, or a setting opens it.
func (g *Gateway) Knows(r *http.Request) bool {
	call, err := g.Dialect.Classify(r)
	if err != nil {
		return false
	}
	target := call.Target()
	return target.Access != dialect.Unknown || g.PublicPaths.match(target.Path) || g.AllowPaths.match(target.Path)
}

// Protects reports whether a request may be for what only a signed-in user gets: the API, but for its
// root, or a path that allow_paths opens. Records says that it may reach those.
func (g *Gateway) Protects(r *http.Request) (protected, records bool) {
	call, err := g.Dialect.Classify(r)
	if err != nil || call.Target().Guarded {
		return true, true
	}
	target := call.Target()
	opened := g.AllowPaths.match(target.Path) && !g.PublicPaths.match(target.Path)
	return (target.Access != dialect.Unknown || opened) && target.Path != "/", false
}

// hostName returns a Host header's name in lower case, without the port.
func hostName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(host)
}

// Globs are path patterns: * stays within a segment, ** crosses them.
type Globs []string

// Check reports the first pattern that is not one.
func (g Globs) Check() error {
	for _, glob := range g {
		if !strings.HasPrefix(glob, "/") || !doublestar.ValidatePattern(glob) {
			return fmt.Errorf("%q is not a path pattern such as /analyzer/**", glob)
		}
	}
	return nil
}

// match reports whether one pattern matches the path however a backend may read it:
// with or without its ";…" parts, and with %2F as a separator or not.
func (g Globs) match(path dialect.Path) bool {
	if len(g) == 0 {
		return false
	}
	decoded := dialect.Unescape(string(path))
	segments := path.Segments()
	for i, segment := range segments {
		segments[i] = strings.ReplaceAll(dialect.Unescape(segment), "/", "%2F")
	}
	readings := []string{withoutMatrix(decoded), strings.ReplaceAll(decoded, `\`, "/"), withoutMatrix("/" + strings.Join(segments, "/"))}
	return slices.ContainsFunc(g, func(glob string) bool {
		return !slices.ContainsFunc(readings, func(reading string) bool {
			return !doublestar.MatchUnvalidated(glob, reading)
		})
	})
}

func withoutMatrix(path string) string {
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		segments[i], _, _ = strings.Cut(segment, ";")
	}
	return strings.Join(segments, "/")
}
