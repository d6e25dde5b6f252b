package admin

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"
)

// ConsoleLinksPath is where sign-in links for a console are made:
//
//	POST /postern/console-links  ← ConsoleLinkRequest, → ConsoleLink
const ConsoleLinksPath = "/postern/console-links"

// A ConsoleLinkRequest says whom a link signs in, and where.
type ConsoleLinkRequest struct {
	User    string   `json:"user"`
	Groups  []string `json:"groups,omitempty"`  // the user's, at a site whose configuration cannot list them
	Console string   `json:"console,omitempty"` // the link's host, with or without a port
	By      string   `json:"by,omitempty"`      // as in a [UserRequest]
}

// A ConsoleLink signs its user in once.
type ConsoleLink struct {
	Link    string    `json:"link"`
	Expires time.Time `json:"expires"`
}

// A ConsoleLinksHandler serves [ConsoleLinksPath] with the links that it makes.
type ConsoleLinksHandler func(context.Context, ConsoleLinkRequest) (ConsoleLink, error)

func (makeLink ConsoleLinksHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		send(w, http.StatusMethodNotAllowed, failure{"no such route"})
		return
	}
	var request ConsoleLinkRequest
	if json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(&request) != nil {
		answer(w, struct{}{}, errors.New("the body is not the JSON of a request for a link"))
		return
	}
	link, err := makeLink(r.Context(), request)
	answer(w, link, err)
}
