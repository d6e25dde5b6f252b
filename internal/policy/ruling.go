package policy

import (
	"cmp"
	"fmt"
	"strings"

	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// A Kind is the sort of thing that a [Ruling] is about. Each [Endpoint] is one too.
type Kind string

// Without one of these, the request is refused.
const (
	Write        = Kind(webaccess.Write)
	Action       = Kind(webaccess.Action)
	NamedField   = Kind("named_field")
	WrittenField = Kind("written_field") // one that is masked or read-only
	Unfilterable = Kind("unfilterable")  // a request with an [Obstacle]
)

// These are taken out of a reply.
const (
	WholeReply  = Kind("reply")
	ReplyField  = Kind("reply_field")
	MaskedField = Kind("masked_field") // only its value goes
	Content     = Kind("reply_part")   // such as the records of another container
	ErrorBody   = Kind("error_body")   // the body of an error or a redirect
	Link        = Kind("link")         // or another offer of a request, such as an action in a specification
)

// IsContainer reports whether the kind is an [Endpoint] of a container.
func (k Kind) IsContainer() bool {
	return k == Kind(Data) || k == Kind(Filter) || k == Kind(Specification) || k == Kind(Entry)
}

// IsEndpoint reports whether the kind is an [Endpoint].
func (k Kind) IsEndpoint() bool { return k.IsContainer() || k == Kind(Service) }

// A Ruling is the rules' answer about one name.
type Ruling struct {
	webaccess.Verdict
	Kind Kind
	Name string
	List webaccess.List // that was asked; "" for an obstacle

	Obstacle *Obstacle
	use      Use
	inValue  bool
}

// Unsure reports whether a ruling refuses a write that may have been no change. Under these
// rules, the gateway would have compared the value, and the client would have had the mask.
func (r Ruling) Unsure() bool { return r.Kind == WrittenField && r.use != Changed && !r.use.isWhole() }

// Reason returns the code of a ruling that refuses.
func (r Ruling) Reason() refusal.Reason {
	switch {
	case r.TimedOut:
		return refusal.RuleTimeout
	case r.Obstacle != nil:
		return r.Obstacle.Reason
	case r.Kind == WrittenField || r.List == webaccess.ReadOnly:
		return refusal.FieldReadOnly
	case r.List.JudgesFields():
		return refusal.FieldHidden
	case r.List == webaccess.Service:
		return refusal.ServiceClosed
	case r.List == webaccess.Write:
		return refusal.WriteRefused
	case r.List == webaccess.Action:
		return refusal.ActionRefused
	}
	return refusal.ContainerClosed
}

// Refusal words a ruling that refuses.
func (r Ruling) Refusal() *refusal.Refusal {
	refused := refusal.Because(r.Reason(), r.message())
	if r.Obstacle != nil && r.Obstacle.refused != nil && !r.TimedOut {
		refused = new(*r.Obstacle.refused)
	}
	if r.List.JudgesFields() && r.use != MaskLike { // that is about the value, and the field may be changed
		_, pane, path := splitName(r.Name)
		refused.Pane, refused.Field = pane, refusal.Clip(path)
		// A word that no rule spells out may be the client's value.
		refused.Quoted = r.inValue && !strings.HasSuffix(Fold(r.Pattern), "."+path)
	}
	refused.Rule = refusal.Rule{File: r.File, Line: r.Line}
	return refused
}

var messages = map[refusal.Reason]string{
	refusal.RuleTimeout:   "The access rules took too long to judge '%s'. Tell an administrator.",
	refusal.FieldHidden:   "The field '%s' is not available.",
	refusal.FieldReadOnly: "The field '%s' is read-only. Leave it out, or send it with its present value.",
	refusal.ServiceClosed: "The service '%s' is not available.",
	refusal.WriteRefused:  "'%s' is read-only.",
	refusal.ActionRefused: "The action '%s' is not permitted.",
}

func (r Ruling) message() string {
	format := cmp.Or(messages[r.Reason()], "Access to '%s' is not permitted.")
	switch {
	case r.TimedOut:
	case r.Obstacle != nil:
		return r.Obstacle.Detail
	case r.Scope != "" && r.Line == 0:
		return fmt.Sprintf("The key's scope '%s' is not in the rules, so the key can do nothing.", refusal.Clip(r.Scope))
	case r.use == MaskLike:
		format = "The field '%s' holds a mask, which is never stored. Leave it out, or send a real value."
	case r.Kind == WrittenField && r.use.isWhole():
		format = "'%s' may hold masked or read-only fields, and so cannot be used as a whole. Name the members that you mean."
	case r.Kind == WrittenField && r.use == Altered:
		format = "The write would change or remove '%s', which is masked or read-only."
	case r.List == webaccess.Mask && r.Kind == WrittenField:
		format = "The field '%s' is masked, and cannot be changed. Leave it out, or send its present mask back."
	case r.List == webaccess.Mask:
		format = "The field '%s' is masked, so its value is not available."
	case r.use == ReplacedObject:
		format = "'%s' may hold hidden fields, and so cannot be used as a whole. Name the members that you mean."
	}
	return fmt.Sprintf(format, refusal.Clip(strings.TrimSuffix(r.Name, ".")))
}
