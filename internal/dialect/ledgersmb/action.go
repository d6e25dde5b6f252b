package ledgersmb

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"slices"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
)

// actionName leaves out the spaces and signs that a backend might trim off.
var actionName = regexp.MustCompile(`^[a-z0-9_-]{1,100}$`)

// actionOf returns the transition that a request asks for, in its body or its query.
func actionOf(r *http.Request) (string, error) {
	var names []string
	params, queryErr := dialect.ParseQuery(r.URL.RawQuery)
	for _, param := range params {
		if policy.Fold(param.Name) == "action" {
			names = append(names, policy.Fold(param.Value))
		}
	}
	body, bodyErr := readJSON(r)
	for name, value := range membersOf(body) {
		if policy.Fold(name) == "action" {
			names = append(names, policy.Fold(textOf(value)))
		}
	}
	if err := cmp.Or(queryErr, bodyErr); err != nil {
		return "", err
	}
	if names = slices.Compact(names); len(names) != 1 || !actionName.MatchString(names[0]) {
		return "", dialect.Malformed(errors.New(`a transition must name one action, as in {"action": "post"}`))
	}
	return names[0], nil
}
