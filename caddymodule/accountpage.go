package caddymodule

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/caddyauth"

	"example.com/postern/internal/accountpage"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

// Delivers implements [accountpage.Server].
func (s server) Delivers(path string) bool {
	probe := withURL(s.r, s.asSent(path))
	for _, each := range outlineOf(s.route.server, s.route.server.Routes) {
		if h, isPostern := each.handler.(*Handler); (isPostern || each.answers()) && each.blocks.match(probe) {
			return isPostern && h == s.route.owner
		}
	}
	return false
}

// asSent returns the URL that would have come to the server, for one that comes to the handler with this path.
func (s server) asSent(path string) url.URL {
	if s.route.stripsPath {
		path = dialect.PrefixOf(s.r) + path
	}
	return url.URL{Path: path}
}

// CheckLogin implements [accountpage.Server].
func (s server) CheckLogin(w http.ResponseWriter, path string) error {
	login, err := url.ParseRequestURI(path)
	if err != nil {
		return err
	}
	if s.route.owner == nil || s.skipsGuard(*login) {
		return refusal.Because(refusal.NotAdmitted, "You cannot sign in to this page from here. Ask an administrator.").
			CausedBy(errors.New("the site's routes may check or refuse this caller's logins at the API, and do not at " + accountpage.Path))
	}
	if s.route.forwardAuth && !s.route.passesForwardAuth(w, withURL(s.r, *login)) {
		return accountpage.ErrAnswered
	}
	return nil
}

// skipsGuard reports whether a login at the API would have met a check that this request has not.
// Admins leave /postern/* out of theirs for the sake of health probes. That must not give those
// whom they turn away a place to try passwords.
func (s server) skipsGuard(login url.URL) bool {
	// A matcher sees a path with the prefix or without, depending on where it stands.
	atAPI, atPage := []url.URL{login, s.asSent(login.Path)}, []url.URL{*s.r.URL, *originalURL(s.r)}
	matches := func(conditions blocks, urls []url.URL) bool {
		return slices.ContainsFunc(urls, func(u url.URL) bool { return conditions.match(withURL(s.r, u)) })
	}
	if own := s.route.blocks; own.admitPath(atAPI[1].Path) && matches(own, atPage) && !matches(own, atAPI) {
		return true
	}
	return slices.ContainsFunc(s.route.guards(), func(guard blocks) bool { return matches(guard, atAPI) && !matches(guard, atPage) })
}

// guards returns the conditions of each directive before the handler that may turn a request away.
func (s *siteRoute) guards() (conditions []blocks) {
	all := outlineOf(s.server, s.server.Routes)
	place := all[s.index]
	for _, earlier := range all[:s.index] {
		_, authenticates := earlier.handler.(*caddyauth.Authentication)
		if earlier.refuses() || (authenticates || earlier.forwardAuthProxy() != nil) && all.leadsTo(earlier, place) {
			conditions = append(conditions, earlier.blocks.apartFrom(place.blocks))
		}
	}
	return conditions
}

// Revoked implements [accountpage.Server].
func (s server) Revoked(ctx context.Context, sessions []reconnect.Session) {
	if app := activeApp(); app != nil && app.state != nil {
		app.logOut(ctx, sessions)
	}
}

var _ accountpage.Server = server{}
