package gateway

import (
	"net/http"

	"example.com/postern/internal/accountpage"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/signin"
)

// servedAccountPage answers a request for the page, if the server has what that needs. One that
// must be refused unread is left to the usual way.
func (x *exchange) servedAccountPage() bool {
	if !accountpage.Serves(x.r.URL.Path) {
		return false
	}
	server, able := x.server.(accountpage.Server)
	if !able || x.keyInURL || x.admit() != nil {
		return false
	}
	if x.r.URL.Query().Has("handle") {
		x.server.SkipAccessLog()
	}
	x.target = new(dialect.Target)
	request := signin.Request{HTTP: x.r, Target: x.target, Site: x.site, Address: x.address, Gateway: x}
	outcome := x.accountPage.Serve(x.w, accountpage.Request{Request: request, Server: server})
	if x.who, x.status = outcome.Who, outcome.Status; x.status != 0 {
		x.record(outcome.Refused, false)
	}
	return true
}

// leadToAccountPage redirects a person who has opened an enrolment link, if the page can be reached.
func (x *exchange) leadToAccountPage() (led bool) {
	if server, able := x.server.(accountpage.Server); !able || !accountpage.OpenedInBrowser(x.r) || !server.Delivers(accountpage.Path) {
		return false
	}
	var installation string
	if call, err := x.Dialect.Classify(x.r); err == nil && !call.Target().AnySession {
		installation = call.Target().Installation
	}
	header := http.Header{"Location": {accountpage.EnrolmentLocation(x.r, installation)}, "Referrer-Policy": {"no-referrer"}}
	x.answer(dialect.Reply{Status: http.StatusSeeOther, Header: header})
	return true
}
