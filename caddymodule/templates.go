package caddymodule

import (
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/templates"
)

// A `templates` after postern sees a request that holds the backend's credential. Its httpInclude
// makes a new request, with the same headers and none of the context, and sends that down the
// server's routes from the top. So only a header can tell a [selector] what it holds.

// credentialMark names the header that holds the backend's credential. No server is sent the mark.
const credentialMark = "Postern-Credential-In"

func isTemplates(s step) bool {
	_, ok := s.handler.(*templates.Templates)
	return ok
}

func (h *Handler) markCredential(header http.Header) {
	switch {
	case h.Users == usersPassthrough: // it is the client's own
	case h.Dialect == "ledgersmb":
		header.Set(credentialMark, "Cookie")
	default:
		header.Set(credentialMark, "Authorization")
	}
}

// dropMarkedCredential is for a request that the gateway does not hold. A client may have made up
// the mark, so it can take out no other header.
func dropMarkedCredential(header http.Header) {
	if name := header.Get(credentialMark); name == "Authorization" || name == "Cookie" {
		delete(header, name)
	}
	delete(header, credentialMark)
}

// runsRepliesAsTemplates notices a `templates` that every request to some proxy passes.
func (h *Handler) runsRepliesAsTemplates(s *siteRoute) bool {
	return h.Users != usersPassthrough && slices.ContainsFunc(s.proxies, func(way proxyRoute) bool {
		return slices.ContainsFunc(way.between, func(between step) bool { return isTemplates(between) && between.comesWith(way.step) })
	})
}
