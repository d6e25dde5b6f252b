package login

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/dialect"
)

// cookiePrefix starts the names of the console's cookies. With __Host-, no other host can set them.
const cookiePrefix = "__Host-postern-"

// The cookies.
const (
	sessionCookie  = "console"
	providerCookie = "openid"
)

// DropCookies takes the console's cookies out of a request to a site. A browser sends them to every
// port of the console's host name.
func DropCookies(header http.Header) {
	if slices.ContainsFunc(header["Cookie"], func(line string) bool { return strings.Contains(line, cookiePrefix) }) {
		dialect.DropCookies(header, cookiePrefix)
	}
}

// cookieName has the port in it, so that two consoles at one host name do not sign each other out.
func (v *visit) cookieName(kind string) string {
	return strings.TrimSuffix(cookiePrefix+kind+"-"+v.host().Port(), "-")
}

// cookie returns "" unless there is exactly one.
func (v *visit) cookie(kind string) string {
	if found := v.r.CookiesNamed(v.cookieName(kind)); len(found) == 1 {
		return found[0].Value
	}
	return ""
}

// setCookie sets one that lasts until the browser closes, if life is zero. It is not Strict, which
// a browser would withhold on its way back from a provider.
func (v *visit) setCookie(kind, value string, life time.Duration) {
	http.SetCookie(v.w, &http.Cookie{
		Name: v.cookieName(kind), Value: value, Path: "/", MaxAge: int(life.Seconds()),
		Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

func (v *visit) removeCookie(kind string) { v.setCookie(kind, "", -time.Second) }
