// Package ledgersmbtest is a small LedgerSMB for tests, with made-up data. Its login, paths and
// records follow the server's source. Its links, transitions and PATCH follow
// the project's API design, which the server has yet to implement.
package ledgersmbtest

import (
	"crypto/md5"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync"
)

// The one account, and the tag of every record.
const (
	Company  = "acme"
	User     = "alice"
	Password = "alice-password"
	ETag     = `"0f3a"`
)

// Invoice is the record at /invoices/3.
const Invoice = `{
   "_links": [
      {"rel": "self", "href": "/invoices/3"},
      {"rel": "delete", "href": "/invoices/3", "method": "DELETE"},
      {"rel": "modify", "href": "/invoices/3", "method": "PUT"},
      {"rel": "modify", "href": "/invoices/3", "method": "PATCH"},
      {"rel": "action", "href": "/invoices/3/transitions", "method": "POST", "action": "post"},
      {"rel": "action", "href": "/invoices/3/transitions", "method": "POST", "action": "void"},
      {"rel": "download", "href": "/invoices/3?format=PDF", "method": "GET"},
      {"rel": "download", "href": "/invoices/3", "method": "GET", "content-type": "text/html"}
   ],
   "id": 3,
   "description": "Garden gnomes",
   "eca": {"number": "C-1", "credit_limit": {"total": "LIMIT-SECRET"}},
   "lines": [
      {"qty": 2.50, "price": "PRICE-SECRET", "part": {"number": "G-1"}},
      {"price": "PRICE-SECRET", "qty": 1e0}
   ],
   "taxes": {"2150": {"amount": 1.10, "memo": "Gnome tax"}}
}
`

const warehouse = `{"id": 1, "description": "North shed", "_meta": {"ETag": "0f3a"}}`

var documents = map[string]string{
	"/session":               `{"roles": ["lsmb_acme__base_user"]}`,
	"/invoices":              "[" + Invoice + "]",
	"/invoices/3":            Invoice,
	"/orders/7":              `{"id": 7, "description": "ORDER-SECRET"}`,
	"/products/warehouses/1": warehouse,
	"/products/warehouses": `{"items": [` + warehouse + `], "_links": [` +
		`{"rel": "add", "href": "/products/warehouses", "method": "POST"}, {"rel": "download", "href": "?format=CSV"}]}`,
}

// A Server is a LedgerSMB of version 1.13 or later.
type Server struct{ sessions sync.Map }

// New returns a server without sessions.
func New() *Server { return &Server{} }

// Sessions returns how many are open.
func (s *Server) Sessions() (n int) {
	for range s.sessions.Range {
		n++
	}
	return n
}

// Forget ends every session, as the timeout does.
func (s *Server) Forget() { s.sessions.Clear() }

var (
	apiPath     = regexp.MustCompile(`^(?:/[0-9A-Za-z]+)?/erp/api/v0(/.*)$`)
	logoutPath  = regexp.MustCompile(`^/[0-9A-Za-z]+/logout\.pl$`)
	companyPath = fmt.Sprintf("%x", md5.Sum([]byte(Company)))
)

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var session string
	if cookie, err := r.Cookie("LedgerSMB"); err == nil {
		session, _, _ = strings.Cut(cookie.Value, "~")
	}
	_, signedIn := s.sessions.Load(session)
	switch api := apiPath.FindStringSubmatch(r.URL.Path); {
	case r.URL.Path == "/login.pl":
		s.login(w, r)
	case logoutPath.MatchString(r.URL.Path) && r.FormValue("action") == "logout":
		s.sessions.Delete(session)
		send(w, http.StatusOK, "text/html", "<p>Goodbye</p>")
	case api == nil:
		send(w, http.StatusNotFound, "text/plain", "not found")
	case !signedIn:
		setCookie(w, "nobody")
		send(w, http.StatusUnauthorized, "text/plain; charset=utf-8", "Credentials invalid or session expired")
	default:
		setCookie(w, session)
		serveAPI(w, r, api[1])
	}
}

func (s *Server) login(w http.ResponseWriter, r *http.Request) {
	var form struct{ Company, Login, Password string }
	switch err := json.NewDecoder(r.Body).Decode(&form); {
	case r.URL.Query().Get("action") != "authenticate" && r.URL.Query().Get("__action") != "authenticate":
		setCookie(w, "nobody")
		send(w, http.StatusOK, "text/html", "<p>Please sign in</p>")
	case err != nil || form.Company != Company || form.Login != User || form.Password != Password:
		setCookie(w, "nobody")
		send(w, http.StatusUnauthorized, "text/plain; charset=utf-8", "Credentials invalid or session expired")
	default:
		session := rand.Text()
		s.sessions.Store(session, true)
		setCookie(w, session)
		send(w, http.StatusOK, "application/json", fmt.Sprintf(`{ "target":  "%s/erp.pl?user=%s" }`, companyPath, User))
	}
}

// setCookie gives the session a new value, as every reply does.
func setCookie(w http.ResponseWriter, session string) {
	http.SetCookie(w, &http.Cookie{Name: "LedgerSMB", Value: session + "~" + rand.Text(), Path: "/" + companyPath + "/", HttpOnly: true})
}

// serveAPI keeps no change: a write that is in order gets the record as it was.
func serveAPI(w http.ResponseWriter, r *http.Request, path string) {
	document, found := documents[strings.TrimSuffix(path, "/transitions")]
	if found && w.Header().Get("ETag") == "" { // a test may have chosen another
		w.Header().Set("ETag", ETag)
	}
	switch changes := r.Method == http.MethodPut || r.Method == http.MethodPatch; {
	case !found:
		send(w, http.StatusNotFound, "text/plain; charset=UTF-8", "Not found")
	case r.URL.Query().Get("format") != "":
		send(w, http.StatusOK, "text/csv", document)
	case changes && r.Header.Get("If-Match") != w.Header().Get("ETag"):
		w.WriteHeader(http.StatusPreconditionFailed)
	case r.Method == http.MethodPost && path == "/invoices":
		w.Header().Set("Location", "./3")
		w.WriteHeader(http.StatusCreated)
	default:
		send(w, http.StatusOK, "application/json; charset=UTF-8", document)
	}
}

func send(w http.ResponseWriter, status int, contentType, body string) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = io.WriteString(w, body)
}
