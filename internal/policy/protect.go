package policy

import (
	"cmp"
	"strings"

	"example.com/postern/webaccess"
)

// A masked or read-only field is protected: a write may hold it, but not change it. Clients send
// whole records back, so a dialect finds out what a write does to such a field:
//
//  1. It asks [Policy.Protects] about each field of the record.
//  2. If any is protected, it reads the present record, and puts each to [Policy.Compare].
//  3. Where the use [Use.KeepsValue], it sees to it that the backend keeps what it has, even if
//     that has changed meanwhile. It does so only if [Policy.Affects] holds for [ProtectsFieldOf].
//
// A field that has not been compared is [Written], which a protected field refuses.
// dialect.ProtectedFields keeps those books.

// ProtectsAnyOf is false if [Policy.Protects] is false for all of a container's fields.
func (p *Policy) ProtectsAnyOf(container string) bool {
	if !p.reported.user.MayProtect() || !p.enforcing && !p.mode.ReportOnly {
		return false
	}
	prefix := container + "/"
	return inSomeGroup(p.reported.user, func(group *webaccess.View) webaccess.Verdict {
		return decidePrefix(group, prefix, webaccess.Mask, webaccess.ReadOnly)
	})
}

// Protects reports whether the verdict on a write may depend on the field's present value.
func (p *Policy) Protects(name string) bool { return p.limits(name, decideChange) }

// A fieldRule judges a field for one group.
type fieldRule func(group *webaccess.View, name string) webaccess.Verdict

// limits reports whether [decideLimit] refuses, under the rules that are enforced or those that
// are reported. A field that only the latter hide may still be one that a scope protects.
func (p *Policy) limits(name string, decide fieldRule) bool {
	if !p.enforcing && !p.mode.ReportOnly {
		return false
	}
	return !decideLimit(p.reported.user, name, decide).Allowed || p.scopeLimits(name, decide)
}

// scopeLimits is false unless report_only has left a key's scope alone in force.
func (p *Policy) scopeLimits(name string, decide fieldRule) bool {
	return p.mode.ReportOnly && p.enforcing && !decideLimit(p.rights.user, name, decide).Allowed
}

// decideLimit refuses if decide does for any of the user's groups, and the field is not hidden.
func decideLimit(user *webaccess.View, name string, decide fieldRule) webaccess.Verdict {
	for group := range user.Split() {
		verdict := decide(group, name)
		if !verdict.Allowed && (verdict.TimedOut || Rights{user, user}.decideField(Field{Name: name, Use: Listed}).Allowed) {
			return verdict
		}
	}
	return allowed
}

// Compare returns the use that a write makes of a protected field. The functions report whether
// the written value is the present one, and whether it is that one's mask; the second
// must be false unless [Policy.Masks] holds for a name under which the client can get the field.
//
// For a user who does not see the value, isPresent is never called. So a right guess cannot be
// told from a wrong one: not by the reply, nor by its time, nor in the log.
func (p *Policy) Compare(name string, isPresent, isMask func() bool) Use {
	switch {
	case isMask():
		return MaskReturned
	case !p.rights.showsValue(name):
		return Written
	case isPresent():
		return Unchanged
	}
	return Changed
}

// Masks reports whether a mask may have stood for the field in a reply to this user. A mask that
// is only reported does not get a value past a scope in which the field is read-only.
func (p *Policy) Masks(name string) bool {
	if p.scopeLimits(name, decideChange) && !p.scopeLimits(name, decideMask) {
		return false
	}
	return p.limits(name, decideMask)
}

// ShowsValue reports whether the user gets a field's value, under all the rules. Those that are
// only reported count too.
func (p *Policy) ShowsValue(name string) bool { return p.reported.showsValue(name) }

// MayCompare reports whether a write to a field may be compared with what only another request
// would show. Under report_only, a scope that protects the field has the last word, and the
// finding goes by the write as the other rules would have seen it.
func (p *Policy) MayCompare(name string, other Facts) bool {
	if p.reported.decideNeed(&other).Allowed {
		return true
	}
	if !p.scopeLimits(name, decideChange) || !p.rights.decideNeed(&other).Allowed {
		return false
	}
	p.comparedForScope = append(p.comparedForScope, Field{Name: name, Use: Written})
	return true
}

// inSomeGroup reports whether decide refuses for any of the groups.
func inSomeGroup(view *webaccess.View, decide func(group *webaccess.View) webaccess.Verdict) bool {
	for group := range view.Split() {
		if !decide(group).Allowed {
			return true
		}
	}
	return false
}

// showsValue reports whether the user gets a field's value on reading its record. More groups
// may allow that than allow a write.
func (r Rights) showsValue(name string) bool {
	container, _, _ := splitName(name)
	readers, reading := decideOperation(r.user, Operation{Container: container, Endpoint: Data})
	return reading.Allowed && Rights{r.user, readers}.decideField(Field{Name: name}).Allowed
}

// decideProtection judges a use of a field that a group does not hide.
func decideProtection(group *webaccess.View, field Field) webaccess.Verdict {
	switch field.Use {
	case Listed, MaskReturned:
		return allowed
	case Written, Changed:
		return decideChange(group, field.Name)
	case Altered:
		if verdict := decideChange(group, field.Name); verdict.TimedOut || !verdict.Allowed && leftToMembers(group, field.Name) {
			return verdict
		}
		return allowed // a hidden field is not named to the client, and has rules of its own
	case Replaced, ReplacedObject:
		return decideMembers(group, field)
	}
	verdict := decideMask(group, field.Name)
	if field.Use == Doubtful && !verdict.Allowed && !verdict.TimedOut {
		if container, pane, _ := splitName(field.Name); !group.Decide(webaccess.Mask, Name(container, pane, unlisted)).Allowed {
			return allowed // the rule masks every word, and so singles out none
		}
	}
	return verdict
}

// decideMembers refuses a field that is used with all that it holds, if a member may be protected.
func decideMembers(group *webaccess.View, field Field) webaccess.Verdict {
	if field.Use == ReplacedObject {
		if strings.HasSuffix(field.Name, ".") { // the record itself
			return decidePrefix(group, field.Name, webaccess.Mask, webaccess.ReadOnly)
		}
		if verdict := decideChange(group, field.Name); !verdict.Allowed {
			return verdict
		}
	}
	for _, list := range [...]webaccess.List{webaccess.Mask, webaccess.ReadOnly} {
		// A pattern such as *.price could match within any field, and so shows no members.
		if field.Use == Replaced && group.MayRefuse(list, siblingPrefix(field.Name)+unlisted+".") {
			continue
		}
		if verdict := group.DecidePrefix(list, field.Name+"."); !verdict.Allowed {
			return verdict
		}
	}
	return allowed
}

func decideMask(group *webaccess.View, name string) webaccess.Verdict {
	return decideWithParents(group, webaccess.Mask, name)
}

func decideChange(group *webaccess.View, name string) webaccess.Verdict {
	if verdict := decideMask(group, name); !verdict.Allowed {
		return verdict
	}
	return decideWithParents(group, webaccess.ReadOnly, name)
}

// decideWithParents refuses a field if the list refuses it, or an object that it stands in.
func decideWithParents(group *webaccess.View, list webaccess.List, name string) webaccess.Verdict {
	_, _, path := splitName(name)
	for end := len(name) - len(path); end < len(name); end++ {
		if name[end] != '.' {
			continue
		}
		if verdict := group.Decide(list, name[:end]); !verdict.Allowed {
			return verdict
		}
	}
	return group.Decide(list, name)
}

// narrowWriters returns those of the groups that may change a field too. One group must allow
// all the changes of a request, so if none is left, it refuses.
func narrowWriters(writers *webaccess.View, field Field) (*webaccess.View, webaccess.Verdict) {
	var verdict webaccess.Verdict
	left := writers.Select(func(group *webaccess.View) bool {
		verdict = decideProtection(group, field)
		return verdict.Allowed
	})
	if left != nil {
		verdict = allowed
	}
	return cmp.Or(left, writers), verdict
}
