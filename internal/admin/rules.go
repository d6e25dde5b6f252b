package admin

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"example.com/postern/internal/history"
	"example.com/postern/webaccess"
)

// RulesPath is the path of the rules' history:
//
//	GET /postern/rules            → []RuleVersion, the newest first
//	GET /postern/rules?version=V  → RuleText, or 400 if no such version is kept
const RulesPath = "/postern/rules"

// RuleFaultsPath answers a GET with a []string: why the rule files, as they are on disk, cannot come into force.
const RuleFaultsPath = RulesPath + "/faults"

// RuleFaultsHandler serves [RuleFaultsPath].
func RuleFaultsHandler(faults func() []string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet {
			send(w, http.StatusMethodNotAllowed, failure{"no such route"})
			return
		}
		send(w, http.StatusOK, append([]string{}, faults()...))
	}
}

// A RuleVersion is an entry of the history.
type RuleVersion struct {
	history.Entry
	InForce bool `json:"in_force"` // on the node that was asked
}

// A RuleText is a rule file's own bytes.
type RuleText struct {
	Content []byte `json:"content"`
}

// A RulesAPI serves [RulesPath].
type RulesAPI struct {
	History *history.History
	InForce []*webaccess.File
}

func (a RulesAPI) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch query := r.URL.Query(); {
	case r.Method != http.MethodGet:
		send(w, http.StatusMethodNotAllowed, failure{"no such route"})
	case query.Has("version"):
		content, err := a.History.Text(r.Context(), query.Get("version"))
		answerRules(w, RuleText{content}, err)
	default:
		versions, err := a.Versions(r.Context())
		answerRules(w, versions, err)
	}
}

// Versions returns the history, and marks the newest entry of each version that is in force.
func (a RulesAPI) Versions(ctx context.Context) ([]RuleVersion, error) {
	entries, err := a.History.List(ctx)
	unmarked := slices.Clone(a.InForce)
	versions := make([]RuleVersion, len(entries))
	for i, entry := range entries {
		before := len(unmarked)
		unmarked = slices.DeleteFunc(unmarked, func(file *webaccess.File) bool { return file.Path == entry.File && file.Version == entry.Version })
		versions[i] = RuleVersion{entry, len(unmarked) < before}
	}
	return versions, err
}

func answerRules[T RuleText | []RuleVersion](w http.ResponseWriter, result T, err error) {
	switch {
	case errors.Is(err, history.ErrUnknownVersion):
		send(w, http.StatusBadRequest, failure{err.Error()})
	case err != nil:
		send(w, http.StatusServiceUnavailable, failure{err.Error()})
	default:
		send(w, http.StatusOK, result)
	}
}
