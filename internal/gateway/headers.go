package gateway

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/refusal"
)

// ReasonHeader carries a refusal's code.
const ReasonHeader = refusal.Header

// writeHeader begins the reply to the client, whether it is the backend's or our own.
func (x *exchange) writeHeader(status int, offerToken bool) {
	out := x.w.Header()
	if _, typed := out["Content-Type"]; !typed {
		out["Content-Type"] = nil // or net/http would guess one
	}
	x.caller.Grant(out, offerToken)
	if x.target.Guarded && x.Rules != nil && !slices.Equal(out["Cache-Control"], noStore) {
		keepPrivate(out)
	}
	x.Dialect.Finish(out, x.r)
	if x.server.MayReplace(status, out) {
		delete(out, "Content-Length")
	}
	x.status = status
	x.w.WriteHeader(status)
}

// A headerLine is one value of a header, or stands for a header that has none.
type headerLine struct {
	name, value string
	hasValue    bool
}

func remember(lines []headerLine, header http.Header) []headerLine {
	for name, values := range header {
		if len(values) == 0 {
			lines = append(lines, headerLine{name: name})
		}
		for _, value := range values {
			lines = append(lines, headerLine{name, value, true})
		}
	}
	return lines
}

func restore(header http.Header, lines []headerLine) {
	clear(header)
	for _, line := range lines {
		if line.hasValue {
			header[line.name] = append(header[line.name], line.value)
		} else {
			header[line.name] = nil
		}
	}
}

var noStore = []string{"no-store"}

// refuse answers in the API's own error format.
func (x *exchange) refuse(refused *refusal.Refusal) {
	reply := x.Dialect.Refuse(x.r, refused)
	if refused.Reason == refusal.BackendUnavailable {
		reply = *cmp.Or(x.server.ErrorPage(refused.Cause), &reply)
		if reply.Status == http.StatusInternalServerError { // Caddy's status for an error that states none
			reply.Status = refused.Status
		}
	}
	maps.Copy(reply.Header, refused.Header)
	if reply.Status == http.StatusUnauthorized && reply.Header.Get("WWW-Authenticate") == "" {
		reply.Header["Www-Authenticate"] = x.caller.Challenges(refused)
	}
	reply.Header.Set(ReasonHeader, string(refused.Reason))
	if x.hasUnsentBody() {
		_ = http.NewResponseController(x.w).EnableFullDuplex() // or the body could not be read after the reply
	}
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
