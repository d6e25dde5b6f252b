package survey

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/review"
	"example.com/postern/internal/textfile"
)

// A discovery is what a server tells anonymous callers. Each resource fills in a part.
type discovery struct {
	Shortname      string
	ErrorFamily    string
	ContainerNames []string
	Installations  []struct{ Shortname string }
	Authentication *struct{ Schemes map[string]json.RawMessage }
	Schemes        map[string]json.RawMessage // where the guide of 2018 can be read to have them
	Links          map[string]struct{ Href string }

	reply *dialect.Reply
}

// isMaconomys reports whether the reply is one that only a Maconomy service gives.
// Nothing else is sent the password.
func (d discovery) isMaconomys() bool {
	switch header := d.reply.Header; d.reply.Status {
	case http.StatusOK:
		return d.Shortname != "" || d.Authentication != nil || d.ContainerNames != nil
	case http.StatusUnauthorized:
		return d.ErrorFamily != "" || header.Get("Maconomy-RequestId") != "" || strings.Contains(header.Get("WWW-Authenticate"), "Maconomy")
	}
	return false
}

func acceptJSON() http.Header { return http.Header{"Accept": {"application/json, */*;q=0.1"}} }

// decode fills in what a body has. A body of another shape leaves the value empty.
func decode[T any](body []byte, value *T) {
	_ = json.Unmarshal(bytes.TrimPrefix(body, []byte(textfile.Mark)), value)
}

func ask(ctx context.Context, server *review.Server, path string, header http.Header) (d discovery, err error) {
	if d.reply, err = server.Anonymous(ctx).Fetch(http.MethodGet, path, header, nil); err == nil {
		decode(d.reply.Body, &d)
	}
	return d, err
}

// Discover finds the server's API and its ways to sign in. It sends no credentials, and fails
// unless it has met a Maconomy server.
func (s *Survey) Discover(ctx context.Context) error {
	s.observer.Working("Looking for the API")
	best, err := s.findAPI(ctx)
	if err != nil {
		return explainConnection(err)
	}
	s.at, s.today, s.v1 = best.at, best.today, best.v1
	s.at.V1 = !s.today
	s.server = s.server.At(s.at)
	s.reportAPI(best.installations)

	path := "/auth/" + s.at.Shortname
	described, err := ask(ctx, s.server, path, acceptJSON())
	if err == nil && !described.isMaconomys() {
		path = "/containers/v1/" + s.at.Shortname
		described, err = ask(ctx, s.server, path, acceptJSON())
	}
	if err != nil {
		return err
	}
	s.checkLinks(ctx, path, described)
	s.reportSchemes(described)
	return nil
}

// A location is what answers under one prefix of the server's paths.
type location struct {
	at            review.Address
	installations []string
	today, v1     bool
	miss          error // why it is no Maconomy API
}

// findAPI tries with and without Maconomy's usual base path, which people give and leave out.
// Deltek's own proxy serves version 1 without it, and today's API only with it.
func (s *Survey) findAPI(ctx context.Context) (location, error) {
	prefixes := []string{"", maconomy.DefaultBasePath}
	if !slices.Contains(prefixes, s.at.Prefix) {
		prefixes = []string{s.at.Prefix}
	}
	var best location
	for _, prefix := range prefixes {
		at := s.at
		at.Prefix = prefix
		here, err := locate(ctx, s.server, at)
		if err != nil || here.today {
			return here, err
		}
		if !best.v1 && (here.v1 || prefix == s.at.Prefix) {
			best = here
		}
	}
	return best, best.miss
}

func locate(ctx context.Context, server *review.Server, at review.Address) (here location, err error) {
	if err := server.At(at).CheckNotGateway(ctx); err != nil {
		return here, err
	}
	root, err := ask(ctx, server.At(at), "/", acceptJSON())
	if err != nil {
		return here, err
	}
	for _, installation := range root.Installations {
		if review.IsShortname(installation.Shortname) {
			here.installations = append(here.installations, installation.Shortname)
		}
	}
	if at.Shortname == "" && len(here.installations) == 0 {
		here.miss = fmt.Errorf("the URL %s, and lists no installations. If it is Maconomy's, name one with --shortname", describe(root.reply))
		return here, nil
	}
	if at.Shortname == "" {
		at.Shortname = here.installations[0]
	}
	today, err := ask(ctx, server.At(at), "/containers/"+at.Shortname, acceptJSON())
	if err != nil {
		return here, err
	}
	v1, err := ask(ctx, server.At(at), "/containers/v1/"+at.Shortname, acceptJSON())
	if err != nil {
		return here, err
	}
	here.at, here.today, here.v1 = at, today.isMaconomys(), v1.isMaconomys()
	switch {
	case here.today || here.v1:
	case len(here.installations) > 0:
		here.miss = fmt.Errorf("the server has no container service for the installation %q; it lists %s", at.Shortname, review.Some(here.installations, 10))
	default:
		here.miss = fmt.Errorf("no Maconomy API was found: %s/containers/%s %s. Check the shortname, "+
			"and give the URL of the server's REST services, as a proxy in front of it has it", at.Prefix, at.Shortname, describe(today.reply))
	}
	return here, nil
}

// describe says what kind of reply came, without a word of its body.
func describe(reply *dialect.Reply) string {
	if target, err := url.Parse(reply.Header.Get("Location")); err == nil && target.String() != "" {
		return fmt.Sprintf("redirects to %.200s", &url.URL{Scheme: target.Scheme, Host: target.Host, Path: target.Path})
	}
	if strings.Contains(reply.Header.Get("Content-Type"), "html") {
		return fmt.Sprintf("answers with a web page (status %d)", reply.Status)
	}
	return fmt.Sprintf("answers with status %d", reply.Status)
}

func explainConnection(err error) error {
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return fmt.Errorf("%w. Use the name that the certificate has, and give a private authority's certificate with --ca FILE", err)
	}
	if errors.Is(err, http.ErrSchemeMismatch) {
		return fmt.Errorf("%w. Start the URL with http://", err)
	}
	return err
}

func (s *Survey) reportAPI(installations []string) {
	if len(installations) > 1 {
		s.found(Note, "Installation", "%s; the server lists %s. The files serve them all, and --shortname reads another", s.at.Shortname, review.Some(installations, 10))
	} else {
		s.found(OK, "Installation", "%s", s.at.Shortname)
	}
	switch {
	case s.today && s.v1:
		s.found(OK, "API generations", "today's and version 1")
	case s.today:
		s.found(OK, "API generations", "today's only")
	default:
		s.found(OK, "API generations", "version 1 only")
	}
}

// checkLinks asks as the gateway will, and looks whether the server's links lead back to it.
func (s *Survey) checkLinks(ctx context.Context, path string, direct discovery) {
	const topic = "Base path"
	header := acceptJSON()
	header.Set("Host", s.site.Host)
	header.Set("X-Forwarded-Host", s.site.Host)
	header.Set("X-Forwarded-Proto", "https")
	header.Set("Maconomy-Forwarded-Base-Path", maconomy.DefaultBasePath[1:])
	proxied, err := ask(ctx, s.server, path, header)
	if s.ownHost = direct.isMaconomys() && (err != nil || !proxied.isMaconomys()); s.ownHost {
		s.found(Note, "Host name", "the server does not answer under the gateway's name, so the Caddyfile sends it its own")
		header.Del("Host")
		proxied, _ = ask(ctx, s.server, path, header) // a failure leaves no links, which is reported
	}
	if s.at.Prefix != "" {
		s.found(Note, topic, "the API answers only under %s, so this is likely a proxy. The Caddyfile adds that prefix; "+
			"it is better to name the server behind the proxy", s.at.Prefix)
	}
	leadsTo := func(start string) bool {
		return slices.ContainsFunc(slices.Collect(maps.Values(proxied.Links)), func(link struct{ Href string }) bool {
			return strings.HasPrefix(strings.ToLower(link.Href), start+"/")
		})
	}
	switch origin := "https://" + s.site.Host; {
	case len(proxied.Links) == 0:
		s.found(Note, topic, "not checked, since the server shows anonymous callers no links")
	case leadsTo(origin + maconomy.DefaultBasePath):
		s.found(OK, topic, "links follow the gateway's name, with %s or without", maconomy.DefaultBasePath)
	case leadsTo(origin) || leadsTo(""):
		s.found(OK, topic, "none: links follow the gateway's name without %s, and the gateway serves both forms", maconomy.DefaultBasePath)
	default:
		s.found(Problem, topic, "the server's links do not lead to the gateway, so a client that follows them goes round it. "+
			"Set the server, and any proxy before it, to take its address from Host and X-Forwarded-Proto")
	}
}

var schemeForm = regexp.MustCompile(`^[a-z][a-z0-9-]{0,39}$`)

func (s *Survey) reportSchemes(described discovery) {
	const topic = "Ways to sign in"
	names := slices.Collect(maps.Keys(described.Schemes))
	if described.Authentication != nil {
		names = slices.AppendSeq(names, maps.Keys(described.Authentication.Schemes))
	}
	for _, challenge := range described.reply.Header.Values("WWW-Authenticate") {
		name, _, _ := strings.Cut(challenge, " ")
		names = append(names, name)
	}
	for _, name := range names {
		if name = strings.ToLower(name); schemeForm.MatchString(name) && !s.offers(name) {
			s.schemes = append(s.schemes, name)
		}
	}
	slices.Sort(s.schemes)
	switch list := review.Some(s.schemes, 20); {
	case len(s.schemes) == 0:
		s.found(Note, topic, "the server does not say. If it has single sign-on, add `relay` to the Caddyfile")
	case len(s.relayed()) > 0:
		s.found(OK, topic, "%s; it has its own single sign-on, which the gateway will hand on", list)
	default:
		s.found(OK, topic, "%s; it has no single sign-on of its own", list)
	}
}

func (s *Survey) offers(scheme string) bool { return slices.Contains(s.schemes, scheme) }

// relayed returns the server's ways to sign in that only it can check.
func (s *Survey) relayed() []string {
	return slices.DeleteFunc([]string{"x-oidc-code", "bearer", "negotiate"}, func(scheme string) bool { return !s.offers(scheme) })
}
