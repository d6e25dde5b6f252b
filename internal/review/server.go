package review

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"
)

const (
	maxReply     = 64 << 20
	replyTimeout = 2 * time.Minute
)

var (
	servicePath   = regexp.MustCompile(`(?i)^(.*?)(?:/containers(/v1)?(?:/([^/]+))?(/.+)?)?/*$`)
	shortnameForm = regexp.MustCompile(`^[\w-]{1,100}$`)
)

// A Server is one installation of Maconomy.
type Server struct {
	base       string // the URL that the services' paths follow
	shortname  string
	v1         bool
	containers []string // to be read in any case
	client     *http.Client
	readers    int // how many requests it is sent at a time
}

// An Address is where a server's services are.
type Address struct {
	Origin, Prefix string // such as "https://erp.example.com" and "/maconomy-api"
	Shortname      string // "" if it is not known
	V1             bool   // version 1 of the API is to be used
}

// ParseAddress takes the URL of a container service, or that of a server. The shortname may be "".
func ParseAddress(address, shortname string) (Address, error) {
	u, err := url.Parse(address)
	switch {
	case err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Host == "" || u.RawQuery != "":
		return Address{}, errors.New("the server's URL is not like https://erp.example.com/containers/demo")
	case u.User != nil:
		return Address{}, errors.New("the server's URL holds a login; use --user, and standard input for the password")
	}
	parts := servicePath.FindStringSubmatch(strings.TrimRight(u.EscapedPath(), "/"))
	at := Address{Origin: u.Scheme + "://" + u.Host, Prefix: parts[1], V1: parts[2] != "", Shortname: cmp.Or(parts[3], shortname)}
	switch {
	case parts[4] != "":
		return at, errors.New("the server's URL goes on after the shortname")
	case at.Shortname != "" && !IsShortname(at.Shortname):
		return at, fmt.Errorf("%q is not the shortname of an installation", at.Shortname)
	case shortname != "" && !strings.EqualFold(shortname, at.Shortname):
		return at, fmt.Errorf("the URL names the installation %q, and --shortname %q", at.Shortname, shortname)
	}
	return at, nil
}

// IsShortname reports whether a name can be an installation's.
func IsShortname(name string) bool { return shortnameForm.MatchString(name) }

// NewServer returns the server at an address. The containers are read whether it lists them or not.
func NewServer(at Address, containers []string, trust *tls.Config) (*Server, error) {
	s := (&Server{readers: readers}).At(at)
	for _, name := range containers {
		container, valid := containerName(name)
		if !valid {
			return nil, fmt.Errorf("%q is not the name of a container", name)
		}
		s.containers = append(s.containers, container)
	}
	s.client = &http.Client{
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: trust, MaxIdleConnsPerHost: readers},
		Timeout:       replyTimeout,
		CheckRedirect: stayPut,
	}
	return s, nil
}

// ServerBehind returns an installation of the server that a transport leads to. It is sent one
// request at a time.
func ServerBehind(transport http.RoundTripper, shortname string) *Server {
	return &Server{shortname: shortname, readers: 1, client: &http.Client{Transport: transport, CheckRedirect: stayPut}}
}

// stayPut follows no redirect: the password goes to the address that was given, and to no other.
func stayPut(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

// InClear reports whether the server is reached without TLS.
func (s *Server) InClear() bool { return strings.HasPrefix(s.base, "http:") }

// At returns the server as it is reached at another address.
func (s *Server) At(at Address) *Server {
	moved := *s
	moved.base, moved.shortname, moved.v1 = at.Origin+at.Prefix, at.Shortname, at.V1
	return &moved
}
