package mail

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/mail"
	"net/url"
	"os"
	"strconv"
	"strings"
)

// Config says how mail leaves the gateway.
type Config struct {
	// URL is smtp://[user:password@]host[:587], which insists on STARTTLS, or
	// smtps://[user:password@]host[:465]. The query ca=FILE names PEM
	// certificates to trust instead of the system's.
	URL string
	// From is the sender's address, with or without a display name.
	From string
	// OAuth, if set, signs in with an access token in place of a password. The
	// mailbox is the URL's user, or else the sender.
	OAuth *OAuthConfig
}

var defaultPorts = map[string]string{"smtp": "587", "smtps": "465"}

// New checks the configuration without contacting the server. Its errors quote
// no part of the URL that could be a password.
func New(config Config) (*Sender, error) {
	u, err := url.Parse(config.URL)
	if err != nil || defaultPorts[u.Scheme] == "" || u.Hostname() == "" || len(u.Path) > 1 || u.Fragment != "" {
		return nil, errors.New("the mail server must be given as smtp://[user:password@]host[:port] or smtps://..., " +
			"with the user and password percent-encoded: write %25 for %, %23 for #, %2F for /, %3F for ? and %20 for a space")
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), defaultPorts[u.Scheme]), 10, 16)
	if err != nil || port == 0 {
		return nil, errors.New("the mail server's port is not between 1 and 65535")
	}
	roots, err := serverRoots(u.RawQuery)
	if err != nil {
		return nil, err
	}
	from, err := mail.ParseAddress(config.From)
	if err != nil || ValidAddress(from.Address) != nil {
		return nil, fmt.Errorf("the sender %q is not a mail address", config.From)
	}
	s := &Sender{
		port:        int(port),
		implicitTLS: u.Scheme == "smtps",
		tls:         &tls.Config{ServerName: u.Hostname(), RootCAs: roots},
		user:        u.User.Username(),
		from:        from,
	}
	s.password, _ = u.User.Password()
	switch {
	case config.OAuth != nil && s.password != "":
		return nil, errors.New("the mail server's URL holds a password, but OAuth takes its place: leave it out")
	case config.OAuth != nil:
		s.user = cmp.Or(s.user, from.Address)
		if s.tokens, err = newTokenSource(*config.OAuth); err != nil {
			return nil, err
		}
	case u.User != nil && (s.user == "" || s.password == ""):
		return nil, errors.New("the mail server's URL needs both a user and a password, or neither")
	}
	return s, nil
}

func serverRoots(rawQuery string) (*x509.CertPool, error) {
	if rawQuery == "" {
		return nil, nil
	}
	query, err := url.ParseQuery(rawQuery)
	if err != nil || len(query) != 1 || len(query["ca"]) != 1 || query.Get("ca") == "" {
		return nil, errors.New("the mail server's URL takes no query but ca=FILE")
	}
	return trustedRoots("the mail server", query.Get("ca"))
}

// trustedRoots reads the authorities that a server's certificate may come from.
// Without a file it returns nil, which stands for the system's.
func trustedRoots(server, file string) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("reading %s's CA file: %w", server, err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", file)
	}
	return roots, nil
}

// maxAddressLength is SMTP's limit (RFC 5321, section 4.5.3.1.3).
const maxAddressLength = 254

// ValidAddress accepts one bare ASCII address, such as alice@example.com.
func ValidAddress(address string) error {
	if len(address) > maxAddressLength {
		return errors.New("the mail address is longer than 254 characters")
	}
	if strings.ContainsFunc(address, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return errors.New("the mail address holds a space, a control character or a letter outside ASCII")
	}
	// Relays read victim%elsewhere@here and elsewhere!victim@here as routes.
	if strings.ContainsAny(address, "%![") {
		return errors.New("the mail address holds %, ! or [, which could route it to another host")
	}
	if parsed, err := mail.ParseAddress(address); err != nil || parsed.Address != address {
		return errors.New("the mail address is not of the form name@example.com")
	}
	return nil
}
