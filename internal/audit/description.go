package audit

import "example.com/postern/internal/policy"

// The members that hold a description, in the order in which they are written.
const (
	operationsMember = "operations"
	valuesMember     = "reply_fields"
	namesMember      = "reply_names"
	partsMember      = "reply_parts"
)

// requestMembers are a request's facts as a line has them. The fields that are plainly named
// stand apart from the others, so that a reader of the log finds them easily. Written repeats
// those of Named that were given a value, and were not compared with the present one.
type requestMembers struct {
	Operations []policy.Operation `json:"operations"`
	Named      []string           `json:"named_fields"`
	Written    []string           `json:"written_fields"`
	Other      []policy.Field     `json:"other_fields"`
	Obstacles  []policy.Obstacle  `json:"obstacles"`
}

func (m *requestMembers) facts() policy.Facts {
	facts := policy.Facts{Operations: m.Operations, Obstacles: m.Obstacles}
	if len(m.Named)+len(m.Other) == 0 {
		return facts
	}
	written := make(map[string]bool, len(m.Written))
	for _, name := range m.Written {
		written[name] = true
	}
	for _, name := range m.Named {
		field := policy.Field{Name: policy.Fold(name)}
		if written[name] { // a field that is searched on too is there twice
			field.Use, written[name] = policy.Written, false
		}
		facts.Fields = append(facts.Fields, field)
	}
	facts.Fields = append(facts.Fields, m.Other...)
	return facts
}
