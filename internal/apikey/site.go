package apikey

import (
	"net"
	"strings"
)

// SplitSite returns the parts of a key's site, which is written host[:port][/path]. A part that is
// left out stands for any. The port and the path tell the sites of one host name apart.
func SplitSite(site string) (host, port, path string) {
	host = site
	if i := strings.IndexByte(site, '/'); i >= 0 {
		host, path = site[:i], site[i:]
	}
	// An IPv6 address has brackets only if a port follows it.
	if i := strings.LastIndexByte(host, ':'); i >= 0 && (host[0] == '[' || strings.Count(host, ":") == 1) {
		host, port = strings.Trim(host[:i], "[]"), host[i+1:]
	}
	return host, port, path
}

// JoinSite is the reverse of [SplitSite].
func JoinSite(host, port, path string) string {
	if port == "" {
		return host + path
	}
	return net.JoinHostPort(host, port) + path
}

// SitePath returns the path by which a key names the site at a pattern such as /test/*.
func SitePath(pattern string) string { return "/" + strings.ToLower(strings.Trim(pattern, "/*")) }
