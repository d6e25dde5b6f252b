// Package signin answers the gateway's question of who is calling.
//
// There are two answers. A [Manager] checks credentials, keeps sessions, and holds the backend's
// credential for each. [Passthrough] leaves all that to the backend. Either gives the gateway one
// [Caller] for each request.
package signin

import (
	"context"
	"net/http"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
)

// A Service signs in the callers of one site.
type Service interface {
	// Identify says who sent a request. It returns a Caller even with an error, for the log and
	// for the refusal's headers.
	Identify(Request) (Caller, error)
	// Skip is Identify for a request that will not reach the backend. It checks no credentials,
	// but honours a request to log out.
	Skip(Request) (Caller, error)

	// Offer returns the function that lists the ways to sign in at the gateway, or nil if signing
	// in is the backend's affair.
	Offer() func(context.Context) authn.Offer
	// ChecksCodes reports whether the gateway enrols users for one-time codes.
	ChecksCodes() bool
	// KeyURI returns the key that an enrolment link's handle stands for.
	KeyURI(ctx context.Context, handle string) (string, error)

	// Ready fails while nobody could sign in.
	Ready(context.Context) error
}

// A Request is a client's request, as far as signing in is concerned.
type Request struct {
	HTTP    *http.Request
	Target  *dialect.Target
	Site    string // the host name that the client asked for, in lower case
	Address string // the client's, from behind any trusted proxies
	Gateway Gateway
}

// A Gateway is what signing in needs of the gateway while it serves a request.
type Gateway interface {
	// Backend returns a new client for requests that are made for this one.
	Backend() backend.Client
	// Note keeps an event for the audit log. A nil error means that it succeeded.
	Note(event audit.Event, user string, err error)
}

// A BackendChooser is a [Gateway] that may stand before several backends.
type BackendChooser interface {
	// BackendFor names the one that the request goes to. It is "" if there is no choice.
	BackendFor(*dialect.Target) string
}

// A Caller is the sender of one request. Its Fetch asks the backend in the caller's name.
type Caller interface {
	dialect.Backend

	// Who returns what the rules and the log go by.
	Who() Who
	// Account returns what is the same for all the logins of one user or key. It is "" for a caller
	// whom the gateway has not signed in, whatever name was sent, and for a relayed login without a name.
	Account() (account string, signedIn bool)
	// Sign makes the header of a request to the backend say who is calling.
	Sign(request http.Header)
	// Delivery says how the client's request is to go through the proxy: to which upstream, and
	// whether it may be sent again. Credentials that are passed on can make more than a read of it.
	Delivery(onlyReads bool) *backend.Delivery
	// Lasts returns a function that reports whether the caller's stored session still lasts, or nil
	// if there is none. That function may be called from any goroutine, also after Release.
	Lasts() func(context.Context) bool
	// Answered takes the backend's credential out of its reply, and reports whether there was one.
	// An error means that the reply is about the gateway's own login, and is not for the client.
	Answered(status int, reply http.Header) (hadCredential bool, err error)
	// Grant gives the client its token if it has asked for one, or if offer is true.
	Grant(reply http.Header, offer bool)
	// Withdraw ends a session that this request has opened for a token, which the client then
	// does not get. A client that is told to try again signs in again.
	Withdraw()
	// Challenges returns the WWW-Authenticate values for a 401 that err has caused.
	Challenges(err error) []string
	// Release is called once the backend has finished with the request.
	Release()
}

// Who describes a [Caller].
type Who struct {
	Name      string // as checked, or else as claimed
	RoleLogin string // what was typed, if that named a role. Name is then its user
	Groups    []string
	Scope     string // a key's [scope NAME]; "" for any other caller, who is not narrowed
	Scheme    authn.Scheme
	Session   string // its ID, if it has been stored
	LogsOut   bool   // the client has asked to log out with this request
}
