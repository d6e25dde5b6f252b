// Package refusal says why the gateway did not let a request or a reply through.
// A [Refusal] is neutral: each dialect writes it in its own API's error format.
package refusal

import (
	"errors"
	"net/http"
	"strings"
	"unicode"
)

// Header carries a refusal's code in a reply.
const Header = "Postern-Reason"

// A Refusal is an error with everything that the client and the admin are told.
type Refusal struct {
	Reason  Reason
	Status  int         // the reason's own, unless the backend or the API calls for another
	Message string      // for the client
	Quoted  bool        // Message holds the backend's or the client's text, which may be a secret
	Header  http.Header // for the client: challenges, Retry-After

	Pane, Field string // the hidden field that the request named
	Rule        Rule   // for the admin: the line that refused
	Cause       error  // for the admin: what failed
}

// A Rule is a line of a rule file.
type Rule struct {
	File string
	Line int
}

// A storeFailure is an error of the store. The policy imports this package, and must not
// depend on the store, so these errors are known by their method.
type storeFailure interface {
	error
	StoreFailure() (message string)
}

// Because returns a refusal for the reason. The message is a sentence for the client.
func Because(reason Reason, message string) *Refusal {
	return &Refusal{Reason: reason, Status: reason.Status(), Message: message}
}

// From returns the refusal that err is. Any other error refuses too.
func From(err error) *Refusal {
	if r, ok := errors.AsType[*Refusal](err); ok {
		return r
	}
	if failure, ok := errors.AsType[storeFailure](err); ok {
		return Because(StoreUnavailable, failure.StoreFailure()).CausedBy(err)
	}
	return Because(InternalError, "The gateway could not handle the request.").CausedBy(err)
}

// Is reports whether err is a refusal for the reason.
func Is(err error, reason Reason) bool {
	r, ok := errors.AsType[*Refusal](err)
	return ok && r.Reason == reason
}

// CausedBy records err for the log. The client does not see it.
func (r *Refusal) CausedBy(err error) *Refusal {
	r.Cause = err
	return r
}

// With adds a header to the reply.
func (r *Refusal) With(name, value string) *Refusal {
	if r.Header == nil {
		r.Header = http.Header{}
	}
	r.Header.Add(name, value)
	return r
}

// NotLogged stands in a log for a message that may not be there.
const NotLogged = "The message quotes the server or the client, and is not logged."

// LoggedMessage returns the message, unless it may not be logged.
func (r *Refusal) LoggedMessage() string {
	if r.Quoted {
		return NotLogged
	}
	return r.Message
}

// Error returns the text for the log.
func (r *Refusal) Error() string {
	text := r.LoggedMessage()
	if r.Cause != nil {
		text += " Cause: " + r.Cause.Error()
	}
	return text
}

func (r *Refusal) Unwrap() error { return r.Cause }

// Clip makes text that a client chose fit for a message or a log: short, and with nothing in
// it that a terminal would act on.
func Clip(text string) string {
	const most = 200
	if len(text) > most {
		text = text[:most] + "…"
	}
	return strings.Map(func(r rune) rune {
		if r > '~' && !unicode.IsGraphic(r) || r < ' ' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
