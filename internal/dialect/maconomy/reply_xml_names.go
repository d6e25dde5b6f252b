package maconomy

import (
	"slices"
	"strings"

	"example.com/postern/internal/policy"
)

const maxVerdicts = 4096

// A verdict says whether a name in an XML reply is hidden.
type verdict struct {
	anywhere bool
	asField  bool // where it can only be a field: the specification may lag behind the records
}

func (x *xmlReply) hidden(name []byte, isField bool) bool {
	if !x.mayHide && x.spec == nil {
		return false
	}
	v, known := x.verdicts[string(name)]
	if !known {
		v = x.judgeName(policy.Fold(strings.TrimSpace(string(name))))
		if len(x.verdicts) < maxVerdicts && len(name) <= 128 {
			x.verdicts[string(name)] = v
		}
	}
	return v.anywhere || isField && v.asField
}

func (x *xmlReply) judgeName(name string) verdict {
	switch {
	case x.lists(name):
		return verdict{anywhere: x.hidesListed(name)}
	case isStructure(name) || strings.Contains(name, " ") || !x.hides(x.here, name):
		return verdict{}
	}
	singledOut := func(pane string) bool {
		return x.rules.Hides(x.source, pane, name) && !x.rules.HidesByDefault(x.source, pane)
	}
	return verdict{anywhere: x.spec == nil || slices.ContainsFunc(x.here.panes(), singledOut), asField: true}
}

// hidesListed judges a field in the reply's pane, or else in every pane that has it.
func (x *xmlReply) hidesListed(name string) (hidden bool) {
	for paneName, pane := range x.spec.Panes {
		if pane.Fields[name] == nil {
			continue
		}
		if x.here.pane != "" {
			paneName = x.here.pane
		}
		if x.holdsValues() && !isStructure(name) {
			hidden = x.rules.Pane(x.source, paneName).Hides([]byte(name)) || hidden // which notes it for the log
		} else {
			hidden = x.rules.Hides(x.source, paneName, name) || hidden
		}
	}
	return hidden
}

// hiddenName reports whether a name is that of a hidden field, or of a foreign key that rests on one.
func (x *xmlReply) hiddenName(name []byte, isField bool) bool {
	if x.hidden(name, isField) {
		return true
	}
	if x.route.kind != specification || x.spec == nil {
		return false
	}
	for paneName, pane := range x.spec.Panes {
		if key, found := pane.ForeignKeys[policy.Fold(string(name))]; found && !x.foreignKeyStays(place{x.source, paneName}, key) {
			return true
		}
	}
	return false
}

func (x *xmlReply) foreignHidden(field string) bool {
	spec, err := x.specification(x.source)
	if err != nil {
		return true
	}
	for _, pane := range spec.Panes {
		for _, key := range pane.ForeignKeys {
			for _, ref := range key.FieldReferences {
				if ref.ForeignField == policy.Fold(field) && x.hidesForeign(key, ref) {
					return true
				}
			}
		}
	}
	return false
}

func (x *xmlReply) refusesEverywhere(rel string) bool {
	return x.scope(cardPane).refusesAction(rel) && x.scope(tablePane).refusesAction(rel)
}

// lists reports whether the specification has a field of this name.
func (x *xmlReply) lists(name string) bool {
	if x.spec != nil {
		for _, pane := range x.spec.Panes {
			if pane.Fields[name] != nil {
				return true
			}
		}
	}
	return false
}
