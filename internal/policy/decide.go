package policy

import (
	"cmp"
	"strings"

	"example.com/postern/webaccess"
)

// Rights are a user's rules as they apply to one request and its reply.
//
// Each group is judged by itself, and what one of them allows is allowed, so a second group
// never takes away. But only the groups that allow all of the request's operations count, so
// one group's open container never combines with another's laxer field rules.
type Rights struct {
	user    *webaccess.View // all of the user's groups
	request *webaccess.View // those that allow the request's operations
}

// DecideRequest returns all that the rules refuse of a request, the gravest first, and the
// rights by which its reply is to be judged.
func DecideRequest(rules *webaccess.View, facts *Facts) (Rights, []Ruling) {
	var refused []Ruling
	rights := Rights{rules, rules}.decide(facts, func(ruling Ruling) bool {
		refused = append(refused, ruling)
		return true
	})
	return rights, refused
}

// decide reports what is refused, until refuse returns false or nothing more can be told.
func (r Rights) decide(facts *Facts, refuse func(Ruling) bool) Rights {
	if verdict := r.user.DecideScope(); !verdict.Allowed && len(facts.Operations) == 0 {
		refuse(Ruling{Verdict: verdict, Kind: Kind(Service), List: webaccess.Service})
		return r
	}
	closed := false
	for _, op := range facts.Operations {
		var ruling Ruling
		if r.request, ruling = decideOperation(r.request, op); ruling.Allowed {
			continue
		}
		if !refuse(ruling) || ruling.TimedOut {
			return r
		}
		closed = closed || ruling.Kind.IsEndpoint()
	}
	if closed {
		return r
	}
	writers := r.request
	for _, field := range facts.Fields {
		ruling := r.decideField(field)
		if ruling.Allowed && field.Use.mayChange() && writers.MayProtect() {
			var verdict webaccess.Verdict
			writers, verdict = narrowWriters(writers, field)
			ruling = fieldRuling(field, verdict)
		}
		if !ruling.Allowed && (!refuse(ruling) || ruling.TimedOut) {
			return r
		}
	}
	for i := range facts.Obstacles {
		obstacle := &facts.Obstacles[i]
		if verdict := r.decideConditions(obstacle.If); !verdict.Allowed {
			if !refuse(Ruling{Verdict: verdict, Kind: Unfilterable, Name: facts.subject(obstacle), Obstacle: obstacle}) {
				return r
			}
		}
	}
	return r
}

// subject names what an obstacle is about, for a reader of the verdict.
func (f *Facts) subject(obstacle *Obstacle) string {
	if len(f.Operations) > 0 {
		return f.Operations[0].Container
	}
	for _, condition := range obstacle.If {
		if container, found := strings.CutSuffix(condition.Prefix, "/"); found || condition.Name != "" {
			return cmp.Or(condition.Name, container)
		}
	}
	return ""
}

// decideOperation rules by the first list that refuses, or the last that allows. It returns
// the groups that have come so far.
func decideOperation(view *webaccess.View, op Operation) (*webaccess.View, Ruling) {
	var ruling Ruling
	allows := func(kind Kind, name string, lists ...webaccess.List) bool {
		ruling = Ruling{Kind: kind, Name: name}
		allowing := view.Select(func(group *webaccess.View) bool {
			for _, list := range lists {
				if ruling.TimedOut {
					return false
				}
				verdict := group.Decide(list, name)
				if !ruling.Allowed {
					ruling.Verdict, ruling.List = verdict, list
				}
				if verdict.Allowed {
					return true
				}
			}
			return false
		})
		view = cmp.Or(allowing, view)
		return allowing != nil
	}
	var open bool
	if op.Endpoint == Entry {
		open = allows(Kind(Entry), op.Container, webaccess.Filter, webaccess.Data)
	} else {
		open = allows(Kind(op.Endpoint), op.Container, webaccess.List(op.Endpoint))
	}
	if open && op.Writes {
		open = allows(Write, op.Container, webaccess.Write)
	}
	if open && op.Action != "" {
		allows(Action, Name(op.Container, op.Pane, op.Action), webaccess.Action)
	}
	return view, ruling
}

func (r Rights) decideField(field Field) Ruling {
	if field.Use == MaskLike {
		if r.user.Empty() {
			return fieldRuling(field, allowed) // one group opens everything, so the user never gets a mask
		}
		return fieldRuling(field, decideLimit(r.user, field.Name, decideMask))
	}
	view := r.request
	if field.Use == SortKey {
		container, _, _ := splitName(field.Name)
		var reading Ruling
		if view, reading = decideOperation(r.user, Operation{Container: container, Endpoint: Data}); !reading.Allowed && !reading.TimedOut {
			return fieldRuling(field, allowed)
		}
	}
	verdict := anyGroup(view, func(group *webaccess.View) webaccess.Verdict { return decideUse(group, field) })
	if field.Use == Unchanged && accessBy(verdict) == Masked && r.showsValue(field.Name) {
		verdict = allowed // the client has the value from a group that may only read
	}
	if field.Use == Altered && accessBy(verdict) == Hidden && !verdict.TimedOut {
		verdict = allowed // no group shows it
	}
	return fieldRuling(field, verdict)
}

func fieldRuling(field Field, verdict webaccess.Verdict) Ruling {
	ruling := Ruling{Verdict: verdict, Kind: NamedField, Name: field.Name, List: webaccess.Field, use: field.Use, inValue: field.InValue}
	switch accessBy(verdict) {
	case Masked:
		ruling.List = webaccess.Mask
	case ReadOnly:
		ruling.List = webaccess.ReadOnly
	default:
		return ruling
	}
	if field.Use.mayChange() || field.Use == Unchanged || field.Use == MaskLike {
		ruling.Kind = WrittenField
	}
	return ruling
}

// decideConditions allows if some group is free of them all.
func (r Rights) decideConditions(conditions []Condition) webaccess.Verdict {
	return anyGroup(r.request, func(group *webaccess.View) webaccess.Verdict { return decideConditions(conditions, group, r.user) })
}

// anyGroup returns the verdict of the first group that allows or runs out of time, or else
// the first of those that leave the most.
func anyGroup(view *webaccess.View, decide func(group *webaccess.View) webaccess.Verdict) (mildest webaccess.Verdict) {
	asked := false
	for group := range view.Split() {
		verdict := decide(group)
		if verdict.Allowed || verdict.TimedOut {
			return verdict
		}
		if !asked || accessBy(verdict) > accessBy(mildest) {
			mildest, asked = verdict, true
		}
	}
	return mildest
}
