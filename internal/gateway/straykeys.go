package gateway

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// An API key belongs in a request's credentials, where package signin takes it out. This file keeps
// one that a client has put elsewhere from the backend and from the logs.

// maxLoginForm is the size up to which a body that needs no sign-in is searched for a key.
const maxLoginForm = 16 << 10

// dropStrayKeys removes the headers that hold a key, and reports whether the URL holds one.
func dropStrayKeys(r *http.Request, server Server) (inURL bool) {
	inURL = inEncoded(r.RequestURI) || apikey.In(r.Host)
	found := inURL
	for name, values := range r.Header {
		if name != "Authorization" && (apikey.In(name) || slices.ContainsFunc(values, holdsKey)) {
			delete(r.Header, name)
			found = true
		}
	}
	if found {
		server.SkipAccessLog()
	}
	return inURL
}

func holdsKey(value string) bool {
	const basic = "basic "
	return apikey.Resembles(value) || inDecoded(value) ||
		len(value) > len(basic) && strings.EqualFold(value[:len(basic)], basic) && apikey.InCredentials(value)
}

// inEncoded reports whether a text holds a key, as it is or percent-encoded.
func inEncoded(text string) bool { return apikey.In(text) || inDecoded(text) }

// inDecoded is false for a text without escapes. Unlike package url, it reads on past a stray percent sign.
func inDecoded(text string) bool {
	if !strings.Contains(text, "%") {
		return false
	}
	var decoded strings.Builder
	decoded.Grow(len(text))
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '%' && i+2 < len(text) {
			if escaped, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				c, i = byte(escaped), i+2
			}
		}
		decoded.WriteByte(c)
	}
	return apikey.In(decoded.String())
}

func errStrayKey(where string) error {
	return refusal.Because(refusal.MalformedCredentials, "The "+where+" holds an API key. Send a key in the Authorization header only.")
}

// refuseKeyInURL lets one place pass: that in which the dialect reads credentials, and which it does not forward.
func (x *exchange) refuseKeyInURL() error {
	if !x.keyInURL {
		return nil
	}
	if apikey.In(x.r.Host) {
		x.site = ""
	} else if call, err := x.Dialect.Classify(x.r); err == nil && !inEncoded(string(call.Target().Path)+"?"+call.Target().Query) {
		return nil
	}
	return errStrayKey("URL")
}

// refuseKeyInForm searches a body that may be a login at the backend itself.
func (x *exchange) refuseKeyInForm() error {
	r := x.r
	if x.target.Access != dialect.Public || r.Method != http.MethodPost || r.ContentLength <= 0 || r.ContentLength > maxLoginForm {
		return nil
	}
	form, err := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(form))
	switch {
	case err != nil:
		return refusal.Because(refusal.MalformedBody, "The request's body did not arrive whole. Send the request again.")
	case inEncoded(string(form)):
		return errStrayKey("body")
	}
	return nil
}
