package login

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
	"example.com/postern/reconnect"
)

const (
	maxForm   = 16 << 10
	maxReturn = 2000 // it must fit into a cookie
)

// IsLoopback reports whether a host name or an IP address is this machine's own to every browser.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback() || host == "localhost" || strings.HasSuffix(host, ".localhost")
}

func (v *visit) host() *url.URL { return &url.URL{Host: strings.ToLower(v.r.Host)} }

func (v *visit) checkConnection() error {
	if !v.server.Secure() && (!IsLoopback(v.host().Hostname()) || !IsLoopback(v.server.ClientIP())) {
		return refusal.Because(refusal.PlainHTTP, "The console is available over HTTPS only.")
	}
	if v.r.TLS != nil && !v.r.TLS.HandshakeComplete && v.r.Method != http.MethodGet {
		return refusal.Because(refusal.TooEarly, "TLS early data can be replayed. Load this page again.")
	}
	return nil
}

var crossOrigin = http.NewCrossOriginProtection()

// fromOwnPage serves a request unless another origin has had the browser send it. That goes for a
// GET too, since some sign the visitor in. It reads the form.
func (v *visit) fromOwnPage(serve func() error) error {
	asPost := *v.r
	asPost.Method = http.MethodPost
	if crossOrigin.Check(&asPost) != nil {
		if strings.HasPrefix(v.r.URL.Path, SignInPath) {
			v.record(audit.SignIn, reconnect.Session{}, errCrossOrigin)
		}
		return errCrossOrigin
	}
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxForm)
	if v.r.ParseForm() != nil {
		return refusal.Because(refusal.MalformedBody, "The form could not be read, or is over 16 KiB.")
	}
	return serve()
}

// wantsPage tells a browser that is going to a page from a script.
func (v *visit) wantsPage() bool {
	if mode := v.r.Header.Get("Sec-Fetch-Mode"); mode != "" {
		return mode == "navigate"
	}
	return strings.Contains(v.r.Header.Get("Accept"), "text/html")
}

// returnAddress returns where to go after signing in: a page of the console, whatever was asked for.
func returnAddress(asked string) string {
	misread := func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' } // browsers drop tabs, and take \ for /
	if !strings.HasPrefix(asked, "/") || strings.HasPrefix(asked, "//") || strings.HasPrefix(asked, "/sign-") ||
		len(asked) > maxReturn || strings.ContainsFunc(asked, misread) {
		return "/"
	}
	return asked
}

func (v *visit) redirect(location string) {
	v.w.Header().Set("Location", location)
	v.w.WriteHeader(http.StatusSeeOther)
}
