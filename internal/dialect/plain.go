package dialect

import (
	"encoding/binary"
	"math/rand/v2"
	"net/http"

	"github.com/google/uuid"

	"example.com/postern/authn"
)

// RequestIDHeader carries a request's id in an API that has no header of its own for that.
const RequestIDHeader = "X-Request-Id"

// Plain is the part of a [Dialect] for a backend that asks nothing special of a proxy.
type Plain struct{}

// Prepare implements [Dialect].
func (Plain) Prepare(http.Header, *http.Request, bool) {}

// Finish gives the reply a request id: the client's, the backend's, or a new one.
func (Plain) Finish(reply http.Header, client *http.Request) {
	EchoRequestID(reply, client.Header, RequestIDHeader)
}

// RequestID implements [Dialect].
func (Plain) RequestID(reply http.Header) string { return reply.Get(RequestIDHeader) }

// EchoRequestID sets a reply's request id, whose header has the given canonical name.
func EchoRequestID(reply, request http.Header, name string) {
	if sent := request[name]; len(sent) > 0 && sent[0] != "" {
		reply[name] = sent[:1]
	} else if len(reply[name]) == 0 {
		reply[name] = []string{newRequestID()}
	}
}

// newRequestID returns a random UUID. It is no secret, so the quick generator will do.
func newRequestID() string {
	var id uuid.UUID
	binary.LittleEndian.PutUint64(id[:8], rand.Uint64())
	binary.LittleEndian.PutUint64(id[8:], rand.Uint64())
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	return id.String()
}

// DropCredentials takes out of a request all by which a caller signs in to the gateway.
func DropCredentials(header http.Header) {
	for _, name := range [...]string{"Authorization", "Maconomy-Authentication", "Maconomy-Otp", "Maconomy-Reconnect"} {
		delete(header, name)
	}
	DropCookies(header, authn.CookiePrefix)
}

// Sessionless is the part of [Logins] for a backend that wants the password with every request.
type Sessionless struct{}

// KeepsSessions implements [Logins].
func (Sessionless) KeepsSessions() bool { return false }

// Renew implements [Logins].
func (Sessionless) Renew(_ Backend, _, ticket string) (string, error) { return ticket, nil }

// Logout implements [Logins].
func (Sessionless) Logout(Backend, string, string) error { return nil }

// SecretURLs is a [Dialect] whose clients may put a password in the URL.
type SecretURLs interface {
	// HoldsSecret reports whether the request must stay out of the server's access log.
	HoldsSecret(r *http.Request) bool
}
