package caddymodule

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/audit"
)

// consoleLink makes a link that signs a user in to a console. The app may be nil.
func (a *App) consoleLink(ctx context.Context, request admin.ConsoleLinkRequest) (admin.ConsoleLink, error) {
	if a == nil || len(a.consoles) == 0 {
		return admin.ConsoleLink{}, errors.New("the running configuration has no postern_console; add a site with that block to the Caddyfile, and run `postern reload`")
	}
	asked, err := parseAddress(request.Console)
	if err != nil {
		return admin.ConsoleLink{}, err
	}
	place, err := a.consoleAt(asked)
	if err != nil {
		return admin.ConsoleLink{}, err
	}
	origin, err := place.originFor(asked)
	if err != nil {
		return admin.ConsoleLink{}, err
	}
	gate, err := place.handler.(*Console).gate()
	if err != nil {
		return admin.ConsoleLink{}, err
	}
	link, expires, err := gate.NewLink(audit.WithBy(ctx, request.By), origin, request.User, request.Groups)
	return admin.ConsoleLink{Link: link, Expires: expires}, err
}

func (a *App) consoleAt(asked *url.URL) (placedStep, error) {
	var all []placedStep
	for _, c := range a.consoles {
		for _, each := range outlineOf(c.server, c.server.Routes) {
			if each.handler == c {
				all = append(all, placedStep{each, c.server})
			}
		}
	}
	found := stepsAt(all, asked)
	if len(found) == 0 { // a load balancer has a port of its own
		found = stepsAt(all, &url.URL{Host: strings.TrimSuffix(asked.Host, ":"+asked.Port())})
	}
	switch len(found) {
	case 0:
		return placedStep{}, fmt.Errorf("no console is at %s; the configuration has %s", asked.Host, namesOf(all))
	case 1:
		return found[0], nil
	}
	return placedStep{}, fmt.Errorf("there are several consoles; name the link's with --console (%s)", namesOf(found))
}

// originFor returns where a browser finds a console, given the parts of its address that were asked for.
func (s placedStep) originFor(asked *url.URL) (string, error) {
	host := cmp.Or(asked.Hostname(), s.plainHost())
	if host == "" && !s.blocks.admitHost("localhost") {
		return "", errors.New("the console's address has no single host name for the link; give one with --console")
	}
	scheme, port := "https", s.port()
	switch {
	case lacksHTTPS(s.server), len(s.server.TLSConnPolicies) == 0 && s.isOnLoopback() && asked.Hostname() == "":
		scheme = "http"
	case len(s.server.TLSConnPolicies) == 0 || port == "0":
		port = "443" // the listener is behind a load balancer
	}
	return strings.TrimSuffix(scheme+"://"+net.JoinHostPort(cmp.Or(host, "localhost"), cmp.Or(asked.Port(), port)), ":443"), nil
}
