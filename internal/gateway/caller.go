package gateway

import (
	"regexp"
	"strings"

	"example.com/postern/internal/backend"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/signin"
)

// identify asks who is calling, with one of the two questions of a [signin.Service].
func (x *exchange) identify(ask func(signin.Request) (signin.Caller, error)) (err error) {
	x.caller, err = ask(signin.Request{HTTP: x.r, Target: x.target, Site: x.site, Address: x.address, Gateway: x})
	x.who = x.caller.Who()
	return err
}

// turnAway ends a request that is refused before sign-in. A logout that rides on it still holds,
// and if that fails, the client is told so instead.
func (x *exchange) turnAway(refused error) error {
	if err := x.identify(x.SignIn.Skip); err != nil {
		return err
	}
	return refused
}

func (x *exchange) releaseCaller() {
	if x.caller != nil { // it is nil only during a panic
		x.caller.Release()
	}
}

var languages = regexp.MustCompile(`^[\w ,;=.*-]{1,200}$`)

// Backend implements [signin.Gateway].
func (x *exchange) Backend() backend.Client {
	client := backend.ForRequest(x.r, x.server.Call)
	// The backend's messages come in the client's language. Nothing else of the client's goes
	// along, so that it cannot make the call fail.
	if language := x.r.Header.Get("Accept-Language"); languages.MatchString(language) {
		client.Header.Set("Accept-Language", language)
	}
	if !strings.Contains(x.r.RemoteAddr, x.address) {
		client.Header.Set("X-Forwarded-For", x.address)
	}
	x.setProxyHeaders(client.Header)
	if !x.outsideAPI {
		client.ClientPath = string(x.target.Path)
	}
	return client
}

// BackendFor implements [signin.BackendChooser].
func (x *exchange) BackendFor(target *dialect.Target) string {
	if chooser, ok := x.server.(signin.BackendChooser); ok {
		return chooser.BackendFor(target)
	}
	return ""
}
