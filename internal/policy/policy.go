// Package policy holds one request to one user's rules. Dialects ask it their questions,
// and it keeps them, with the answers, for the audit log.
package policy

import (
	"slices"
	"time"

	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// Mode says what a [Policy] does besides answering.
type Mode struct {
	ReportOnly bool // a refusal becomes a finding, and the request goes on
	KeepFields bool // field names are kept for the [Report]
}

// A Policy serves one request, and is not safe for concurrent use.
type Policy struct {
	view   *webaccess.View
	mode   Mode
	memory *Memory
	empty  bool
	began  time.Time

	operations []Operation
	views      []*webaccess.View // the view that each operation left
	last       Ruling
	named      []string
	panes      []*Pane
	finding    *refusal.Refusal
	timeout    *refusal.Refusal
}

// New returns the policy for one request under view.
func New(view *webaccess.View, mode Mode, memory *Memory) *Policy {
	return &Policy{view: view, mode: mode, memory: memory, empty: view.Empty(), began: time.Now()}
}

// View returns the user's rules. Its identity changes with them, so it can key a cache.
func (p *Policy) View() *webaccess.View { return p.view }

// Idle reports whether nobody needs a request or its reply read: no rule can refuse
// anything, and no log wants the field names.
func (p *Policy) Idle() bool { return p.empty && !p.mode.KeepFields }

// KeepsFields reports whether the log wants the field names, even those that no rule hides.
func (p *Policy) KeepsFields() bool { return p.mode.KeepFields }

// Enforcing reports whether rules may change this request's outcome.
func (p *Policy) Enforcing() bool { return !p.mode.ReportOnly && !p.empty }

// Permit judges something that the request does. Of a user's groups, one must allow all of it.
func (p *Policy) Permit(op Operation) error {
	view, ruling := Decide(p.remaining(), op)
	p.operations, p.views, p.last = append(p.operations, op), append(p.views, view), ruling
	if ruling.Allowed {
		return nil
	}
	return p.Refuse(ruling.refusal())
}

// Allows reports whether op would be permitted. It is for what a reply offers, such as links.
func (p *Policy) Allows(op Operation) bool {
	if p.timeout != nil {
		return false
	}
	_, ruling := Decide(p.view, op)
	p.watch(ruling)
	return ruling.Allowed
}

// Use judges a field that the request searches on, sorts by or writes.
func (p *Policy) Use(container, pane, field string) error {
	ruling := p.field(container, pane, field)
	if p.mode.KeepFields && len(p.named) < maxNames && !slices.Contains(p.named, ruling.Name) {
		p.named = append(p.named, refusal.Clip(ruling.Name))
	}
	if ruling.Allowed {
		return nil
	}
	refused := ruling.refusal()
	refused.Pane, refused.Field = pane, refusal.Clip(field)
	return p.Refuse(refused)
}

// Hides reports whether a field is hidden. For the fields of records, [Policy.Pane] is quicker.
func (p *Policy) Hides(container, pane, field string) bool {
	return !p.field(container, pane, field).Allowed
}

// HidesByDefault reports whether the pane hides every name that is not listed, as an
// include list does. There, that a word is hidden does not show that it is a field.
func (p *Policy) HidesByDefault(container, pane string) bool {
	return p.Hides(container, pane, "\x00")
}

// MayHide reports whether any field of the container could be hidden.
func (p *Policy) MayHide(container string) bool {
	return p.viewOf(container).MayRefuse(webaccess.Field, container+"/")
}

// MayClose reports whether the endpoint could be closed for any container.
func (p *Policy) MayClose(endpoint Endpoint) bool {
	return p.view.MayRefuse(webaccess.List(endpoint), "")
}

// Refuse returns a refusal that stands because of the rules, unless they only report.
func (p *Policy) Refuse(refused *refusal.Refusal) error {
	if !p.mode.ReportOnly {
		return refused
	}
	if p.finding == nil {
		p.finding = refused
	}
	return nil
}

// Err refuses the request if a match ran out of time. From then on, everything is hidden.
func (p *Policy) Err() error {
	if p.timeout == nil {
		return nil
	}
	return p.Refuse(p.timeout)
}

func (p *Policy) field(container, pane, field string) Ruling {
	name := Name(container, pane, field)
	if p.timeout != nil {
		return Ruling{p.timeout.Rule, webaccess.Field, name}
	}
	ruling := Ruling{p.viewOf(container).Decide(webaccess.Field, name), webaccess.Field, name}
	p.watch(ruling)
	return ruling
}

func (p *Policy) watch(ruling Ruling) {
	if ruling.TimedOut {
		p.timeout = ruling.refusal()
	}
}

// remaining returns the view of the groups that allow all that the request does.
func (p *Policy) remaining() *webaccess.View {
	if len(p.views) == 0 {
		return p.view
	}
	return p.views[len(p.views)-1]
}

// viewOf returns the view that rules the container's fields.
func (p *Policy) viewOf(container string) *webaccess.View {
	for i, op := range slices.Backward(p.operations) {
		if op.Container == container {
			return p.views[i]
		}
	}
	view, _ := Decide(p.view, Operation{Container: container, Endpoint: Entry})
	return view
}
