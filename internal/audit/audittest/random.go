package audittest

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// A Random makes up requests and rules from so few names that they often meet.
type Random struct{ *rand.Rand }

// NewRandom returns the same series for the same seed.
func NewRandom(seed int) Random { return Random{rand.New(rand.NewPCG(uint64(seed), 0))} }

func pick[T any](r Random, choices ...T) T { return choices[r.IntN(len(choices))] }

func some[T any](r Random, most int, one func() T) (all []T) {
	for range r.IntN(most + 1) {
		all = append(all, one())
	}
	return all
}

func (r Random) container() string { return pick(r, "m:a", "m:b", "m:c", "m:d", "m:ab", "n:a") }
func (r Random) pane() string      { return pick(r, "card", "card", "table") }

func (r Random) member() string {
	return pick(r, "key", "name", "note", "salary", "basicsalary", "bank", "løn", "print", "lines", "lines.price")
}

func (r Random) operation() policy.Operation {
	if r.IntN(20) == 0 {
		return policy.Operation{Container: pick(r, "filedrop", "environment"), Endpoint: policy.Service}
	}
	return policy.Operation{
		Container: r.container(), Endpoint: pick(r, policy.Data, policy.Data, policy.Filter, policy.Specification, policy.Entry),
		Pane: r.pane(), Action: pick(r, "", "", "", "print", "Approve"), Writes: r.IntN(3) == 0,
	}
}

func (r Random) facts(operations []policy.Operation, fields int) policy.Facts {
	facts := policy.Facts{Operations: operations}
	container := r.container()
	facts.Fields = some(r, fields, func() policy.Field {
		use := pick(r, policy.Named, policy.Written, policy.Changed)
		if r.IntN(6) == 0 {
			use = pick(r, policy.Listed, policy.Implied, policy.Doubtful, policy.Replaced, policy.ReplacedObject, policy.Empty, policy.SortKey,
				policy.Unchanged, policy.MaskReturned, policy.Altered)
		}
		return policy.Field{Name: policy.Name(container, r.pane(), r.member()), Use: use}
	})
	if r.IntN(12) == 0 {
		condition := pick(r, policy.HidesFieldOf(r.container()), policy.AnyRule, policy.Refuses(policy.DataList, r.container()), policy.HidesEmbeddedField("m:"))
		facts.Obstacles = []policy.Obstacle{{Reason: refusal.Unfilterable, Detail: pick(r, "It is odd.", "It is long."), If: []policy.Condition{condition}}}
	}
	return facts
}

func (r Random) fields() policy.Fields {
	fields := Record(r.container(), r.pane(), some(r, 5, r.member)...)
	fields.Hidden, fields.Masked = some(r, 1, func() string { return strings.ToUpper(r.member()) }), some(r, 1, r.member)
	if r.IntN(4) == 0 {
		fields.Holds = pick(r, policy.Values, policy.Names, policy.Updatable, policy.Words, policy.Empties)
		fields.Endpoint, fields.SharedWith = pick(r, "", policy.Data, policy.Filter), pick(r, "", "", "filter")
	}
	return fields
}

func (r Random) part() policy.Part {
	need := func() policy.Facts { return r.facts(some(r, 1, r.operation), 2) }
	part := policy.Part{Kind: pick(r, policy.Link, policy.Link, policy.Link, policy.Link, policy.Content, policy.WholeReply), Needs: []policy.Facts{need()}}
	if r.IntN(5) == 0 {
		part.OneOf = []policy.Facts{need(), need()}
	}
	return part
}

// Request returns a decision at one of two sites. Most are simple, so that many are alike.
func (r Random) Request() audit.Entry {
	entry := audit.Entry{
		Event: audit.Decision, Verdict: audit.Allowed, Status: 200, RequestID: fmt.Sprintf("%08x", r.Uint32()), Method: "GET", Route: "/containers",
		User: pick(r, "ann", "bo", "cy", "Søren", "=1+1", ""), Groups: some(r, 3, func() string { return pick(r, "hr", "sales", "IT", "staff") }),
		Site: pick(r, "erp.example.com", "erp.example.com", "other.example.com"), Installation: pick(r, "demo", "Prod"),
	}
	entry.Request = r.facts([]policy.Operation{r.operation()}, pick(r, 0, 1, 6))
	entry.Reply = policy.Reply{Panes: some(r, pick(r, 1, 1, 3), r.fields), Parts: some(r, pick(r, 0, 1, 3), r.part)}
	switch r.IntN(12) {
	case 0:
		entry.Scope = pick(r, "reader", "reader", "gone")
	case 1:
		entry.Request.Operations = append(entry.Request.Operations, r.operation())
	case 2:
		entry.Verdict, entry.Status, entry.Reason, entry.Reply = audit.Refused, 403, refusal.FieldHidden, policy.Reply{}
	case 3:
		entry.Verdict, entry.Status, entry.Reason, entry.Description = audit.Refused, 401, refusal.NoCredentials, policy.Description{}
	}
	return entry
}

// Rules returns a rule file with each pattern on a line of its own.
func (r Random) Rules() string {
	var text strings.Builder
	container := func() string { return pick(r, r.container(), r.container(), "m:*", "*:a*") }
	member := func() string {
		return pick(r, container()+"/"+pick(r, r.pane(), "*")+"."+r.member(), "*/*.*salary*", container()+"/*", "*/*.n*", `/m:[ab]/card\.(key|bank)/`)
	}
	for _, section := range []string{"", "[group hr]", "[group sales]", "[group it]", "[scope reader]"} {
		text.WriteString(section + "\n")
		for _, list := range []webaccess.List{"filter", "data", "write", "specification", "service", "action", "field", webaccess.Mask, webaccess.ReadOnly} {
			pattern, keys := container, []string{".include", ".exclude"}
			switch list {
			case webaccess.Mask, webaccess.ReadOnly:
				pattern, keys = member, []string{""}
			case webaccess.Field, webaccess.Action:
				pattern = member
			case webaccess.Service:
				pattern = func() string { return "filedrop" }
			}
			for _, key := range keys {
				odds := 5
				if strings.HasPrefix(section, "[scope") && !list.JudgesFields() {
					odds = 1
				}
				if r.IntN(odds) == 0 && (odds > 1 || key == ".include") {
					fmt.Fprintf(&text, "%s%s = %s\n", list, key, strings.Join(append(some(r, 2, pattern), pattern()), " \\\n"))
				}
			}
		}
	}
	return text.String()
}
