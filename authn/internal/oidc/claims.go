package oidc

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

const (
	defaultUserClaim = "preferred_username"
	// machinePrefix keeps subjects apart from user names, which people can
	// often choose for themselves.
	machinePrefix = "sub:"
)

// claims is a token's payload. Unlike a struct, it matches names exactly.
type claims map[string]json.RawMessage

func (c claims) has(name string) bool { return c[name] != nil && string(c[name]) != "null" }

// text is empty for a claim that is missing or is no string.
func (c claims) text(name string) string {
	var text string
	if json.Unmarshal(c[name], &text) != nil {
		return ""
	}
	return text
}

// isTrue also accepts the string "true", which some providers send.
func (c claims) isTrue(name string) bool { return string(c[name]) == "true" || c.text(name) == "true" }

func (c claims) userName(configuredClaim string) (string, error) {
	claim := cmp.Or(configuredClaim, defaultUserClaim)
	name := c.text(claim)
	plain := strings.TrimSpace(cases.Fold().String(norm.NFKC.String(name)))
	switch {
	case plain == "":
		return "", fmt.Errorf("the token has no name in its %q claim: ask for the scope that carries it, or configure another user claim", claim)
	case claim == "email" && !c.isTrue("email_verified"):
		return "", errors.New("the provider has not verified the token's email address")
	case strings.HasPrefix(plain, machinePrefix):
		return "", fmt.Errorf("names that start with %q are kept for machine clients", machinePrefix)
	}
	return name, nil
}

// isMachine reports whether a client got the token for itself, with no user.
// Only such a token may go by its subject: a person could otherwise shed their
// name, and the rules tied to it, by asking for fewer scopes.
func (c claims) isMachine() bool {
	subject := c.text("sub")
	if subject == "" {
		return false
	}
	// The subject is the client (RFC 9068; Google, Okta) or, in Entra ID, its
	// service principal. A user's subject there is never their object ID.
	clients := []string{c.text("client_id"), c.text("azp"), c.text("cid")}
	return slices.Contains(clients, subject) ||
		c.has("tid") && c.text("oid") == subject ||
		c.text("gty") == "client-credentials" // Auth0
}

func (c claims) groups(claim string) ([]string, error) {
	if claim == "" {
		return nil, nil
	}
	var elsewhere claims
	if c.has("_claim_names") && json.Unmarshal(c["_claim_names"], &elsewhere) != nil {
		return nil, errors.New("the token's _claim_names claim is malformed")
	}
	// Entra ID's hasgroups is about groups, and says nothing of roles that came.
	if elsewhere.has(claim) || !c.has(claim) && (c.isTrue("hasgroups") || elsewhere.has("groups")) {
		return nil, errors.New("the provider left the groups out of the token, as Entra ID does above 200: " +
			"have it send only the groups assigned to this application")
	}
	if !c.has(claim) {
		return nil, nil
	}
	if single := c.text(claim); single != "" {
		return []string{single}, nil
	}
	var groups []string
	if json.Unmarshal(c[claim], &groups) != nil || slices.Contains(groups, "") {
		return nil, fmt.Errorf("the token's %q claim is neither a name nor a list of names", claim)
	}
	return groups, nil
}
