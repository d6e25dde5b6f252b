package caddymodule

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/fileserver"
	"go.uber.org/zap"

	"example.com/postern/internal/console/login"
)

// checkConsoles refuses a console that has no site, or is not safe where it stands. The steps are
// those of all servers.
func (a *App) checkConsoles(steps []placedStep) error {
	sites := slices.DeleteFunc(slices.Clone(steps), func(s placedStep) bool { return !s.isPostern() })
	found := false
	for _, place := range steps {
		c, isConsole := place.handler.(*Console)
		if !isConsole {
			continue
		}
		found = true
		if err := checkOrigin(place, steps); err != nil {
			return fmt.Errorf("the console at %s %w", place.name(), err)
		}
		site, _, err := c.chooseSite(sites)
		if err != nil {
			return err
		}
		warnings := c.warningsAt(site.handler.(*Handler), a.observer.auditing)
		if proxies := place.proxiesSentCookie(steps); len(proxies) > 0 {
			warnings = append(warnings, "browsers send the console's cookie to every port of its host name, and so through the reverse_proxy at "+
				namesOf(proxies)+"; give the console a host name of its own")
		}
		for _, warning := range warnings {
			a.logger.Warn(warning, zap.String("console", place.name()))
		}
	}
	if !found {
		return errors.New("no request reaches postern_console; put it in a site block of its own")
	}
	return nil
}

// consoleGroupsIn returns the groups that the consoles of a configuration name.
func consoleGroupsIn(servers map[string]*caddyhttp.Server) (groups []string) {
	for _, each := range sketchSteps(servers) {
		if c, isConsole := each.handler.(*Console); isConsole {
			groups = slices.Concat(groups, c.Admins, c.Auditors)
		}
	}
	return groups
}

func (s step) isPostern() bool {
	_, is := s.handler.(*Handler)
	return is
}

// checkOrigin refuses a place at which another's script could use the console, or the network read
// its cookie. Its error completes the sentence "the console …".
func checkOrigin(console placedStep, steps []placedStep) error {
	for _, other := range steps {
		_, servesFiles := other.handler.(*fileserver.FileServer)
		if (other.isPostern() || other.backendProxy() != nil || servesFiles) && console.sharesOriginWith(other) {
			return fmt.Errorf("shares its address with `%s`, and any script from there could use the console; "+
				"give postern_console a site block of its own, with another host name", caddy.GetModuleName(other.handler))
		}
	}
	for _, proxy := range console.proxiesSentCookie(steps) {
		if proxy.leadsToBackend(steps) {
			return fmt.Errorf("shares its host name with %s, where a reverse_proxy without postern would send the console's cookie to the backend; "+
				"give the console a host name of its own", proxy.name())
		}
	}
	if !console.blocks.admitPath("/") || !console.blocks.admitPath(login.SignInPath) {
		return errors.New("needs all the paths of its host; give postern_console a site block of its own, and no path")
	}
	if lacksHTTPS(console.server) && !console.isOnLoopback() {
		return errors.New("is plain HTTP; serve it as https://, or as http://localhost, " +
			"or name the proxy that ends TLS in the global option `servers { trusted_proxies … }`")
	}
	return nil
}

// sharesOriginWith reports whether one host name and port leads to both steps.
func (s placedStep) sharesOriginWith(other placedStep) bool {
	if s.server != other.server {
		return false
	}
	hosts := s.hosts()
	if len(hosts) == 0 {
		return !other.takesItsHosts(s)
	}
	return slices.ContainsFunc(hosts, func(host string) bool {
		leftOut := s.takesItsHosts(other) && !slices.Contains(other.hosts(), host)
		return other.blocks.admitHost(host) && !leftOut
	})
}

// takesItsHosts reports whether the step is in a block that has some host names to itself, so that
// no request for those gets to a later step.
func (s placedStep) takesItsHosts(later placedStep) bool {
	own := s.blocks.apartFrom(later.blocks)
	return len(own) > 0 && s.index < later.index && !s.precedes(later.step) && len(own[:1].hosts()) > 0 && allAre[*caddyhttp.MatchHost](own[:1])
}

func (s placedStep) isOnLoopback() bool {
	hosts := s.hosts()
	if len(hosts) == 0 {
		for _, listener := range s.listeners() {
			hosts = append(hosts, listener.Host)
		}
	}
	return !slices.ContainsFunc(hosts, func(host string) bool { return !login.IsLoopback(host) })
}

// proxiesSentCookie returns those at other ports of the console's host name that do not stand behind
// postern. A browser sends its cookies to all ports, and only postern takes the console's out.
func (s placedStep) proxiesSentCookie(steps []placedStep) []placedStep {
	return slices.DeleteFunc(slices.Clone(steps), func(other placedStep) bool {
		sameHost := len(s.hosts()) == 0 || slices.ContainsFunc(s.hosts(), other.blocks.admitHost)
		return other.server == s.server || other.backendProxy() == nil || !sameHost || other.isBehindPostern(steps) || isForPreflights(other.step)
	})
}

func (s placedStep) isBehindPostern(steps []placedStep) bool {
	return slices.ContainsFunc(steps, func(site placedStep) bool {
		return site.server == s.server && site.isPostern() && site.precedes(s.step) && site.comesWith(s.step)
	})
}

// leadsToBackend reports whether a proxy has an upstream that postern guards elsewhere.
func (s placedStep) leadsToBackend(steps []placedStep) bool {
	return slices.ContainsFunc(steps, func(other placedStep) bool {
		return other.backendProxy() != nil && other.isBehindPostern(steps) && overlap(s.upstreams(), other.upstreams())
	})
}

// upstreams returns where a proxy leads, each address in one spelling.
func (s placedStep) upstreams() (addresses []string) {
	for _, address := range destinationsOf(s.backendProxy()) {
		addresses = append(addresses, canonicalAddress(address))
	}
	return addresses
}

// warningsAt returns the settings that let fewer people in than they seem to, or more.
func (c *Console) warningsAt(site *Handler, auditing bool) (warnings []string) {
	for _, group := range slices.Concat(c.Admins, c.Auditors) {
		listed := false
		for name := range site.Groups {
			listed = listed || strings.EqualFold(name, group)
		}
		if !listed && site.listsAllGroups() {
			warnings = append(warnings, fmt.Sprintf("the site has no `group %s`, so nobody can sign in to the console as its member", group))
		}
	}
	if otp := site.OTP; otp != nil && !otp.Optional && !otp.InvitedOnly && site.Passwords != passwordsOff {
		warnings = append(warnings, "until somebody who may use the console has enrolled a second factor, their password alone can enrol one, "+
			"and then open the console; add `enrol invited` to the site's `otp`")
	}
	if !auditing {
		warnings = append(warnings, "no log includes postern.audit, so nothing records who signs in to the console, or what they change")
	}
	return warnings
}
