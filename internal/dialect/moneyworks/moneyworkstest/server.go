// Package moneyworkstest is a small MoneyWorks Datacentre for tests, made from the API's
// description. It stores nothing, and counts logins.
package moneyworkstest

import (
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
)

// A Server serves the API at /REST. The zero Server asks for no folder password.
type Server struct {
	FolderLogin bool

	mu        sync.Mutex
	logins    int
	lingering map[string]bool // workers, by document and user; none ever times out
}

// Logins returns how many times a worker has logged in, and how many are still logged in.
func (s *Server) Logins() (made, held int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.logins, len(s.lingering)
}

func (s *Server) work(worker string, linger bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lingering == nil {
		s.lingering = map[string]bool{}
	}
	if !s.lingering[worker] {
		s.logins++
	}
	if s.lingering[worker] = true; !linger {
		delete(s.lingering, worker)
	}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/plain")
	w.Header().Set("Server", "MoneyWorks_Datacentre/9.0 REST/9.0")
	if s.FolderLogin {
		w.Header()["Server"][0] += " Login_Required"
	}
	document, rest, _ := strings.Cut(strings.TrimPrefix(r.URL.EscapedPath(), "/REST/"), "/")
	document, _ = url.QueryUnescape(document)
	command, inPath, _ := strings.Cut(rest, "/")
	params, _ := url.ParseQuery(strings.ReplaceAll(inPath+"&"+r.URL.RawQuery, ";", "%3B"))
	user, inFolder := credentials(r.Header)
	switch {
	case command == "version":
		fmt.Fprint(w, "9.0")
	case s.FolderLogin && !inFolder:
		challenge(w, "Datacentre")
	case document == "server" && command == "list":
		w.Header().Set("Content-Type", "text/xml")
		fmt.Fprintf(w, "<documents><document>%s</document></documents>", Document)
	case document != Document && document != NestedDocument && document != OpenDocument:
		http.Error(w, "[ERROR] No such document", http.StatusNotFound)
	case user == "" && document != OpenDocument:
		challenge(w, "Document")
	default:
		s.work(document+":"+user, params.Get("no_linger") != "true")
		carryOut(w, r, command, params)
	}
}

// credentials returns the user whose password is right, and whether the folder's is.
func credentials(header http.Header) (user string, inFolder bool) {
	for value := range strings.SplitSeq(strings.Join(header["Authorization"], ","), ",") {
		text, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(strings.TrimSpace(value), "Basic "))
		name, rest, _ := strings.Cut(string(text), ":")
		if password, ok := passwords[name]; ok && strings.TrimPrefix(rest, "Document:") == password {
			user = name
		}
		inFolder = inFolder || name == Folder && strings.TrimPrefix(rest, "Datacentre:") == FolderPassword
	}
	return user, inFolder
}

func challenge(w http.ResponseWriter, realm string) {
	w.Header().Set("WWW-Authenticate", fmt.Sprintf("Basic realm=%q", realm))
	http.Error(w, "[ERROR] Login failed", http.StatusUnauthorized)
}

func carryOut(w http.ResponseWriter, r *http.Request, command string, params url.Values) {
	switch command {
	case "export":
		export(w, params)
	case "import":
		var table struct {
			Records []struct{} `xml:",any"`
		}
		if xml.NewDecoder(r.Body).Decode(&table) != nil {
			http.Error(w, "[ERROR] Invalid XML", http.StatusBadRequest)
			return
		}
		fmt.Fprintf(w, "created %d; updated 0", len(table.Records))
	case "post":
		fmt.Fprint(w, "OK")
	case "evaluate":
		fmt.Fprint(w, params.Get("expr")) // right for a number
	case "list":
		w.Header().Set("Content-Type", "text/xml")
		fmt.Fprint(w, "<forms><form>Plain Invoice</form></forms>")
	case "image", "doform", "doreport":
		w.Header().Set("Content-Type", "application/pdf")
		fmt.Fprint(w, "%PDF-1.4 sample")
	default:
		http.Error(w, "[ERROR] Unknown command", http.StatusNotFound)
	}
}
