package restfulobjects_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/restfulobjects"
	mock "example.com/postern/internal/dialect/restfulobjects/restfulobjectstest"
)

// naming is a server that gives callers with and without credentials these names. "" is a 401.
func naming(known, stranger string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		name := known
		if r.Header.Get("Authorization") == "" {
			name = stranger
		}
		if name == "" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		fmt.Fprintf(w, `{"userName":%q}`, name)
	}
}

// failing is a server that fails on anonymous callers, and leaves others to next.
func failing(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") == "" {
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		next.ServeHTTP(w, r)
	}
}

func TestLogin(t *testing.T) {
	change := strings.Replace(dialecttest.Basic(mock.User, mock.Password+"\nnew-password"), "Basic", "X-ChangePassword", 1)
	for name, c := range map[string]struct {
		backend           http.Handler
		credentials, want string
	}{
		"strangers are guests":   {naming("Alice", "guest"), login, ""},
		"with a domain":          {naming(`CORP\alice`, ""), login, ""},
		"as a principal":         {naming("alice@corp.example.com", ""), login, ""},
		"typed with a domain":    {naming("alice", "guest"), dialecttest.Basic(`CORP\alice`, "x"), ""},
		"an alias":               {naming("asmith", ""), login, "wrong_credentials"},
		"fails on strangers":     {failing(mock.New("")), login, ""},
		"fails, and takes any":   {failing(naming("alice", "")), login, "backend_unavailable"},
		"fails, takes any token": {failing(naming("bob", "")), "Authorization: Bearer abc", "backend_unavailable"},
		"bearer":                 {naming("bob", ""), "Authorization: Bearer abc", ""},
		"refused":                {naming("", ""), login, "wrong_credentials"},
		"everybody is a guest":   {naming("guest", "guest"), login, "wrong_credentials"},
		"split at another colon": {naming("alice:x", ""), dialecttest.Basic("alice", "x:y"), "wrong_credentials"},
		"everybody is that user": {naming("alice", "alice"), login, "backend_unavailable"},
		"any token will do":      {naming("guest", "guest"), "Authorization: Bearer abc", "backend_unavailable"},
		"no such resource":       {http.NotFoundHandler(), login, "backend_unavailable"},
		"a new password":         {mock.New(""), change, "unsupported_scheme"},
		"a code":                 {mock.New(""), "Authorization: X-OIDC-Code abc", "unsupported_scheme"},
	} {
		site := dialecttest.New(t, dialecttest.Options{
			Dialect: restfulobjects.New(""), Backend: c.backend, SignIn: authn.Config{Relay: []authn.Scheme{authn.Bearer, authn.OIDCCode}},
		})
		got := site.Do(ask("GET /user", "", c.credentials)).Reason()
		if forwarded := len(site.Forwarded()) > 0; got != c.want || forwarded != (c.want == "") {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestServersSessionStaysBehind(t *testing.T) {
	site := dialecttest.New(t, dialecttest.Options{Dialect: restfulobjects.New(""), Backend: mock.New("")})
	reply := site.Do(ask("GET "+ann, "", login, "Cookie: JSESSIONID=another"))
	if sent := site.Forwarded(); reply.Header.Get("Set-Cookie") != "" || len(sent) != 1 || sent[0].Header.Get("Cookie") != "" {
		t.Errorf("the client got %v, and the server %v", reply.Header, sent)
	}
}

func TestPassthroughKeepsTheServersChallenge(t *testing.T) {
	site := siteWith(t, usual, mock.New(""))
	for _, target := range []string{ann, ann + "/properties/name"} {
		if reply := site.Do(ask("GET "+target, "")); reply.Status != http.StatusUnauthorized || reply.Header.Get("WWW-Authenticate") != `Basic realm="Sample"` {
			t.Errorf("%s: got %d %v", target, reply.Status, reply.Header)
		}
	}
}
