package caddymodule

import (
	"bytes"
	"errors"
	"net/http"
	"net/http/httptrace"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"example.com/postern/internal/backend"
)

var errAnswerReplaced = errors.New("the routes after postern answered a login in the backend's place, so nobody has checked the user's credentials; " +
	"if a proxy in handle_response leads to the backend, list its address in backend_servers")

var errNoKnownProxy = errors.New("a login cannot be checked, since postern finds no proxy after it; is there a reverse_proxy for this path? " +
	"Both must stand in Caddy's own routes, and not in the block of a plugin")

// A loginCheck goes with a request of the gateway's own whose answer signs a user in, or names one.
// Only the backend's own yes to the user's own credentials may do that, whatever the routes make of either.
type loginCheck struct {
	authorization []string // as the gateway has sent it
	setAside      bool     // it has gone to a server that was not sent that header
	// The HTTP transport's own goroutines use these.
	expected   atomic.Bool // the answer that is coming in is to an attempt that beforeAttempt has seen
	unexpected atomic.Bool // the last one was not, as when a plugin has a proxy in routes of its own
}

// beforeAttempt is for every proxy on the way, also one in handle_response. A foreign one is sent no credentials.
func (c *loginCheck) beforeAttempt(r *http.Request, s selector, foreign bool) {
	if !foreign && len(c.authorization) > 0 && !originOf(r).route.owner.keepsCredentials(authorizationFrom(s.proxy, r), c.authorization) {
		backend.DeliveryOf(r).Stop(backend.Unavailable(errAuthorizationReplaced))
	}
	c.setAside = c.setAside || foreign
	*r = *onAnswer(r, func() { c.expected.Store(true) }) // r is this proxy's own copy
}

var rejections = []int{http.StatusUnauthorized, http.StatusForbidden}

// isRejected reports whether the last answer is the no of a server that has judged the credentials.
// It stays the last, since a [selector] then lets no fallback ask another.
func (c *loginCheck) isRejected(r *http.Request) bool {
	return !c.setAside && !c.unexpected.Load() && slices.Contains(rejections, upstreamStatus(r))
}

// onAnswer has a function called whenever a server begins to answer the request, or one made from
// it. The function that was added last is called first.
func onAnswer(r *http.Request, note func()) *http.Request {
	return r.WithContext(httptrace.WithClientTrace(r.Context(), &httptrace.ClientTrace{GotFirstResponseByte: note}))
}

// send runs the routes, and fails if they have made a yes of anything else. If they have made
// something else of a no, as a standby's own handle_response can, it puts the no back.
func (c *loginCheck) send(routes caddyhttp.Handler, w http.ResponseWriter, r *http.Request) error {
	reply := caddyhttp.NewResponseRecorder(w, new(bytes.Buffer), func(int, http.Header) bool { return c.isRejected(r) })
	replacerOf(r).Set(statusPlaceholder, 0) // or it would be that of a forward_auth which the client has passed
	err := routes.ServeHTTP(reply, onAnswer(r, func() { c.unexpected.Store(!c.expected.Swap(false)) }))
	if c.isRejected(r) {
		return restoreRejection(w, r, reply)
	}
	if err == nil && isSuccess(reply.Status()) && (c.setAside || c.unexpected.Load() || !isSuccess(upstreamStatus(r))) {
		return errAnswerReplaced
	}
	return err
}

// restoreRejection writes the server's status, and the headers that tell a wrong password from one
// that has expired or needs a code. Caddy keeps no body that it has replaced.
func restoreRejection(w http.ResponseWriter, r *http.Request, reply caddyhttp.ResponseRecorder) error {
	for _, name := range []string{"Www-Authenticate", "Maconomy-Otp"} {
		if sent, _ := replacerOf(r).GetString("http.reverse_proxy.header." + name); sent != strings.Join(w.Header()[name], ",") {
			w.Header().Set(name, sent)
		}
	}
	if reply.Status() == upstreamStatus(r) {
		return reply.WriteResponse()
	}
	w.WriteHeader(upstreamStatus(r))
	return nil
}

// keepingRejections returns a proxy whose handle_response leaves the backend's no as it is, so that
// a wrong password counts towards the lockout.
func keepingRejections(proxy *reverseproxy.Handler) *reverseproxy.Handler {
	if len(proxy.HandleResponse) == 0 {
		return proxy
	}
	const unchanged = "0"
	match := &caddyhttp.ResponseMatcher{StatusCode: rejections}
	keeping := *proxy
	keeping.HandleResponse = slices.Concat([]caddyhttp.ResponseHandler{{Match: match, StatusCode: unchanged}}, proxy.HandleResponse)
	return &keeping
}

const statusPlaceholder = "http.reverse_proxy.status_code"

// upstreamStatus returns that of the last server to answer a request.
func upstreamStatus(r *http.Request) int {
	value, _ := replacerOf(r).Get(statusPlaceholder)
	status, _ := value.(int)
	return status
}

func isSuccess(status int) bool {
	return status >= http.StatusOK && status < http.StatusMultipleChoices
}
