package authn

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"example.com/postern/internal/refusal"
)

// A Scheme is a way to sign in: the first word of an Authorization header, in lower case.
type Scheme string

// The schemes that the gateway knows.
const (
	Anonymous      Scheme = ""
	Basic          Scheme = "basic"
	ChangePassword Scheme = "x-changepassword"
	ResetPassword  Scheme = "x-resetpassword"
	Reconnect      Scheme = "x-reconnect"
	Cookie         Scheme = "x-cookie"
	OIDCCode       Scheme = "x-oidc-code"
	Bearer         Scheme = "bearer"
	Negotiate      Scheme = "negotiate"
)

const (
	maxAuthorization = 64 << 10 // room for a Kerberos ticket that lists many groups
	maxPassword      = 1024
)

// Credentials are what a request says of who is calling. Nothing in them is checked yet.
type Credentials struct {
	Scheme Scheme

	User, Password string // Basic and ChangePassword
	NewPassword    string // ChangePassword
	Token          string // the other schemes' text as it was sent; for Cookie, the cookie's value
	CookieName     string // Cookie

	OTP OTPRequest
	Directives
}

// Directives are the words of the Maconomy-Authentication header.
type Directives struct {
	WantToken   bool // X-Reconnect
	WantCookie  bool // X-Cookie
	LogOut      bool // X-Log-Out
	NoPrompt    bool // X-Basic
	NoNegotiate bool // X-Disable-Negotiate
	Native      bool // X-Force-Maconomy-Credentials
}

// String keeps secrets out of whatever prints credentials by mistake.
func (c Credentials) String() string { return string(c.Scheme) + " credentials" }

// ReadCredentials reads a request's Authorization, Maconomy-Authentication and Maconomy-OTP
// headers. Even with an error it returns the directives, which shape the challenge.
func ReadCredentials(header http.Header) (Credentials, error) {
	c := Credentials{Directives: readDirectives(header["Maconomy-Authentication"])}
	values := header["Authorization"]
	switch {
	case len(values) > 1:
		return c, malformed("The request has more than one Authorization header.")
	case len(values) == 0 || strings.TrimSpace(values[0]) == "":
		return c, nil
	case len(values[0]) > maxAuthorization:
		return c, malformed(fmt.Sprintf("The Authorization header is over %d KiB.", maxAuthorization>>10))
	}
	if err := c.readAuthorization(values[0], header); err != nil {
		return c, err
	}
	var err error
	c.OTP, err = readOTPRequest(header["Maconomy-Otp"])
	return c, err
}

func readDirectives(values []string) (d Directives) {
	for _, value := range values {
		for word := range strings.SplitSeq(value, ",") {
			switch lowerWord(strings.TrimSpace(word)) {
			case "x-reconnect":
				d.WantToken = true
			case "x-cookie":
				d.WantCookie = true
			case "x-log-out":
				d.LogOut = true
			case "x-basic":
				d.NoPrompt = true
			case "x-disable-negotiate":
				d.NoNegotiate = true
			case "x-force-maconomy-credentials":
				d.Native = true
			}
		}
	}
	return d
}

// lowerWord is [strings.ToLower], without a copy for the words that come with nearly every request.
func lowerWord(word string) string {
	switch word {
	case "X-Reconnect":
		return string(Reconnect)
	case "Bearer":
		return string(Bearer)
	case "Basic":
		return string(Basic)
	}
	return strings.ToLower(word)
}

func (c *Credentials) readAuthorization(value string, header http.Header) error {
	word, text, _ := strings.Cut(strings.TrimSpace(value), " ")
	scheme, text := Scheme(lowerWord(word)), strings.TrimSpace(text)
	switch scheme {
	case Basic, ChangePassword, ResetPassword, Reconnect, Cookie, OIDCCode, Bearer, Negotiate:
		c.Scheme = scheme
	case "ntlm":
		return errNTLM()
	default:
		// The word is not repeated: a client that leaves the scheme out puts its secret there.
		return refusal.Because(refusal.UnsupportedScheme, "The Authorization header does not start with a scheme that the gateway knows.")
	}
	// One word only, so that no second set of credentials rides behind a relayed one.
	if text == "" || strings.ContainsAny(text, " \t,") {
		return malformed(fmt.Sprintf("In the Authorization header, one word must follow '%s'.", word))
	}
	switch scheme {
	case Basic, ChangePassword:
		return c.readPasswords(text)
	case Cookie:
		return c.readCookie(text, header)
	}
	c.Token = text
	return nil
}

func (c *Credentials) readPasswords(encoded string) error {
	decoded, err := decodeBase64(encoded)
	if err != nil {
		return err
	}
	if !utf8.Valid(decoded) {
		return malformed("The user name and password must be encoded in UTF-8.")
	}
	var found bool
	if c.User, c.Password, found = strings.Cut(string(decoded), ":"); !found {
		return malformed("The credentials lack the colon between user name and password.")
	}
	if c.Scheme == ChangePassword {
		if c.Password, c.NewPassword, _ = strings.Cut(c.Password, "\n"); c.NewPassword == "" {
			return malformed("X-ChangePassword needs a line feed and the new password after the old one.")
		}
	}
	if len(c.Password) > maxPassword || len(c.NewPassword) > maxPassword {
		return malformed(fmt.Sprintf("The password is over %d bytes.", maxPassword))
	}
	return nil
}

// readCookie finds the cookie that the header names. A page of another site can make a
// browser send the cookie, but not the header.
func (c *Credentials) readCookie(name string, header http.Header) error {
	cookies := (&http.Request{Header: header}).CookiesNamed(name)
	switch {
	case len(cookies) == 0 || !strings.HasPrefix(name, CookiePrefix):
		return refusal.Because(refusal.SessionEnded, "The request lacks the session cookie that its Authorization header names.")
	case len(cookies) > 1:
		return malformed("The request has the session cookie more than once.")
	}
	c.CookieName, c.Token = name, cookies[0].Value
	return nil
}

// CookiePrefix starts the name of every session cookie.
const CookiePrefix = "Maconomy-"

// Authorization returns the credentials as the value of an Authorization header.
func (c Credentials) Authorization() string {
	encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	switch c.Scheme {
	case Basic:
		return "Basic " + encode(c.User+":"+c.Password)
	case ChangePassword:
		return "X-ChangePassword " + encode(c.User+":"+c.Password+"\n"+c.NewPassword)
	case ResetPassword:
		return "X-ResetPassword " + c.Token
	case Reconnect:
		return "X-Reconnect " + c.Token
	case OIDCCode:
		return "X-OIDC-Code " + c.Token
	case Bearer:
		return "Bearer " + c.Token
	case Negotiate:
		return "Negotiate " + c.Token
	}
	return ""
}

func decodeBase64(text string) ([]byte, error) {
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
	if err != nil {
		return nil, malformed("The credentials in the Authorization header are not valid Base64.")
	}
	return decoded, nil
}

func malformed(message string) *refusal.Refusal {
	return refusal.Because(refusal.MalformedCredentials, message)
}

func errNTLM() *refusal.Refusal {
	return refusal.Because(refusal.UnsupportedScheme, "The client sent NTLM, which is not accepted. Use a Kerberos ticket, or a password.")
}
