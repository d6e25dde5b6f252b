package gateway

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// ReasonHeader carries a refusal's code.
const ReasonHeader = "Postern-Reason"

// writeHeader begins the reply to the client, whether it is the backend's or our own.
func (x *exchange) writeHeader(status int, offerToken bool) {
	out := x.w.Header()
	if _, typed := out["Content-Type"]; !typed {
		out["Content-Type"] = nil // or net/http would guess one
	}
	if x.Auth != nil {
		x.grant(out, offerToken)
	}
	if x.target.Guarded && x.Rules != nil && !slices.Equal(out["Cache-Control"], noStore) {
		keepPrivate(out)
	}
	x.Dialect.Finish(out, x.r)
	x.status = status
	x.w.WriteHeader(status)
}

type headerLine struct {
	name   string
	values []string
}

func remember(lines []headerLine, header http.Header) []headerLine {
	for name, values := range header {
		lines = append(lines, headerLine{name, slices.Clone(values)})
	}
	return lines
}

func restore(header http.Header, lines []headerLine) {
	clear(header)
	for _, line := range lines {
		header[line.name] = line.values
	}
}

// grant hands the client its token, in a header or as a cookie.
func (x *exchange) grant(out http.Header, offered bool) {
	c := &x.caller
	switch {
	case c.token == "":
		if c.CookieName != "" && c.over {
			out.Add("Set-Cookie", sessionCookie(c.CookieName, "", -1))
		}
		return
	case c.Scheme == authn.Cookie:
		// A page's script never gets the token: that is what the cookie is for.
		out.Set("Maconomy-Cookie", c.CookieName)
		return
	case c.WantCookie:
		name := authn.CookiePrefix + c.session.ID[:12]
		out.Set("Maconomy-Cookie", name)
		out.Add("Set-Cookie", sessionCookie(name, c.token, 0))
	case c.WantToken || offered:
		out["Maconomy-Reconnect"] = []string{c.token}
	default:
		return
	}
	out["Cache-Control"] = noStore
}

var noStore = []string{"no-store"}

func sessionCookie(name, value string, maxAge int) string {
	cookie := http.Cookie{Name: name, Value: value, Path: "/", MaxAge: maxAge, Secure: true, HttpOnly: true, SameSite: http.SameSiteStrictMode}
	return cookie.String()
}

// refuse answers in the API's own error format.
func (x *exchange) refuse(refused *refusal.Refusal) {
	reply := x.Dialect.Refuse(x.r, refused)
	maps.Copy(reply.Header, refused.Header)
	if reply.Status == http.StatusUnauthorized && reply.Header.Get("WWW-Authenticate") == "" {
		reply.Header["Www-Authenticate"] = x.Auth.Challenges(x.Dialect.Realm(), x.caller.Credentials, refused)
	}
	reply.Header.Set(ReasonHeader, string(refused.Reason))
	x.answer(reply)
}

// answer sends a reply of the gateway's own.
func (x *exchange) answer(reply dialect.Reply) {
	reply.Header["Cache-Control"] = noStore
	reply.Header.Set("Content-Length", strconv.Itoa(len(reply.Body)))
	reply.Header.Set("X-Content-Type-Options", "nosniff")
	maps.Copy(x.w.Header(), reply.Header)
	x.writeHeader(reply.Status, false)
	_, _ = x.w.Write(reply.Body) // a client that has left needs no answer
}

// keepPrivate keeps a reply that rules may change out of shared caches, and from the next
// user of the same browser.
func keepPrivate(header http.Header) {
	directives := append(make([]string, 0, 8), "private")
	for _, value := range header["Cache-Control"] {
		for directive := range strings.SplitSeq(value, ",") {
			directive = strings.TrimSpace(directive)
			switch name, _, _ := strings.Cut(strings.ToLower(directive), "="); name {
			case "", "public", "private", "s-maxage", "proxy-revalidate":
			default:
				directives = append(directives, directive)
			}
		}
	}
	header["Cache-Control"] = []string{strings.Join(directives, ", ")}
	addVary(header, "Authorization")
}

func addVary(header http.Header, name string) {
	for _, value := range header["Vary"] {
		if strings.Contains(value, name) {
			return
		}
	}
	if values := header["Vary"]; len(values) > 0 {
		header["Vary"] = []string{strings.Join(values, ", ") + ", " + name}
	} else {
		header["Vary"] = []string{name}
	}
}
