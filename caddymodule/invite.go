package caddymodule

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddytls"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/ledgersmb"
	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/dialect/moneyworks"
)

// invite makes an invitation at the first site with a second factor that serves the requested host.
func (a *App) invite(ctx context.Context, request admin.InvitationRequest) (authn.Invitation, error) {
	a.routesFound.Do(a.findRoutes)
	return inviteAmong(ctx, a.handlers, request)
}

func inviteAmong(ctx context.Context, handlers []*Handler, request admin.InvitationRequest) (authn.Invitation, error) {
	asked, err := url.Parse("https://" + request.Site)
	if err != nil || asked.Host != request.Site {
		return authn.Invitation{}, fmt.Errorf("the site %q is not a host name, with or without a port", request.Site)
	}
	for _, h := range handlers {
		if h.OTP == nil {
			continue
		}
		for _, route := range h.routes {
			if request.Site != "" && !route.blocks.admitHost(asked.Hostname()) {
				continue
			}
			link := url.URL{Scheme: "https", Host: request.Site, Path: h.keyPath(route)}
			if link.Host == "" {
				if link.Host, err = route.address(request.Mail); err != nil {
					return authn.Invitation{}, err
				}
			}
			return h.auth.Invite(ctx, authn.InvitationRequest{
				User: request.Name, Site: link.Hostname(), KeyURL: link.String(), Mail: request.Mail, IfNeeded: request.IfNeeded,
			})
		}
	}
	if request.Site != "" {
		return authn.Invitation{}, fmt.Errorf("no site with `otp` serves %q", request.Site)
	}
	return authn.Invitation{}, errors.New("no site has `otp`, so there is nothing to enrol in")
}

// keyPath returns a path of the key resource that the route lets through to the handler.
func (h *Handler) keyPath(route *siteRoute) string {
	for _, base := range []string{"/postern", h.basePath(""), maconomy.DefaultBasePath, moneyworks.DefaultBasePath, ledgersmb.DefaultBasePath, "/auth"} {
		if route.blocks.admitPath(base + dialect.KeySuffix) {
			return base + dialect.KeySuffix
		}
	}
	return "/postern" + dialect.KeySuffix
}

// address returns the host and port under which the route is reached. For a route that takes any
// host that is localhost, which will not do for a mail.
func (s *siteRoute) address(forMail bool) (string, error) {
	host := "localhost"
	hosts := slices.DeleteFunc(s.blocks.hosts(), func(host string) bool { return strings.ContainsAny(host, "*{") })
	switch {
	case len(hosts) > 0:
		host = hosts[0]
	case forMail || !s.blocks.admitHost(host):
		return "", errors.New("the site's address has no single host name for the link; give one with --site")
	}
	return hostAndPort(host, s.port()), nil
}

const httpsPort = 443

// port returns the one that users come to. Without TLS, the listener's is behind a load balancer.
func (s *siteRoute) port() uint {
	listen, err := caddy.ParseNetworkAddress(s.server.Listen[0])
	if err != nil || listen.IsUnixNetwork() || len(s.server.TLSConnPolicies) == 0 {
		return httpsPort
	}
	return listen.StartPort
}

func hostAndPort(host string, port uint) string {
	return strings.TrimSuffix(net.JoinHostPort(host, fmt.Sprint(port)), ":443")
}

// linkHost returns the host and port for a link that a login has mailed. The client chose the
// requested ones, and whoever serves them would get the key. So a wildcard vouches for no name.
func (h *Handler) linkHost(requested string) (string, error) {
	h.app.routesFound.Do(h.app.findRoutes)
	asked := url.URL{Host: requested}
	name := strings.ToLower(asked.Hostname())
	isName := func(own string) bool { return strings.EqualFold(own, name) && !strings.ContainsAny(own, "*{") }
	certified := false
	for _, certificate := range caddytls.AllMatchingCertificates(name) {
		certified = certified || slices.ContainsFunc(certificate.Names, isName)
	}
	for _, route := range h.routes {
		switch {
		case !route.blocks.admitHost(name):
		case certified || slices.ContainsFunc(route.blocks.hosts(), isName):
			if asked.Port() == "" {
				return hostAndPort(name, httpsPort), nil // the router may pass it on to another port
			}
			return hostAndPort(name, route.port()), nil
		default:
			if address, err := route.address(true); err == nil {
				return address, nil
			}
		}
	}
	return "", errors.New("the request's host name is neither in the site's address nor in a certificate, other than by a wildcard")
}
