package policy

import (
	"fmt"

	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// An Endpoint is the part of a container that a request reaches.
type Endpoint string

// The first three are the rule lists of the same names.
const (
	Specification = Endpoint(webaccess.Specification)
	Filter        = Endpoint(webaccess.Filter)
	Data          = Endpoint(webaccess.Data)
	Entry         = Endpoint("entry") // open while Filter or Data is
)

// An Operation is what a request does to one container, in any API.
type Operation struct {
	Container string   `json:"container"` // namespace:name
	Endpoint  Endpoint `json:"endpoint"`
	Pane      string   `json:"pane,omitempty"`
	Action    string   `json:"action,omitempty"`
	Writes    bool     `json:"writes,omitempty"`
}

// Name returns what rules call a field or an action.
func Name(container, pane, member string) string {
	return container + "/" + pane + "." + member
}

// A Ruling is the rules' answer to one question.
type Ruling struct {
	webaccess.Verdict
	List webaccess.List
	Name string
}

// Decide rules on an operation, by the first list that refuses it or the last that allows it.
// Of a user's groups, the view it returns keeps those that allow the whole operation, so that
// one group's open container never combines with another's laxer field rules.
func Decide(view *webaccess.View, op Operation) (*webaccess.View, Ruling) {
	var ruling Ruling
	allows := func(list webaccess.List, name string) bool {
		ruling = Ruling{view.Decide(list, name), list, name}
		if ruling.Allowed {
			view = view.Narrow(list, name)
		}
		return ruling.Allowed
	}
	var open bool
	if op.Endpoint == Entry {
		open = allows(webaccess.Filter, op.Container) || !ruling.TimedOut && allows(webaccess.Data, op.Container)
	} else {
		open = allows(webaccess.List(op.Endpoint), op.Container)
	}
	if open && op.Writes {
		open = allows(webaccess.Write, op.Container)
	}
	if open && op.Action != "" {
		allows(webaccess.Action, Name(op.Container, op.Pane, op.Action))
	}
	return view, ruling
}

// Reason returns the code of a ruling that refuses.
func (r Ruling) Reason() refusal.Reason {
	switch {
	case r.TimedOut:
		return refusal.RuleTimeout
	case r.List == webaccess.Field:
		return refusal.FieldHidden
	case r.List == webaccess.Write:
		return refusal.WriteRefused
	case r.List == webaccess.Action:
		return refusal.ActionRefused
	default:
		return refusal.ContainerClosed
	}
}

func (r Ruling) refusal() *refusal.Refusal {
	message := "Access to '%s' is not permitted."
	switch r.Reason() {
	case refusal.RuleTimeout:
		message = "The access rules took too long to judge '%s'."
	case refusal.FieldHidden:
		message = "The field '%s' is not available."
	case refusal.WriteRefused:
		message = "'%s' is read-only."
	case refusal.ActionRefused:
		message = "The action '%s' is not permitted."
	}
	refused := refusal.Because(r.Reason(), fmt.Sprintf(message, refusal.Clip(r.Name)))
	refused.Rule = r.Verdict
	return refused
}
