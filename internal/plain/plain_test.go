package plain

import (
	"strings"
	"testing"
)

// The real binary's errors on Linux are tested in e2e. These are the ones that it cannot bring about.
func TestMessage(t *testing.T) {
	for text, want := range map[string]string{
		`open C:\Program Files\a.ini: The system cannot find the file specified.`:                                                             `C:\Program Files\a.ini: no such file or folder; check the name`,
		`kerberos: open C:/a.keytab: Access is denied.`:                                                                                       "kerberos: C:/a.keytab: permission denied; give the account",
		`mkdir /var/lib/postern: permission denied`:                                                                                           "/var/lib/postern: permission denied; give the account",
		`open a.csv: The process cannot access the file because it is being used by another process.`:                                         "a.csv: another program has it open; close it",
		`Get "http://a.example/x": dial tcp [::1]:80: connectex: No connection could be made because the target machine actively refused it.`: "nothing answers at [::1]:80 (connection refused); check",
		`Get "http://a.example/x": dial tcp: lookup a.example on 192.0.2.1:53: no such host`:                                                  "the host name a.example is not known; check",
		`Get "http://a.example/x": EOF`:                                                                                                       "the server closed the connection without an answer to http://a.example/x; check",
		`dial tcp 192.0.2.1:80: i/o timeout`:                                                                                                  "no connection could be made to 192.0.2.1:80; check",
		`loading new config: http app module: start: listening on :443: listen tcp :443: bind: permission denied`:                             ":443: this account may not listen there",
		`listen tcp :443: bind: Only one usage of each socket address (protocol/network address/port) is normally permitted.`:                 ":443: address already in use; stop",
		`Get "https://a.example": tls: failed to verify certificate: x509: certificate signed by unknown authority`:                           "the server's certificate is from an unknown authority; name",
		`adapting config using caddyfile: idle takes a time, at C:\a b\sites:3 import chain ['Caddyfile:1 (import)']`:                         `C:\a b\sites:3: idle takes a time`,
		`loading module 'reverse_proxy': provision http.handlers.reverse_proxy: something new`:                                                "reverse_proxy: something new",
	} {
		if got := Message(text); !strings.HasPrefix(got, want) {
			t.Errorf("%s\n got: %s\nwant: %s", text, got, want)
		}
	}
}

func TestWhatIsNotRecognizedStays(t *testing.T) {
	for _, text := range []string{
		"",
		`Get "http://a.example/x": something new`,
		"rules: a.ini:1: first fault\na.ini:2: second fault",
		`there is no key "route 1: open"; look again`,
		"the secret does not open the store: it is another",
	} {
		if got := Message(text); got != text {
			t.Errorf("%q became %q", text, got)
		}
	}
}
