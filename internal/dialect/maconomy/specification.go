package maconomy

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// A Specification is what the gateway needs of a container's. Its names are those that rules know.
type Specification struct {
	Panes map[string]Pane

	byForeignField map[string][]reference
}

// lists reports whether any pane has a field of this name. A nil specification has none.
func (s *Specification) lists(field string) bool {
	if s != nil {
		for _, pane := range s.Panes {
			if pane.Fields[field] != nil {
				return true
			}
		}
	}
	return false
}

// A reference is a [FieldReference], with where it stands.
type reference struct {
	FieldReference
	pane     string
	searched place
}

// A Pane is one pane of a [Specification].
type Pane struct {
	Fields      map[string]*Field
	ForeignKeys map[string]ForeignKey
	Actions     map[string]struct{} // by their rel, such as "action:print"
}

// A Field is one field of a [Pane].
type Field struct {
	Key  bool
	Type string // such as "string" or "amount"
}

// A ForeignKey ties fields of a [Pane] to those of another container.
type ForeignKey struct {
	SearchContainer, SearchPane string
	SwitchField                 string
	FieldReferences             []FieldReference
}

// A FieldReference is one pair of fields in a [ForeignKey].
// A supplement is copied from the foreign record, and does not identify it.
type FieldReference struct {
	Field, ForeignField string
	Supplement          bool
}

// identifyingFields returns the fields of the pane that identify or select the foreign record.
func (k ForeignKey) identifyingFields() (fields []string) {
	if k.SwitchField != "" {
		fields = append(fields, k.SwitchField)
	}
	for _, ref := range k.FieldReferences {
		if !ref.Supplement {
			fields = append(fields, ref.Field)
		}
	}
	return fields
}

func withoutMark(document []byte) []byte { return bytes.TrimPrefix(document, []byte("\uFEFF")) }

func parseSpecification(document []byte) (*Specification, error) {
	var spec Specification
	if err := json.Unmarshal(withoutMark(document), &spec); err != nil {
		return nil, errors.New("it is not the JSON that was expected")
	}
	fields := 0
	spec.Panes = folded(spec.Panes, func(pane Pane) Pane {
		fields += len(pane.Fields)
		return pane.folded()
	})
	if fields == 0 {
		return nil, errors.New("it lists no fields")
	}
	spec.indexReferences()
	return &spec, nil
}

// indexReferences keeps each different reference once, however many foreign keys repeat it.
func (s *Specification) indexReferences() {
	s.byForeignField = map[string][]reference{}
	seen := map[reference]bool{}
	for name, pane := range s.Panes {
		for _, key := range pane.ForeignKeys {
			for _, pair := range key.FieldReferences {
				if ref := (reference{pair, name, place{key.SearchContainer, key.SearchPane}}); !seen[ref] {
					seen[ref] = true
					s.byForeignField[pair.ForeignField] = append(s.byForeignField[pair.ForeignField], ref)
				}
			}
		}
	}
}

func (p Pane) folded() Pane {
	return Pane{
		Fields:      folded(p.Fields, func(f *Field) *Field { return cmp.Or(f, &Field{}) }),
		ForeignKeys: folded(p.ForeignKeys, ForeignKey.folded),
		Actions:     folded(p.Actions, func(s struct{}) struct{} { return s }),
	}
}

func (k ForeignKey) folded() ForeignKey {
	if container, valid := qualified(k.SearchContainer); valid {
		k.SearchContainer = container
	} else {
		k.SearchContainer = ""
	}
	k.SearchPane, k.SwitchField = cmp.Or(policy.Fold(k.SearchPane), filterPane), policy.Fold(k.SwitchField)
	for i, ref := range k.FieldReferences {
		k.FieldReferences[i] = FieldReference{policy.Fold(ref.Field), policy.Fold(ref.ForeignField), ref.Supplement}
	}
	return k
}

func folded[T any](byName map[string]T, fold func(T) T) map[string]T {
	out := make(map[string]T, len(byName))
	for name, value := range byName {
		out[policy.Fold(name)] = fold(value)
	}
	return out
}

// FetchSpecification asks the server for a container's specification.
// The root is the container service's path, such as "/containers/v1/demo".
func FetchSpecification(backend dialect.Backend, root, container string) (*Specification, error) {
	uri := root + "/" + strings.TrimPrefix(container, "maconomy:") + "/specification"
	reply, err := backend.Fetch(http.MethodGet, uri, acceptJSON(), nil)
	if err != nil {
		return nil, err
	}
	if reply.Status == http.StatusUnauthorized {
		return nil, errNotSignedIn(reply)
	}
	var spec *Specification
	if err = statusError(reply.Status); reply.Status == http.StatusOK {
		spec, err = parseSpecification(reply.Body)
	}
	if err != nil {
		return nil, refusal.Because(refusal.NoSpecification,
			fmt.Sprintf("The gateway needs the specification of '%s' to apply its rules, and could not read it. Check the name, or try again shortly.", container)).CausedBy(err)
	}
	return spec, nil
}

// A statusError is a reply of the server's that is not the one asked for.
type statusError int

func (s statusError) Error() string { return fmt.Sprintf("the server answered %d", int(s)) }
