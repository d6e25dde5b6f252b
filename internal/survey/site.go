package survey

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/postern/internal/review"
)

// The Debian package's folders. Of the first, its service may write only to the subfolder for the rules.
const (
	packagedConfig = "/etc/postern"
	packagedLogs   = "/var/log/postern"
	packagedRules  = "rules"
)

// A Site is the gateway that is being set up. All of it can stand in a Caddyfile as it is.
type Site struct {
	Host string // its name, with the port unless that is 443
	Dir  string // the absolute path of the folder for its files, with forward slashes
	CA   []byte // the PEM certificates by which it is to trust the server, or nil

	// Packaged says that the site is the one that the Debian package's service runs.
	Packaged bool
}

// NewSite checks what will go into the Caddyfile, so that no survey is made in vain.
func NewSite(host, dir string, backend review.Address, ca []byte) (Site, error) {
	host = strings.TrimSuffix(strings.TrimSuffix(strings.TrimPrefix(strings.ToLower(host), "https://"), "/"), ":443")
	scheme, backendHost, _ := strings.Cut(strings.ToLower(backend.Origin), "://")
	dir, err := filepath.Abs(dir)
	switch dir = filepath.ToSlash(dir); {
	case err != nil:
		return Site{}, err
	case !isHost(host):
		return Site{}, errors.New("--host is not like erp.example.com or erp.example.com:8443")
	case !isHost(backendHost) || !prefixForm.MatchString(backend.Prefix):
		return Site{}, errors.New("the server's URL holds characters that cannot stand in a Caddyfile")
	case scheme == "https" && strings.TrimSuffix(backendHost, ":443") == host || backendHost == host && hasPort(host):
		return Site{}, errors.New("--host is the server's own address, so the gateway would forward to itself; give --backend a name that will still lead to the server")
	case strings.ContainsAny(dir, `"{}\`) || strings.ContainsFunc(dir, unicode.IsControl) || !utf8.ValidString(dir):
		return Site{}, fmt.Errorf("the folder %s cannot stand in a Caddyfile; choose an --output without quotes, braces or backslashes", dir)
	}
	if scheme != "https" {
		ca = nil
	}
	return Site{host, dir, ca, dir == packagedConfig}, nil
}

var (
	nameForm   = regexp.MustCompile(`^\w([\w-]*\w)?(\.\w([\w-]*\w)?)*$`)
	prefixForm = regexp.MustCompile(`^(/\w[\w.~-]*)*$`)
)

func hasPort(host string) bool {
	_, _, err := net.SplitHostPort(host)
	return err == nil
}

func isHost(host string) bool {
	if !hasPort(host) {
		host += ":443"
	}
	name, port, err := net.SplitHostPort(host)
	if number, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || number == 0 {
		return false
	}
	address, err := netip.ParseAddr(name)
	return err == nil && address.Zone() == "" || nameForm.MatchString(name)
}

// Path returns where one of the site's files goes.
func (s Site) Path(file string) string { return strings.TrimSuffix(s.Dir, "/") + "/" + file }

// AuditLog returns the path of the site's audit log.
func (s Site) AuditLog() string {
	if s.Packaged {
		return packagedLogs + "/audit.log"
	}
	return s.Path("audit.log")
}
