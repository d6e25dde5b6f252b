package maconomy

import (
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
)

var (
	errHiddenInLink = errors.New("the link names a hidden field")
	placeholder     = regexp.MustCompile(`\{[^{}]*\}`)
)

// linkStays reports whether a link in a reply may stay: it leads to nothing that the rules
// refuse, and carries no hidden field's value. The link stands in the given pane, or in none.
func (c *call) linkStays(pane, rel, uri string) bool {
	here := place{c.source, pane}
	rel = policy.Fold(rel)
	if !c.relStays(pane, rel) {
		return false
	}
	navigates := strings.HasPrefix(rel, keyRel)
	if strings.Contains(uri, "{") {
		if navigates && strings.Contains(uri, "/{container}/") {
			return true // the client picks the container, and is judged when it has
		}
		uri = placeholder.ReplaceAllStringFunc(uri, fillIn)
	}
	rawPath, query, _ := strings.Cut(uri, "?")
	r, err := c.routeOfLink(rel, rawPath)
	if err != nil || r.container == "" {
		// Whatever it leads to, its keys are most likely this container's.
		_, matrix, _ := strings.Cut(rawPath, ";")
		r = route{op: policy.Operation{Container: c.source}, maybeKeys: matrixKeys(strings.ReplaceAll(matrix, "/", ";/"))}
	} else if !c.rules.Allows(r.op) || r.kind == search && !c.maySearch(&r) {
		return false
	}
	f := c.finder(&r, c.refuseHidden)
	// Wherever it leads, the keys of a row's link are that row's own values.
	if pane == filterPane && !navigates && slices.ContainsFunc(r.keys, func(key string) bool {
		return c.refuseHidden(here, mention{name: key, certainty: possible}) != nil
	}) {
		return false
	}
	return !c.rules.MayHide(r.op.Container) || f.inPath(&r) == nil && f.inQuery(query) == nil
}

func (c *call) refuseHidden(where place, m mention) error {
	for _, pane := range where.panes() {
		if c.rules.Hides(where.container, pane, m.name) && c.isField(place{where.container, pane}, m) {
			return errHiddenInLink
		}
	}
	return nil
}

// keyRel starts the rel of a link to the record that a foreign key points to.
const keyRel = "data:key:"

// relStays judges what a link's rel alone tells.
func (c *call) relStays(pane, rel string) bool {
	foreignKey, navigates := strings.CutPrefix(policy.Fold(rel), keyRel)
	return !navigates || !c.rules.MayHide(c.source) || c.showsOnlyVisible(place{c.source, pane}, foreignKey)
}

// fillIn gives a template's variable a value that fits any place in a path.
func fillIn(variable string) string {
	if strings.ContainsAny(variable[1:2], "?&;/") {
		return "" // an optional part
	}
	return "0"
}

// routeOfLink reads a link's path, with the method that its rel calls for.
func (c *call) routeOfLink(rel, rawPath string) (route, error) {
	if _, afterScheme, absolute := strings.Cut(rawPath, "://"); absolute {
		rawPath = "/"
		if i := strings.IndexByte(afterScheme, '/'); i >= 0 {
			rawPath = afterScheme[i:]
		}
	}
	path, err := dialect.ParsePath(rawPath)
	if err != nil {
		return route{}, err
	}
	path, _ = path.Below(c.dialect.base)
	methods := []string{http.MethodGet, http.MethodPost, http.MethodDelete}
	if operationOf("", "", rel).Writes {
		methods = methods[1:]
	}
	var r route
	for _, method := range methods {
		if r, err = readRoute(method, path); err != nil || r.kind != unknown {
			break
		}
	}
	return r, err
}

// operationOf returns what an action's rel, such as "action:print", does in a pane.
func operationOf(container, pane, rel string) policy.Operation {
	op := policy.Operation{Container: container, Endpoint: policy.Data, Pane: pane}
	if name, isAction := strings.CutPrefix(rel, "action:"); isAction && name != "read" && name != "refresh" {
		op.Writes = true
		if !IsTransition(name) {
			op.Action = name
		}
	}
	return op
}

// IsTransition reports whether "action:" and the name is one of the ways in which every pane
// is edited. Write rules govern those; action rules govern the rest.
func IsTransition(name string) bool {
	switch name {
	case "init", "init-row", "insert", "add", "create", "update", "delete", "move":
		return true
	}
	return false
}

func (c *call) maySearch(r *route) bool {
	if !c.rules.MayClose(policy.Filter) {
		return true
	}
	searched, err := c.searchedBy(r)
	return err == nil && c.rules.Allows(policy.Operation{Container: searched.container, Endpoint: policy.Filter})
}

// showsOnlyVisible reports whether a foreign key's link is made of visible fields. The link
// gives their values under the foreign fields' names, so only the specification can tell.
func (c *call) showsOnlyVisible(here place, foreignKey string) bool {
	spec, err := c.specification(here.container)
	if err != nil {
		return false
	}
	known := false
	for _, pane := range here.panes() {
		key, found := spec.Panes[pane].ForeignKeys[foreignKey]
		if found && (len(key.FieldReferences) == 0 || c.restsOnHidden(place{here.container, pane}, key)) {
			return false
		}
		known = known || found
	}
	return known
}

// restsOnHidden reports whether a hidden field of the pane identifies or selects the foreign record.
func (c *call) restsOnHidden(here place, key ForeignKey) bool {
	return key.SwitchField != "" && c.hides(here, key.SwitchField) ||
		slices.ContainsFunc(key.FieldReferences, func(ref FieldReference) bool { return !ref.Supplement && c.hides(here, ref.Field) })
}

// hidesForeign reports whether the other end of a reference is hidden.
func (c *call) hidesForeign(key ForeignKey, ref FieldReference) bool {
	return key.SearchContainer != "" && ref.ForeignField != "" && c.hides(place{key.SearchContainer, key.SearchPane}, ref.ForeignField)
}

// foreignKeyStays reports whether a foreign key may be described without naming a hidden field.
func (c *call) foreignKeyStays(here place, key ForeignKey) bool {
	return !c.restsOnHidden(here, key) &&
		!slices.ContainsFunc(key.FieldReferences, func(ref FieldReference) bool { return !ref.Supplement && c.hidesForeign(key, ref) })
}

// opens reports whether a name in a list of containers is that of an open one.
func (c *call) opens(name string) bool {
	container, _ := qualified(name)
	return c.rules.Allows(policy.Operation{Container: container, Endpoint: policy.Entry})
}
