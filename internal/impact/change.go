// Package impact holds recorded traffic to rules: it tells who would lose or gain what by a
// change, and writes the narrowest rules that the traffic needs.
package impact

import (
	"cmp"

	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// An Effect is the direction of a [Change].
type Effect string

// The effects.
const (
	Loses Effect = "loses"
	Gains Effect = "gains"
)

// A Kind is the sort of thing that is lost or gained.
type Kind string

// The kinds. Without any but ReplyField, the whole request is refused.
const (
	Data          = Kind(policy.Data)
	Filter        = Kind(policy.Filter)
	Specification = Kind(policy.Specification)
	Entry         = Kind(policy.Entry)
	Write         = Kind(webaccess.Write)
	Action        = Kind(webaccess.Action)
	NamedField    = Kind("named_field") // searched on, sorted by or written
	ReplyField    = Kind("reply_field")
)

// gravity orders the kinds: a container, then a part of its use, then a part of a reply.
func (k Kind) gravity() int {
	switch k {
	case ReplyField:
		return 0
	case NamedField:
		return 1
	case Action:
		return 2
	case Write:
		return 3
	}
	return 4
}

// A Difference is one thing that the new rules judge otherwise than the old.
type Difference struct {
	Effect Effect `json:"effect"`
	Kind   Kind   `json:"kind"`
	Name   string `json:"name"`
	// File and Line are the new rule that decides. For a gain that no pattern of the new
	// rules grants, they are the old rule that refused.
	File string `json:"file"`
	Line int    `json:"line"`
}

// A Change is a difference, and the requests that meet it.
type Change struct {
	Difference
	Requests int    `json:"requests"`
	Users    []User `json:"users"` // those with the most requests first
}

// A User is somebody whom a [Change] touches.
type User struct {
	Name     string `json:"name"` // "" if the gateway did not learn it
	Requests int    `json:"requests"`
}

// differ returns how two verdicts on one name differ, if they do.
func differ(kind Kind, name string, before, after webaccess.Verdict) []Difference {
	switch {
	case before.Allowed == after.Allowed:
		return nil
	case before.Allowed:
		return []Difference{{Loses, kind, name, after.File, after.Line}}
	case after.Pattern != "":
		return []Difference{{Gains, kind, name, after.File, after.Line}}
	}
	return []Difference{{Gains, kind, name, before.File, before.Line}}
}

func worstFirst(a, b Change) int {
	if a.Effect != b.Effect {
		if a.Effect == Loses {
			return -1
		}
		return 1
	}
	return cmp.Or(
		cmp.Compare(b.Kind.gravity(), a.Kind.gravity()), cmp.Compare(b.Requests, a.Requests), cmp.Compare(len(b.Users), len(a.Users)),
		cmp.Compare(a.Name, b.Name), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
}
